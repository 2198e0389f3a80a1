"""NDEF on Classic cards: the application directory (MAD) says which sectors hold the TLVs."""

from .._core import const
from ..access import sector_blocks, write_trailer
from ..classic import Classic, Key, read_blocks, write_blocks, write_once
from ..errors import AuthError, CardError, CardGone
from ._area import EMPTY, Area, CardMemory, Memory, message_in, require_area

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.dialect import Card
    from .._core.types import Steps

_BLOCK = const(16)
_USER_BYTE = const(9)  # of a trailer
_HAS_DIRECTORY = const(0x80)
_VERSION = const(0x03)
_WRITE_ACCESS = const(0x03)
_CRC_START = const(0xC7)
_CRC_POLYNOMIAL = const(0x11D)

_DIRECTORY_KEY = b"\xa0\xa1\xa2\xa3\xa4\xa5"
_NDEF_KEY = b"\xd3\xf7\xd3\xf7\xd3\xf7"
_NDEF_ID = b"\x03\xe1"
# Each part of the directory: its sector, its first block, and the sectors that it lists.
_DIRECTORIES = ((0, 1, range(1, 16)), (16, 64, range(17, 40)))

_MOST_SECTORS = const(40)
_SMALLER_CARDS = (5, 16, 32)  # the sectors of a Mini, a 1K and a 2K
_FIRST_DATA_BLOCK = const(4)
_NDEF_ACCESS = b"\x7f\x07\x88\x40"  # anyone reads and writes; mapping version 1.0
_DIRECTORY_ACCESS = b"\x78\x77\x88"  # anyone reads, key B writes
_SEVERAL_APPLICATIONS = const(0xC0)  # plus the directory's version
_FREE = b"\x00\x00"
_NO_SUCH_SECTOR = b"\x05\x00"


class _Blocks(CardMemory):
    """A card's blocks under the public keys."""

    unit = _BLOCK

    def __init__(self, tag: Classic) -> None:
        super().__init__(tag.runner.field)
        self._card = tag.card
        self.size = tag.blocks * _BLOCK
        self.is_out_of_reach = tag.card.ats is not None and tag.runner.field.dialect.NO_CLASSIC_SIDE

    def fetch(self, address: int, size: int) -> "Steps[bytes]":
        block = address // _BLOCK
        in_directory = any(block // 4 == sector for sector, _, _ in _DIRECTORIES)
        key = Key(_DIRECTORY_KEY if in_directory else _NDEF_KEY)
        return read_blocks(self._card, block, size // _BLOCK, key)

    def store(
        self, address: int, data: bytes, interruptions: "int | None", confirm: bool
    ) -> "Steps[None]":
        return write_once(
            self._card, address // _BLOCK, data, Key(_NDEF_KEY), interruptions, confirm
        )


def _crc(data: bytes) -> int:
    """Return the check byte of a part of the directory."""
    value = _CRC_START
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value << 1 ^ (_CRC_POLYNOMIAL if value & 0x80 else 0)
    return value


def read_directory(memory: Memory) -> "Steps[list[tuple[int, bytes]]]":
    """Return each sector with its application's id. A wrong check byte is a ValueError."""
    try:
        user_byte = yield from _user_byte(memory, 0)
    except AuthError:
        if isinstance(memory, _Blocks) and memory.is_out_of_reach:
            raise  # the card may well have a directory
        return []
    version = user_byte & _VERSION
    if not user_byte & _HAS_DIRECTORY or version > len(_DIRECTORIES):
        return []
    entries = []
    for _, block, sectors in _DIRECTORIES[:version]:
        if block * _BLOCK < memory.size:
            part = yield from memory.read(block * _BLOCK, 2 + 2 * len(sectors))
            if part[0] != _crc(part[1:]):
                raise ValueError("the application directory has a wrong check byte")
            for index, sector in enumerate(sectors):
                entries.append((sector, part[2 + 2 * index : 4 + 2 * index]))
    return entries


def find_area(memory: Memory, to_change: bool = False) -> "Steps[Area | None]":
    """Return the data blocks of the NDEF sectors."""
    entries = yield from read_directory(memory)
    sectors = [
        sector
        for sector, application in entries
        if application == _NDEF_ID and sector_blocks(sector)[-1] * _BLOCK < memory.size
    ]
    if not sectors:
        return None
    if to_change and (yield from _user_byte(memory, sectors[0])) & _WRITE_ACCESS:
        raise CardError("this card is marked read-only")
    runs = [sector_blocks(sector) for sector in sectors]
    return Area(memory, [(blocks[0] * _BLOCK, blocks[-1] * _BLOCK) for blocks in runs])


def has_other_applications(entries: "list[tuple[int, bytes]]") -> bool:
    """Say whether a directory gives any sector to something other than NDEF."""
    return any(application not in (_NDEF_ID, _FREE, _NO_SUCH_SECTOR) for _, application in entries)


def _user_byte(memory: Memory, sector: int) -> "Steps[int]":
    return (yield from memory.read(sector_blocks(sector)[-1] * _BLOCK, _BLOCK))[_USER_BYTE]


def message_in_blocks(image: bytes) -> "bytes | None":
    """Return the message in a card's memory."""
    return message_in(image, _BLOCK, find_area)


class ClassicTag:
    """The steps for NDEF on a Classic card."""

    def __init__(self, card: "Card") -> None:
        self._tag = Classic(card)

    def read(self) -> "Steps[bytes]":
        """Return the message."""
        return (yield from require_area((yield from find_area(_Blocks(self._tag)))).read())

    def write(self, message: bytes) -> "Steps[None]":
        """Replace the message."""
        yield from require_area((yield from find_area(_Blocks(self._tag), True))).write(message)

    def format(self, key: "Key | None", key_b: bytes, permanent: bool) -> "Steps[None]":
        """Give every sector to NDEF, or empty the message if the card has one."""
        return _format(Classic(self._tag.card, key), key_b)


def _erase(tag: Classic) -> "Steps[bool]":
    """Empty the message, and say whether the card was set up for one."""
    memory = _Blocks(tag)
    try:
        area = yield from find_area(memory, True)
        entries = [] if area else (yield from read_directory(memory))
    except ValueError:  # a damaged directory is written anew
        return False
    if area:
        yield from area.erase()
    elif has_other_applications(entries):
        raise CardError("this card's directory lists other applications; nothing was changed")
    return bool(area)


def _format(tag: Classic, key_b: bytes) -> "Steps[None]":
    """Sector 0 comes last, so a card that is cut off is still unformatted."""
    if (yield from _erase(tag)):
        return
    keys = yield from _find_keys(tag, tag.key, key_b)
    parts = [part for part in _DIRECTORIES if part[0] < len(keys)]
    yield from write_blocks(tag.card, _FIRST_DATA_BLOCK, EMPTY + bytes(16 - len(EMPTY)), keys[1])
    for home, block, sectors in reversed(parts):
        listing = b"\x00" if home else b"\x01"  # the publisher's sector, as phones write it
        for sector in sectors:
            listing += _NDEF_ID if sector < len(keys) else _NO_SUCH_SECTOR
            if sector < len(keys):
                trailer = _NDEF_KEY + _NDEF_ACCESS + key_b
                yield from write_trailer(tag.card, sector_blocks(sector)[-1], trailer, keys[sector])
        yield from write_blocks(tag.card, block, bytes((_crc(listing),)) + listing, keys[home])
        access = _DIRECTORY_ACCESS + bytes((_SEVERAL_APPLICATIONS + len(parts),))
        trailer = _DIRECTORY_KEY + access + key_b
        yield from write_trailer(tag.card, sector_blocks(home)[-1], trailer, keys[home])


def _find_keys(tag: Classic, key: Key, key_b: bytes) -> "Steps[list[Key]]":
    """Return the key to each sector, before anything is changed."""
    keys: list[Key] = []
    for sector in range(_MOST_SECTORS):
        if sector_blocks(sector)[-1] >= tag.blocks:
            break
        # Key B opens the sectors that an earlier attempt has finished.
        found = yield from _first_key_that_opens(tag, sector, (key, Key(key_b, "B")))
        if found:
            keys.append(found)
        elif (
            tag.card.sak is None  # the module does not tell the size
            and sector in _SMALLER_CARDS
            and not (yield from _first_key_that_opens(tag, sector + 1, (key, Key(key_b, "B"))))
        ):
            break
        else:
            raise AuthError("the key does not open sector %d; nothing was changed" % sector)
    return keys


def _first_key_that_opens(
    tag: Classic, sector: int, keys: "tuple[Key, ...]"
) -> "Steps[Key | None]":
    for key in keys:
        try:
            yield from read_blocks(tag.card, sector_blocks(sector)[-1], 1, key)
            return key
        except CardGone:
            raise
        except CardError:
            pass
    return None
