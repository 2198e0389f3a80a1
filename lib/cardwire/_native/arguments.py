"""Checks and encodes the arguments of native commands, so that no slip ruins a card."""

from struct import pack, unpack

from .._core import check_int, const
from .._core.controls import check_flag
from .._core.dialect import ONCE
from .._core.selection import trailer_of
from ..access import decode_access
from ..values import HIGHEST

_AWAKE_CARDS = const(0x26)
_ALL_CARDS = const(0x52)
_FIRST_USER_PAGE = const(4)
# The first and last lock or configuration pages of the two Ultralight EV1s, the NTAG213 and
# Ultralight C, the NTAG215 and the NTAG216. A native command cannot know which card it has.
_SPECIAL_PAGES = ((0x10, 0x13), (0x24, 0x2F), (0x82, 0x86), (0xE2, 0xE6))


def code_for(name: str, value: object, codes: "dict[int, int] | dict[str, int]") -> int:
    """Return the code of one of a few allowed values."""
    for allowed, code in codes.items():
        if value == allowed and type(value) is type(allowed):
            return code
    raise ValueError("%s must be one of %s" % (name, ", ".join(map(str, sorted(codes)))))


def check_byte(name: str, value: int) -> int:
    """Return `value` if it fits a byte."""
    return check_int(name, value, 0, 255)


def encode_address(address: int) -> int:
    """Return a 7-bit address in the 8-bit form that the modules take."""
    return check_int("address (the 7-bit form)", address, 1, 0x7F) << 1


def check_eeprom_span(address: int, length: int, size: int, most: int) -> None:
    """Check that `length` bytes, `most` at most, lie within an EEPROM of `size` bytes."""
    check_int("address", address, 0, size - 1)
    check_int("the length", length, 1, min(most, size - address))


def decode_signed(data: bytes) -> int:
    """Decode a value block's number."""
    return unpack("<i", data)[0]


def decode_unsigned(data: bytes) -> int:
    """Decode a number that is sent low byte first."""
    return int.from_bytes(data, "little")


def require_permanent(permanent: bool, why: str) -> int:
    """Insist on `permanent=True`, and return the flag for such a command."""
    if permanent is not True:
        raise ValueError(why + "; say permanent=True")
    return ONCE


def check_within_sector(block: int, count: int, most: int) -> None:
    """Check that `count` blocks, `most` at most, end within the sector in which they begin."""
    check_int("block", block, 0, 255)
    check_int("the count of blocks", count, 1, min(most, trailer_of(block) + 1 - block))


def check_access(trailer: bytes) -> None:
    """Refuse a trailer whose access bits would lock its sector for good."""
    decode_access(trailer[6:9])


def check_block_write(block: int, data: bytes, permanent: bool) -> int:
    """Check a write of whole blocks, and return the flags that it needs."""
    count = len(data) // 16
    check_within_sector(block, count, count)
    if block + count - 1 == trailer_of(block):
        check_access(data[-16:])
        return require_permanent(permanent, "a sector trailer holds the keys and the access bits")
    return require_permanent(permanent, "block 0 holds the UID") if block == 0 else 0


def check_page_write(page: int, permanent: bool) -> int:
    """Check the number of a page that is to be written, and return the flags that it needs."""
    check_int("page", page, 0, 255)
    if page < _FIRST_USER_PAGE:
        return require_permanent(
            permanent, "pages 0 to 3 hold the UID, lock bits and one-time bits"
        )
    if any(first <= page <= last for first, last in _SPECIAL_PAGES):
        why = "page %d locks or configures some tags (Ultralight(card) knows which)" % page
        return require_permanent(permanent, why)
    return 0


def check_value_block(name: str, block: int) -> int:
    """Return `block` if it can be a value block."""
    if check_int(name, block, 0, 255) in (0, trailer_of(block)):
        raise ValueError("block 0 and sector trailers cannot hold a value")
    return block


def check_target(block: int, target: "int | None") -> int:
    """Return the block that takes the result of an operation on `block`."""
    check_value_block("block", block)
    if target is None:
        return block
    if trailer_of(check_value_block("target", target)) != trailer_of(block):
        raise ValueError("target must be in the same sector")
    return target


def pack_value(value: int) -> bytes:
    """Return the four bytes of a signed 32-bit value."""
    return pack("<i", check_int("value", value, ~HIGHEST, HIGHEST))


def pack_amount(amount: int) -> bytes:
    """Return the four bytes of an amount, which may not be negative."""
    return pack("<i", check_int("amount", amount, 0, HIGHEST))


def request_code(wake: bool) -> int:
    """Return the code of WUPA or of REQA."""
    return _ALL_CARDS if check_flag("wake", wake) else _AWAKE_CARDS


def select_code(level: int) -> int:
    """Return the code of a cascade level."""
    return code_for("level", level, {1: 0x93, 2: 0x95, 3: 0x97})
