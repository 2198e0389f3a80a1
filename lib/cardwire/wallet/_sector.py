"""A wallet as it stands on a Classic card: two records, in the first two blocks of a sector.

A change writes the next record over the older one. So a torn write spoils only a record that is
no longer needed, and a change takes effect at the instant that its record is whole.
"""

from binascii import crc32
from struct import pack

from .._core import clock, const, since
from .._core.selection import select
from ..classic import Classic, read_blocks, write_once
from ..errors import BadFrame
from . import WalletError, unpack_records

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.dialect import Card
    from .._core.types import Steps
    from ..classic import Key
    from . import Record

_BODY = const(12)
_BLOCK = const(16)
_ISSUE = b"\x10\0\0"  # how a card's first record begins
_BALANCE_END = const(6)
_HIGHEST_BALANCE_BYTE = const(0x3B)
_MOST_READS = const(5)
_SHORTEST_VISIT_MS = const(1000)  # nobody pays at another reader and is back sooner


class Sector:
    """The Store of a wallet on a Classic card."""

    def __init__(self, card: "Card", key: "Key | None", sector: int) -> None:
        tag = Classic(card, key)
        if 4 * sector >= tag.blocks:
            raise WalletError("not issued", "this card is too small for the wallet's sector")
        self._card, self._key = tag.card, tag.key
        self.uid = tag.card.uid
        self.place = sector

    def read(self) -> "Steps[tuple[list[Record], bool]]":
        """Return the whole records, newest first, and whether a wallet may be issued here."""
        field, first = self._card.runner.field, 4 * self.place
        before = None
        for _ in range(_MOST_READS):
            self._interruptions = field.interruptions
            data = self._data = yield from read_blocks(self._card, first, 2, self._key)
            bodies = [
                data[at : at + _BODY]
                for at in (0, _BLOCK)
                if data[at : at + _BLOCK] == self._seal(data[at : at + _BODY], first + at // _BLOCK)
            ]
            # If the card was away between its two blocks, they may not belong together. And damage
            # on the line can pass an 8-bit checksum: taking that for a torn write would bring back
            # the balance before. In either case the blocks count only if they read twice alike.
            if data == before or (len(bodies) == 2 and self._interruptions == field.interruptions):
                self._interruptions = field.interruptions
                return unpack_records(bodies), self._is_free(data)
            before = data
        raise BadFrame("the wallet reads differently each time; check the wiring")

    def write(self, record: "Record") -> "Steps[bool]":
        """Write the record that follows those just read, once. Say whether it was read back.

        It goes out only to a card that has not been away since: it may have paid elsewhere.
        """
        card, first = self._card, 4 * self.place
        block = first + record.sequence % 2
        data = self._seal(record.pack(), block)
        # An open sector proves that. Where the module has no such thing, the blocks must.
        if card.runner.field.dialect.SELECTS_BY_ITSELF:
            if not record.sequence:
                yield from select(card)  # blank blocks do not tell whose they are
            asked_at = clock.ticks_ms()
            if self._data != (yield from read_blocks(card, first, 2, self._key, None, False)):
                return False
            if since(asked_at) > _SHORTEST_VISIT_MS:  # as when another task has blocked
                card.runner.field.note_interruption()
        yield from write_once(card, block, data, self._key, self._interruptions, False)
        return bool(data == (yield from read_blocks(card, block, 1, self._key)))

    def _is_free(self, data: bytes) -> bool:
        """Say whether the blocks are blank, or hold only the first bytes of an issue."""
        written = data.rstrip(b"\0")
        return not written or (
            len(written) < _BLOCK
            and data.startswith(_ISSUE)
            and data[_BALANCE_END] <= _HIGHEST_BALANCE_BYTE
            and self._seal(data[:_BODY], 4 * self.place).startswith(written)
        )

    def _seal(self, body: bytes, block: int) -> bytes:
        # Covering the UID and the block shows up a record that was read from the wrong place.
        return body + pack("<I", crc32(body + self.uid + bytes((block,))))
