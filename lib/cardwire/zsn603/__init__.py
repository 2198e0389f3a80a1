"""The ZSN603: address, 0, sequence, class, command or status (2), size (2), data, ~sum (2).

Numbers are sent low byte first.
"""

from .._dialect import NO_REPLY, PAUSE_MS, VARIABLE, ZlgDialect, whole_card
from .._reader import Reader
from .._runtime import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .._dialect import Card
    from .._types import Bytes, Request

# A command is its class, then its letter.
_VERSION = const(0x0141)
_CONFIGURE = const(0x0142)
_HALT = const(0x0244)
_RESET_FIELD = const(0x024C)
_ACTIVATE = const(0x024D)
_AUTO_DETECT = const(0x024E)

_MOST_DATA = const(272)
_LONGEST_FIND = const(14)
_LONGEST_POLL = const(22)
_AWAKE_CARDS = const(0x26)
_ALL_CARDS = const(0x52)
_INTERRUPT = const(0x02)
_BOTH_DRIVERS = const(0x03)


def _checksum(frame: "Bytes", end: int) -> int:
    if end > _LONGEST_POLL:  # a slice is quicker, but a poll must not allocate
        return ~sum(frame[:end]) & 0xFFFF
    total = 0
    for index in range(end):
        total += frame[index]
    return ~total & 0xFFFF


class _Dialect(ZlgDialect):
    NAME = "ZSN603"
    RATES = (9600, 4800, 2400)
    BUSES = ("uart", "i2c")
    OPTIONS = ("address", "irq", "reset")
    RESET_LEVEL = 0
    HEADER = 8
    END = b""
    MOST_DATA = _MOST_DATA
    STATUSES = """
15 unknown class of command
16 unknown command
17 bad parameter
18 could not be carried out"""
    GARBLED = (0x18,)

    VERSION = _VERSION | VARIABLE, 64
    FIELD_OFF = _RESET_FIELD, 0, 0  # until the next request
    CONFIGURE = _CONFIGURE, 0
    FIND = _ACTIVATE | VARIABLE, _LONGEST_FIND, 0, _ALL_CARDS
    FIND_AWAKE = _ACTIVATE | VARIABLE, _LONGEST_FIND, 0, _AWAKE_CARDS
    HALT = _HALT, 0
    KEY_SLOTS = 16

    address = 0x59
    sequence = -1

    def set_up(self, settings: "tuple[Request, ...]") -> "tuple[Request | int, ...]":
        # Configure may leave off a field that was switched off. A timed reset surely raises it.
        return settings + (PAUSE_MS, (_RESET_FIELD, 0, PAUSE_MS), PAUSE_MS)

    def encode(self, frame: memoryview, command: int, end: int) -> None:
        frame[0] = self.address << 1
        frame[1] = frame[5] = 0
        frame[2] = self.sequence = (self.sequence + 1) & 0x0F
        frame[3] = command >> 8 & 0xFF
        frame[4] = command & 0xFF
        frame[6] = (end - 8) & 0xFF
        frame[7] = (end - 8) >> 8
        checksum = _checksum(frame, end)
        frame[end] = checksum & 0xFF
        frame[end + 1] = checksum >> 8

    def length(self, frame: "Bytes") -> int:
        return (frame[6] | frame[7] << 8) + 10

    def decode(self, frame: "Bytes", command: int, end: int) -> int:
        if (
            frame[0] == self.address << 1 | 1
            and frame[2] == self.sequence
            and frame[3] == command >> 8 & 0xFF
            and frame[end] | frame[end + 1] << 8 == _checksum(frame, end)
        ):
            # Every code fits a byte, and the vendor's driver has the two the other way round.
            return (frame[4] and frame[4] | frame[5] << 8) or frame[5]
        return NO_REPLY

    def is_empty(self, status: int) -> bool:
        # The manual has no code for an empty field, only three for a command not understood.
        return status not in (0x15, 0x16, 0x17)

    def identify(self, frame: memoryview, asked: "Request", end: int) -> "Card | None":
        # ATQA (2), SAK, UID length, UID
        return whole_card(frame, 12, end, frame[8] | frame[9] << 8, frame[10])

    def link(self, bus: "Any", size: int, wiring: "dict[str, Any]") -> "Any":
        if not hasattr(bus, "writeto"):
            return None
        from ._i2c import Link

        return Link(bus, self, size, wiring.get("irq"))

    def extras(self) -> "Any":
        from ._extras import Extras

        return Extras()

    def watch(self, on_uart: bool) -> "Request":
        # On I2C it always interrupts, and that bit must be clear. The last 0 is "read no block".
        return _AUTO_DETECT, 0, _INTERRUPT if on_uart else 0, _BOTH_DRIVERS, _ALL_CARDS, 0


class ZSN603(Reader):
    """The ZSN603 chip, on a UART or I2C. `address` is part of its frames on both."""

    dialect = _Dialect
