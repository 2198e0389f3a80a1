"""NDEF on a Classic card under the user's own keys. The driver uses the public ones alone."""

from typing import Any

from cardwire import ndef
from cardwire.access import sector_blocks

from ..dumps.model import CLASSIC_1K, CLASSIC_4K
from ..errors import Failure
from ..sectors import BLOCK_SIZE, FACTORY_ACCESS, FACTORY_KEY, USER_BYTE, sector_of
from ..terminal import progress
from .keys import Keyring, Sector
from .restore_classic import write_block
from .sizes import SIZELESS, proven_size, stated_size

NOT_SET_UP = "this card is not set up for NDEF"

# Each part of the application directory: its sector, its first block, and the sectors it lists.
_DIRECTORIES = ((0, 1, range(1, 16)), (16, 64, range(17, 40)))
_HAS_DIRECTORY, _DIRECTORY_VERSION, _READ_ONLY = 0x80, 0x03, 0x03  # In a trailer's user byte.
_NDEF_ID = b"\x03\xe1"
_UNUSED_IDS = (b"\x00\x00", b"\x05\x00")
_PADDING, _MESSAGE, _END, _LONG_LENGTH = 0x00, 0x03, 0xFE, 0xFF


class KeyedNdef:
    """Reads, writes and formats as `cardwire.ndef` does, with whichever key each sector needs."""

    def __init__(self, ring: Keyring) -> None:
        self._ring = ring
        self._sectors: dict[int, Sector] = {}
        self._image = bytearray(CLASSIC_4K * BLOCK_SIZE)  # As far as it has been read.
        self._applications = self._read_directory()
        self._blocks = [
            block
            for number, application in self._applications.items()
            if application == _NDEF_ID and sector_blocks(number)[-1] < ring.tag.blocks
            for block in sector_blocks(number)[:-1]
        ]

    def read(self) -> Any:
        """Give the records."""
        self._read_area()
        try:
            return ndef.decode(ndef.extract(bytes(self._image), "classic") or b"")
        except ValueError as error:
            raise Failure(f"the card's NDEF data is damaged: {error}") from None

    def write(self, records: list[ndef.Record]) -> None:
        """Replace the message. One byte hides it until the rest is in place, as in the driver."""
        old, message = self._read_area(), ndef.encode(records)
        if self._user_byte(sector_of(self._blocks[0])) & _READ_ONLY:
            raise Failure("this card is marked read-only")
        size, at = len(message), _place_of_message(old)
        length = bytes([size]) if size < _LONG_LENGTH else b"\xff" + size.to_bytes(2, "big")
        entry = bytes([_MESSAGE]) + length + message
        if at + len(entry) > len(old):
            raise Failure(f"the message has {size} bytes, which is more than this card holds")
        new = (old[:at] + entry + bytes([_END]) + old[at + len(entry) + 1 :])[: len(old)]
        gate, shut = (at + 1, 0) if old[at] == _MESSAGE else (at, _END)
        stages = [area[:gate] + bytes([shut]) + area[gate + 1 :] for area in (old, new)]
        writes = [
            (block, data, self._open(sector_of(block)).need_key("write", block))
            for before, after in zip([old, *stages], [*stages, new], strict=True)
            for block, was, data in zip(self._blocks, _split(before), _split(after), strict=True)
            if data != was
        ]
        for block, data, key in writes:
            write_block(self._ring, block, data, key)

    def format(self) -> None:
        """Empty the message, or give the card the factory's keys and let the driver format it."""
        if self._blocks and self._is_directory_sound():
            self.write([])
            return
        for number, key in self._plan_format().items():
            self._ring.tag.write_trailer(number, FACTORY_KEY, FACTORY_KEY, key=key)
        ndef.format(self._ring.tag.card)

    def _plan_format(self) -> dict[int, Any]:
        """Give the key for each trailer that is not the factory's, before any is changed."""
        others = set(self._applications.values()) - {_NDEF_ID, *_UNUSED_IDS}
        if others and self._is_directory_sound():
            raise Failure("this card's directory lists other applications, so it is not formatted")
        size = self._ring.tag.blocks
        if self._ring.tag.card.kind == SIZELESS:
            size = proven_size(self._ring, stated_size(self._ring) or CLASSIC_1K)
        keys = {}
        for number in range(sector_of(size - 1) + 1):
            sector = self._open(number)
            if (sector.key("A"), sector.access) != (FACTORY_KEY, FACTORY_ACCESS):
                sector.need_key("write keys", sector.blocks[-1])
                keys[number] = sector.need_key("write access bits", sector.blocks[-1])
        return keys

    def _read_directory(self) -> dict[int, bytes]:
        user_byte = self._user_byte(0)
        version = user_byte & _DIRECTORY_VERSION
        applications: dict[int, bytes] = {}
        if user_byte & _HAS_DIRECTORY and version <= len(_DIRECTORIES):
            for home, first, listed in _DIRECTORIES[:version]:
                if first < self._ring.tag.blocks:
                    ids = b"".join(map(self._read, range(first, sector_blocks(home)[-1])))[2:]
                    applications |= {n: ids[2 * i : 2 * i + 2] for i, n in enumerate(listed)}
        return applications

    def _is_directory_sound(self) -> bool:
        try:
            ndef.extract(bytes(self._image), "classic")  # The area itself is not read yet.
        except ValueError:
            return False
        return True

    def _read_area(self) -> bytes:
        if not self._blocks:
            try:
                self._plan_format()
            except Failure as obstacle:
                raise Failure(f"{NOT_SET_UP}, and {obstacle}") from None
            raise Failure(f"{NOT_SET_UP}; prepare it with --format")
        area = b""
        with progress("Reading", len(self._blocks)) as advance:
            for block in self._blocks:
                area += self._read(block)
                advance()
        return area

    def _user_byte(self, number: int) -> int:
        user_byte = self._open(number).user_byte
        self._image[sector_blocks(number)[-1] * BLOCK_SIZE + USER_BYTE] = user_byte
        return user_byte

    def _read(self, block: int) -> bytes:
        key = self._open(sector_of(block)).need_key("read", block)
        data = bytes(self._ring.tag.read(block, key=key))
        self._image[block * BLOCK_SIZE : (block + 1) * BLOCK_SIZE] = data
        return data

    def _open(self, number: int) -> Sector:
        if number not in self._sectors:
            self._sectors[number] = self._ring.must_open(number)
        return self._sectors[number]


def _split(area: bytes) -> list[bytes]:
    return [area[at : at + BLOCK_SIZE] for at in range(0, len(area), BLOCK_SIZE)]


def _place_of_message(area: bytes) -> int:
    """Give where the message's TLV is, or can go behind any others. A damaged area starts anew."""
    at = free = 0
    while at + 1 < len(area) and area[at] not in (_MESSAGE, _END):
        if area[at] == _PADDING:
            at += 1
        elif area[at + 1] == _LONG_LENGTH:
            at = free = at + 4 + int.from_bytes(area[at + 2 : at + 4], "big")
        else:
            at = free = at + 2 + area[at + 1]
    return at if at + 1 < len(area) else free if free <= len(area) else 0
