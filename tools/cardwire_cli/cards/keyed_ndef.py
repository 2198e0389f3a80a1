"""NDEF on a Classic card under the user's own keys. The driver uses the public ones alone."""

from collections.abc import Generator
from typing import Any

from cardwire import ndef
from cardwire.access import sector_blocks
from cardwire.ndef._area import Area, Memory, result_of
from cardwire.ndef._classic import find_area, has_other_applications, read_directory

from ..dumps.model import CLASSIC_1K
from ..errors import Failure
from ..sectors import BLOCK_SIZE, FACTORY_ACCESS, FACTORY_KEY, USER_BYTE, sector_of
from .keys import Keyring, Sector
from .restore_classic import write_block
from .sizes import SIZELESS, proven_size, stated_size

NOT_SET_UP = "this card is not set up for NDEF"


class _KeyedMemory(Memory):
    """The card's blocks for the driver's NDEF steps. Writes are only noted, until `commit`."""

    unit = BLOCK_SIZE

    def __init__(self, ring: Keyring) -> None:
        self.size = ring.tag.blocks * BLOCK_SIZE
        self._ring = ring
        self._sectors: dict[int, Sector] = {}
        self._blocks: dict[int, bytes] = {}
        self._writes: list[tuple[int, bytes, Any]] = []

    def sector(self, number: int) -> Sector:
        """Give a sector, with the keys that open it."""
        if number not in self._sectors:
            self._sectors[number] = self._ring.must_open(number)
        return self._sectors[number]

    def read(self, address: int, size: int) -> Generator[int, int, bytes]:
        yield from ()
        blocks = range(address // BLOCK_SIZE, (address + size) // BLOCK_SIZE)
        return b"".join(map(self._read_block, blocks))

    def write(self, address: int, data: bytes) -> Generator[int, int, None]:
        yield from ()
        block = address // BLOCK_SIZE
        if data != self._read_block(block):
            key = self.sector(sector_of(block)).need_key("write", block)
            self._writes.append((block, data, key))
            self._blocks[block] = data

    def commit(self) -> None:
        """Make the writes, now that each is known to have its key."""
        for block, data, key in self._writes:
            write_block(self._ring, block, data, key)
        self._writes.clear()

    def _read_block(self, block: int) -> bytes:
        sector = self.sector(sector_of(block))
        if block == sector.blocks[-1]:  # NDEF needs only the user byte of a trailer.
            return (bytes(USER_BYTE) + bytes([sector.user_byte])).ljust(BLOCK_SIZE, b"\0")
        if block not in self._blocks:
            key = sector.need_key("read", block)
            self._blocks[block] = bytes(self._ring.tag.read(block, key=key))
        return self._blocks[block]


class KeyedNdef:
    """Reads, writes and formats as `cardwire.ndef` does, with whichever key each sector needs."""

    def __init__(self, ring: Keyring) -> None:
        self._ring = ring
        self._memory = _KeyedMemory(ring)

    def read(self) -> list[ndef.Record]:
        """Give the records."""
        try:
            return ndef.decode(result_of(self._area(to_change=False).read()))
        except ValueError as error:
            raise Failure(f"the card's NDEF data is damaged: {error}") from None

    def write(self, records: list[ndef.Record]) -> None:
        """Replace the message. A damaged one is erased first."""
        try:
            area = self._area(to_change=True)
        except ValueError as error:
            raise Failure(f"{error}; --format writes it anew") from None
        message = ndef.encode(records)
        try:
            result_of(area.write(message))
        except ValueError:
            result_of(area.erase())
            result_of(area.write(message))
        self._memory.commit()

    def format(self) -> None:
        """Empty the message, or give the card the factory's keys and let the driver format it."""
        try:
            is_set_up = result_of(find_area(self._memory)) is not None
        except ValueError:  # A damaged directory is written anew.
            is_set_up = False
        if is_set_up:
            self.write([])
            return
        for number, key in self._plan_format().items():
            self._ring.tag.write_trailer(number, FACTORY_KEY, FACTORY_KEY, key=key)
        ndef.format(self._ring.tag.card)

    def _area(self, to_change: bool) -> Area:
        area = result_of(find_area(self._memory, to_change))
        if area:
            return area
        try:
            self._plan_format()
        except Failure as obstacle:
            raise Failure(f"{NOT_SET_UP}, and {obstacle}") from None
        raise Failure(f"{NOT_SET_UP}; prepare it with --format")

    def _plan_format(self) -> dict[int, Any]:
        """Give the key for each trailer that is not the factory's, before any is changed."""
        try:
            entries = result_of(read_directory(self._memory))
        except ValueError:
            entries = []
        if has_other_applications(entries):
            raise Failure("this card's directory lists other applications, so it is not formatted")
        size = self._ring.tag.blocks
        if self._ring.tag.card.kind == SIZELESS:
            size = proven_size(self._ring, stated_size(self._ring) or CLASSIC_1K)
        keys = {}
        for number in range(sector_of(size - 1) + 1):
            sector = self._memory.sector(number)
            if (sector.key("A"), sector.access) != (FACTORY_KEY, FACTORY_ACCESS):
                trailer = sector_blocks(number)[-1]
                sector.need_key("write keys", trailer)
                keys[number] = sector.need_key("write access bits", trailer)
        return keys
