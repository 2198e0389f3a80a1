"""Checks that keep a native command from ruining a card."""

from struct import pack

from . import _checks, _load, const
from ._command import ONCE
from .classic import _trailer

_HIGHEST = 0x7FFFFFFF
_FIRST_USER_PAGE = const(4)
# The first and last lock or configuration pages of the two Ultralight EV1s, the NTAG213 and
# Ultralight C, the NTAG215 and the NTAG216. A native command cannot know which card it has.
_SPECIAL_PAGES = ((0x10, 0x13), (0x24, 0x2F), (0x82, 0x86), (0xE2, 0xE6))


def consent(permanent: bool, why: str) -> int:
    """Insist on `permanent=True`, and return the flag for such a command."""
    if permanent is not True:
        raise ValueError(why + "; say permanent=True")
    return ONCE


def within_sector(block: int, count: int, most: int) -> None:
    """Check that `count` blocks, `most` at most, end within the sector in which they begin."""
    _checks.number("block", block, 0, 255)
    _checks.number("the count of blocks", count, 1, min(most, _trailer(block) + 1 - block))


def whole_blocks(data: bytes, most: int) -> bytes:
    """Return `data` if it is one to `most` blocks."""
    data = _checks.data("data", data, 16, 16 * most if most > 1 else None)
    if len(data) % 16:
        raise ValueError("data must be whole blocks of 16 bytes")
    return data


def check_access(trailer: bytes) -> None:
    """Refuse a trailer whose access bits would lock its sector for good."""
    _load("access").decode_access(trailer[6:9])


def block_write(block: int, data: bytes, permanent: bool) -> int:
    """Check a write of whole blocks, and return the flags that it needs."""
    count = len(data) // 16
    within_sector(block, count, count)
    if block + count - 1 == _trailer(block):
        check_access(data[-16:])
        return consent(permanent, "a sector trailer holds the keys and the access bits")
    return consent(permanent, "block 0 holds the UID") if block == 0 else 0


def page_write(page: int, permanent: bool) -> int:
    """Check the number of a page that is to be written, and return the flags that it needs."""
    _checks.number("page", page, 0, 255)
    if page < _FIRST_USER_PAGE:
        return consent(permanent, "pages 0 to 3 hold the UID, lock bits and one-time bits")
    if any(first <= page <= last for first, last in _SPECIAL_PAGES):
        why = "page %d locks or configures some tags (Ultralight(card) knows which)" % page
        return consent(permanent, why)
    return 0


def value_block(name: str, block: int) -> int:
    """Return `block` if it can be a value block."""
    if _checks.number(name, block, 0, 255) in (0, _trailer(block)):
        raise ValueError("block 0 and sector trailers cannot hold a value")
    return block


def target_block(block: int, target: "int | None") -> int:
    """Return the block that takes the result of an operation on `block`."""
    value_block("block", block)
    if target is None:
        return block
    if _trailer(value_block("target", target)) != _trailer(block):
        raise ValueError("target must be in the same sector")
    return target


def packed_value(value: int) -> bytes:
    """Return the four bytes of a signed 32-bit value."""
    return pack("<i", _checks.number("value", value, ~_HIGHEST, _HIGHEST))


def packed_amount(amount: int) -> bytes:
    """Return the four bytes of an amount, which may not be negative."""
    return pack("<i", _checks.number("amount", amount, 0, _HIGHEST))
