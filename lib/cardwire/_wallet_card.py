"""A wallet as it stands on the card: two records, in the first two blocks of a sector.

A change writes the next record over the older one. So a torn write spoils only a record that is
no longer needed, and a change takes effect at the instant that its record is whole.
"""

from binascii import crc32
from struct import pack, unpack

from . import const
from ._classic_writes import write_steps
from .errors import BadFrame, CardError

_TYPING = const(0)
if _TYPING:
    from ._types import Steps
    from .classic import Classic

_VERSION = const(1)
_LAYOUT = "<BHIHHB"  # version and lock, sequence, balance, terminal, transaction (3 bytes)
_BODY = const(12)
_BLOCK = const(16)
_LOCKED = const(0x01)
_MOST_READS = const(5)
_MOST_WRITES = const(3)


class Record:
    """The wallet's state after one transaction of one terminal."""

    def __init__(
        self, sequence: int, balance: int, locked: bool, terminal: int, transaction: int
    ) -> None:
        self.sequence = sequence & 0xFFFF
        self.balance = balance
        self.locked = locked
        self.terminal = terminal
        self.transaction = transaction


def _seal(body: bytes, uid: bytes, block: int) -> bytes:
    # Covering the UID and the block shows up a record that was read from the wrong place.
    return body + pack("<I", crc32(body + uid + bytes((block,))))


def _decode(data: bytes, uid: bytes, block: int) -> "Record | None":
    if data != _seal(data[:_BODY], uid, block):
        return None
    flags, sequence, balance, terminal, low, high = unpack(_LAYOUT, data[:_BODY])
    if flags >> 4 != _VERSION:
        raise CardError("this wallet has layout %d, and needs a newer cardwire" % (flags >> 4))
    return Record(sequence, balance, bool(flags & _LOCKED), terminal, high << 16 | low)


def read(tag: "Classic", first: int) -> "Steps[tuple[list[Record], bool]]":
    """Return the whole records, newest first, and whether both blocks are blank."""
    before = None
    for _ in range(_MOST_READS):
        data = yield from tag._read(first, 2, tag._key)
        found = (
            _decode(data[:_BLOCK], tag.card.uid, first),
            _decode(data[_BLOCK:], tag.card.uid, first + 1),
        )
        records = [record for record in found if record]
        # Damage on the line can pass a module's 8-bit checksum. Taking it for a torn write would
        # bring back the balance before, so a spoilt record counts only if it reads twice alike.
        if len(records) == 2 or data == before:
            if len(records) == 2 and (records[1].sequence - records[0].sequence) & 0xFFFF < 0x8000:
                records.reverse()
            return records, not any(data)
        before = data
    raise BadFrame("the wallet reads differently each time; check the wiring")


def write(tag: "Classic", first: int, record: Record) -> "Steps[None]":
    """Write a record over the one before the last, and read it back."""
    block = first + record.sequence % 2
    flags = _VERSION << 4 | _LOCKED * record.locked
    low, high = record.transaction & 0xFFFF, record.transaction >> 16
    body = pack(_LAYOUT, flags, record.sequence, record.balance, record.terminal, low, high)
    data = _seal(body, tag.card.uid, block)
    for _ in range(_MOST_WRITES):
        # The record holds the new balance, not the amount, so writing it again changes nothing.
        yield from write_steps(tag, block, data, tag._key)
        if data == (yield from tag._read(block, 1, tag._key)):
            return
    raise CardError("block %d does not keep what is written to it; the card may be worn" % block)
