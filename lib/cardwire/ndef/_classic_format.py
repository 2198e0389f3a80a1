"""Sets a Classic card up for NDEF."""

from .. import const
from .._classic_writes import write_steps
from ..access import _trailer_steps, sector_blocks
from ..classic import Key
from ..errors import AuthError, CardError, CardGone
from ._area import EMPTY
from ._classic import (
    DIRECTORIES,
    DIRECTORY_KEY,
    NDEF_ID,
    NDEF_KEY,
    Memory,
    crc,
    find_area,
    read_directory,
)

_TYPING = const(0)
if _TYPING:
    from .._types import Steps
    from ..classic import Classic

_MOST_SECTORS = const(40)
_SMALLER_CARDS = (5, 16, 32)  # the sectors of a Mini, a 1K and a 2K
_FIRST_DATA_BLOCK = const(4)
_NDEF_ACCESS = b"\x7f\x07\x88\x40"  # anyone reads and writes; mapping version 1.0
_DIRECTORY_ACCESS = b"\x78\x77\x88"  # anyone reads, key B writes
_SEVERAL_APPLICATIONS = const(0xC0)  # plus the directory's version
_FREE = b"\x00\x00"
_NO_SUCH_SECTOR = b"\x05\x00"


def format(tag: "Classic", key: Key, key_b: bytes) -> "Steps[None]":
    """Give every sector to NDEF. Sector 0 comes last, so a card cut off is still unformatted."""
    memory = Memory(tag)
    try:
        area = yield from find_area(memory, True)
        entries = [] if area else (yield from read_directory(memory))
    except ValueError:  # a damaged directory is written anew
        area, entries = None, []
    if area:
        yield from area.erase()
        return
    if any(application not in (_FREE, _NO_SUCH_SECTOR) for _, application in entries):
        raise CardError("this card's directory lists other applications; nothing was changed")

    keys = yield from _find_keys(tag, key, key_b)
    parts = [part for part in DIRECTORIES if part[0] < len(keys)]
    yield from write_steps(tag, _FIRST_DATA_BLOCK, EMPTY + bytes(16 - len(EMPTY)), keys[1])
    for home, block, sectors in reversed(parts):
        listing = b"\x00" if home else b"\x01"  # the publisher's sector, as phones write it
        for sector in sectors:
            listing += NDEF_ID if sector < len(keys) else _NO_SUCH_SECTOR
            if sector < len(keys):
                trailer = NDEF_KEY + _NDEF_ACCESS + key_b
                yield from _trailer_steps(tag, sector_blocks(sector)[-1], trailer, keys[sector])
        yield from write_steps(tag, block, bytes((crc(listing),)) + listing, keys[home])
        access = _DIRECTORY_ACCESS + bytes((_SEVERAL_APPLICATIONS + len(parts),))
        trailer = DIRECTORY_KEY + access + key_b
        yield from _trailer_steps(tag, sector_blocks(home)[-1], trailer, keys[home])


def _find_keys(tag: "Classic", key: Key, key_b: bytes) -> "Steps[list[Key]]":
    """Return the key to each sector, before anything is changed."""
    keys: list[Key] = []
    for sector in range(_MOST_SECTORS):
        if sector_blocks(sector)[-1] >= tag.blocks:
            break
        # Key B opens the sectors that an earlier attempt has finished.
        found = yield from _opener(tag, sector, (key, Key(key_b, "B")))
        if found:
            keys.append(found)
        elif (
            tag.card.sak is None  # the module does not tell the size
            and sector in _SMALLER_CARDS
            and not (yield from _opener(tag, sector + 1, (key, Key(key_b, "B"))))
        ):
            break
        else:
            raise AuthError("the key does not open sector %d; nothing was changed" % sector)
    return keys


def _opener(tag: "Classic", sector: int, keys: "tuple[Key, ...]") -> "Steps[Key | None]":
    for key in keys:
        try:
            yield from tag._read(sector_blocks(sector)[-1], 1, key)
            return key
        except CardGone:
            raise
        except CardError:
            pass
    return None
