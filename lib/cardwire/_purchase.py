"""What a terminal knows of a purchase, and the record in which it can keep that."""

from binascii import crc32
from struct import calcsize, pack, unpack

from . import _checks, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

_VERSION = const(1)
_LAYOUT = ">B10sIH2s4sI6sI7s"
_CHECK_SIZE = const(4)
_TIME_FIELDS = (
    ("year", 2000, 9999),
    ("month", 1, 12),
    ("day", 1, 31),
    ("hour", 0, 23),
    ("minute", 0, 59),
    ("second", 0, 59),
)

PURCHASE = b"\x06"  # the type of a purchase from the purse


class Purchase:
    """The inputs of one debit. None is secret: all cross the air in the clear."""

    def __init__(self, fields: "tuple[Any, ...]") -> None:
        self.serial: bytes = fields[0]
        self.balance: int = fields[1]  # before the debit, like the counter
        self.counter: int = fields[2]
        self.key_version: bytes = fields[3]  # and the algorithm
        self.random: bytes = fields[4]
        self.amount: int = fields[5]
        self.terminal: bytes = fields[6]
        self.terminal_counter: int = fields[7]
        self.time: bytes = fields[8]

    def record(self) -> bytes:
        """Return the bytes to store."""
        card = self.serial, self.balance, self.counter, self.key_version, self.random
        terminal = self.amount, self.terminal, self.terminal_counter, self.time
        body = pack(_LAYOUT, _VERSION, *(card + terminal))
        return body + _crc(body)


def restore(record: bytes) -> Purchase:
    """Return the purchase in a stored record."""
    record = _checks.data("pending", record, calcsize(_LAYOUT) + _CHECK_SIZE)
    body = record[:-_CHECK_SIZE]
    if record[0] != _VERSION or record[-_CHECK_SIZE:] != _crc(body):
        raise ValueError("pending is damaged, or is not the record of a purchase")
    return Purchase(unpack(_LAYOUT, body)[1:])


def packed_time(when: "Any") -> bytes:
    """Return the seven BCD bytes of a time such as `time.localtime()` gives."""
    try:
        parts = [
            _checks.number(name, when[index], low, high)
            for index, (name, low, high) in enumerate(_TIME_FIELDS)
        ]
    except (TypeError, LookupError):
        raise ValueError("when must be (year, month, day, hour, minute, second)")
    return bytes(part // 10 << 4 | part % 10 for part in list(divmod(parts[0], 100)) + parts[1:])


def digits(packed: bytes) -> str:
    """Return BCD as text."""
    return "".join("%02X" % byte for byte in packed)


def _crc(data: bytes) -> bytes:
    return pack(">I", crc32(data))
