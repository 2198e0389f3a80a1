"""Classic sector trailers: their access bits, and the methods of Classic that work on them.

A sector has four conditions: one for each of its three groups of data blocks, and one for its
trailer. Each is the bits C1 C2 C3 of NXP's tables, as a number from 0 to 7.
"""

from . import _checks, _load, const
from ._classic_writes import change_once
from ._command import ONCE

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._types import Bytes, Request, Steps
    from .classic import Classic, Key

_SMALL_SECTORS = const(32)
_FACTORY_ACCESS = (0b000, 0b000, 0b000, 0b001)
_FACTORY_USER_BYTE = const(0x69)
_ACCESS_STAYS_WRITABLE = (0b001, 0b011, 0b101)


def encode_access(conditions: "Any") -> bytes:
    """Return the three access bytes for a sector's four conditions."""
    if not (isinstance(conditions, (tuple, list)) and len(conditions) == 4):
        raise ValueError("access must be four conditions: three data groups, then the trailer")
    c1 = c2 = c3 = 0
    for group, condition in enumerate(conditions):
        _checks.number("an access condition", condition, 0, 7)
        c1 |= (condition >> 2) << group
        c2 |= (condition >> 1 & 1) << group
        c3 |= (condition & 1) << group
    return bytes(((c2 << 4 | c1) ^ 0xFF, c1 << 4 | c3 ^ 0x0F, c3 << 4 | c2))


def decode_access(access: "Bytes") -> "tuple[int, ...]":
    """Return the four conditions in three access bytes."""
    access = _checks.data("access bits", access, 3)
    c1, c2, c3 = access[1] >> 4, access[2] & 0x0F, access[2] >> 4
    conditions = tuple(
        (c1 >> group & 1) << 2 | (c2 >> group & 1) << 1 | c3 >> group & 1 for group in range(4)
    )
    if encode_access(conditions) != access:
        raise ValueError(
            "these access bits contradict their inverses, which locks a sector for good"
        )
    return conditions


def sector_blocks(sector: int) -> range:
    """Return the blocks of a sector. The last is its trailer."""
    if _checks.number("sector", sector, 0, 39) < _SMALL_SECTORS:
        return range(sector * 4, sector * 4 + 4)
    first = 128 + (sector - _SMALL_SECTORS) * 16
    return range(first, first + 16)


def _trailer_of(tag: "Classic", sector: int) -> int:
    block = sector_blocks(sector)[-1]
    if block >= tag.blocks:
        raise ValueError("this card has no sector %d" % sector)
    return block


def _get_access(tag: "Classic", sector: int, *, key: "Key | None" = None) -> "Any":
    block = _trailer_of(tag, sector)
    chosen = tag._choose(key)

    def steps() -> "Steps[tuple[int, ...]]":
        trailer = yield from tag._read(block, 1, chosen)
        try:
            return decode_access(trailer[6:9])
        except ValueError as error:
            raise _load("errors").CardError(str(error)) from None

    return tag.card._owner._run(steps())


def _write_trailer(
    tag: "Classic",
    sector: int,
    key_a: bytes,
    key_b: bytes,
    access: "Any" = _FACTORY_ACCESS,
    *,
    user_byte: int = _FACTORY_USER_BYTE,
    permanent: bool = False,
    key: "Key | None" = None,
) -> "Any":
    if isinstance(access, (bytes, bytearray, memoryview)):
        access = decode_access(access)
    trailer = (
        _checks.data("key_a", key_a, 6)
        + encode_access(access)
        + bytes((_checks.number("user_byte", user_byte, 0, 255),))
        + _checks.data("key_b", key_b, 6)
    )
    if access[3] not in _ACCESS_STAYS_WRITABLE and permanent is not True:
        raise ValueError("these access bits can never be changed again; say permanent=True")
    steps = _trailer_steps(tag, _trailer_of(tag, sector), trailer, tag._choose(key))
    return tag.card._owner._run(steps)


def _trailer_steps(tag: "Classic", block: int, trailer: bytes, key: "Key") -> "Steps[None]":
    """Write a checked trailer. A repeat would meet the new keys, so it is sent only once."""
    reader = tag._reader

    def build(before: bytes) -> "Request":
        request = _load(reader._PACKAGE + "._writes").write(key, block, trailer)
        reader._selected = None  # the sector must be opened anew, under its new terms
        return (request[0] | ONCE,) + request[1:]

    return change_once(tag, block, key, build)
