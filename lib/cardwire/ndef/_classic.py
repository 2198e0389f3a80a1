"""NDEF on Classic cards: the application directory (MAD) says which sectors hold the TLVs."""

from .. import _load, const
from ..access import sector_blocks
from ..classic import Classic, Key
from ..errors import AuthError, CardError
from ._area import Area, prepared

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._types import Steps

_BLOCK = const(16)
_USER_BYTE = const(9)  # of a trailer
_HAS_DIRECTORY = const(0x80)
_VERSION = const(0x03)
_WRITE_ACCESS = const(0x03)
_CRC_START = const(0xC7)
_CRC_POLYNOMIAL = const(0x11D)

DIRECTORY_KEY = b"\xa0\xa1\xa2\xa3\xa4\xa5"
NDEF_KEY = b"\xd3\xf7\xd3\xf7\xd3\xf7"
NDEF_ID = b"\x03\xe1"
# Each part of the directory: its sector, its first block, and the sectors that it lists.
DIRECTORIES = ((0, 1, range(1, 16)), (16, 64, range(17, 40)))

attach = Classic


class Memory:
    """A card's blocks under the public keys, for an Area."""

    unit = _BLOCK

    def __init__(self, tag: Classic) -> None:
        self._tag = tag
        self.size = tag.blocks * _BLOCK

    def read(self, address: int, size: int) -> "Steps[bytes]":
        """Read whole blocks of one sector."""
        block = address // _BLOCK
        in_directory = any(block // 4 == sector for sector, _, _ in DIRECTORIES)
        key = Key(DIRECTORY_KEY if in_directory else NDEF_KEY)
        return self._tag._read(block, size // _BLOCK, key)

    def write(self, address: int, data: bytes) -> "Steps[None]":
        """Write a block."""
        write_steps = _load("_classic_writes").write_steps
        return write_steps(self._tag, address // _BLOCK, data, Key(NDEF_KEY))


def crc(data: bytes) -> int:
    """Return the check byte of a part of the directory."""
    value = _CRC_START
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value << 1 ^ (_CRC_POLYNOMIAL if value & 0x80 else 0)
    return value


def read_directory(memory: "Any") -> "Steps[list[tuple[int, bytes]]]":
    """Return each sector with its application's id. A wrong check byte is a ValueError."""
    try:
        user_byte = yield from _user_byte(memory, 0)
    except AuthError:
        return []
    version = user_byte & _VERSION
    if not user_byte & _HAS_DIRECTORY or version > len(DIRECTORIES):
        return []
    entries = []
    for _, block, sectors in DIRECTORIES[:version]:
        if block * _BLOCK < memory.size:
            part = yield from memory.read(block * _BLOCK, 2 + 2 * len(sectors))
            if part[0] != crc(part[1:]):
                raise ValueError("the application directory has a wrong check byte")
            for index, sector in enumerate(sectors):
                entries.append((sector, part[2 + 2 * index : 4 + 2 * index]))
    return entries


def find_area(memory: "Any", to_change: bool = False) -> "Steps[Area | None]":
    """Return the data blocks of the NDEF sectors."""
    entries = yield from read_directory(memory)
    sectors = [
        sector
        for sector, application in entries
        if application == NDEF_ID and sector_blocks(sector)[-1] * _BLOCK < memory.size
    ]
    if not sectors:
        return None
    if to_change and (yield from _user_byte(memory, sectors[0])) & _WRITE_ACCESS:
        raise CardError("this card is marked read-only")
    runs = [sector_blocks(sector) for sector in sectors]
    return Area(memory, [(blocks[0] * _BLOCK, blocks[-1] * _BLOCK) for blocks in runs])


def read(tag: Classic) -> "Steps[bytes]":
    """Return the message."""
    return (yield from prepared((yield from find_area(Memory(tag)))).read())


def write(tag: Classic, message: bytes) -> "Steps[None]":
    """Replace the message."""
    yield from prepared((yield from find_area(Memory(tag), True))).write(message)


def _user_byte(memory: "Any", sector: int) -> "Steps[int]":
    return (yield from memory.read(sector_blocks(sector)[-1] * _BLOCK, _BLOCK))[_USER_BYTE]
