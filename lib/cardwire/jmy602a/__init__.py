"""The JMY602A: length, command, data, XOR. A failure returns the command inverted."""

from .._dialect import NO_REPLY, VARIABLE, Dialect, whole_card, xor
from .._reader import Reader
from .._runtime import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .._dialect import Card
    from .._types import Bytes, Request

_VERSION = const(0x10)
_SET_MODE = const(0x11)
_REQUEST = const(0x20)
_READ = const(0x21)
_WRITE = const(0x22)
_INCREMENT = const(0x25)
_DECREMENT = const(0x26)
_HALT = const(0x28)
_READ_BLOCKS = const(0x2A)
_WRITE_BLOCKS = const(0x2B)

_MOST_DATA = const(251)
_LONGEST_FIND = const(13)
_CARD_DECREMENT = const(0xC0)
_STORED_KEY = const(0x02)
_ANTENNA = const(0x01)
_AUTO_DETECT = const(0x02)
_ALL_CARDS = const(0)
_AWAKE_CARDS = const(1)
_NO_KEY = b"\0\0\0\0\0\0"


def key_flags(key: "Any") -> int:
    """Return the byte by which a card command names its key."""
    return (key.kind == "B") | (0 if key.secret else _STORED_KEY | key.slot << 2)


class _Dialect(Dialect):
    NAME = "JMY602A"
    RATES = (19200, 115200)
    BUSES = ("uart", "i2c")
    OPTIONS = ("address", "irq")
    HEADER = 2
    TAIL = 1
    MOST_DATA = _MOST_DATA
    GARBLED = (_REQUEST ^ 0xFF,)

    VERSION = _VERSION | VARIABLE, 64
    FIELD_OFF = _SET_MODE, 0, 0
    CONFIGURE = _SET_MODE, 0, _ANTENNA
    FIND = _REQUEST | VARIABLE, _LONGEST_FIND, _ALL_CARDS
    FIND_AWAKE = _REQUEST | VARIABLE, _LONGEST_FIND, _AWAKE_CARDS
    HALT = _HALT, 0
    KEY_SLOTS = 32
    most_read = MOST_WRITTEN = 15

    address = 0x50

    def encode(self, frame: memoryview, command: int, end: int) -> None:
        frame[0] = end
        frame[1] = command & 0xFF
        frame[end] = xor(frame, 0, end)

    def length(self, frame: "Bytes") -> int:
        return frame[0] + 1

    def decode(self, frame: "Bytes", command: int, end: int) -> int:
        if frame[end] == xor(frame, 0, end):
            # An empty version is only the request's echo.
            if frame[1] == command & 0xFF and (end > 2 or frame[1] != _VERSION):
                return 0
            if frame[1] == ~command & 0xFF and end == 2:
                return frame[1]
        return NO_REPLY

    def is_version(self, reply: "Bytes", before: "Request") -> bool:
        return bool(before[0] & 0xFF != _VERSION)  # replies name their command

    def is_empty(self, status: int) -> bool:
        return True

    def identify(self, frame: memoryview, asked: "Request", end: int) -> "Card | None":
        # UID, ATQA (2), SAK
        return whole_card(frame, 2, end - 3, frame[end - 3] | frame[end - 2] << 8, frame[end - 1])

    def shows(self, frame: memoryview, end: int, uid: bytes) -> bool:
        return frame[2 : end - 3] == uid

    def link(self, bus: "Any", size: int, wiring: "dict[str, Any]") -> "Any":
        if not hasattr(bus, "writeto"):
            return None
        from ._i2c import Link

        return Link(bus, self, size)

    def extras(self) -> "Any":
        from ._extras import Extras

        return Extras()

    def watch(self, on_uart: bool) -> "Request":
        return _SET_MODE, 0, _ANTENNA | _AUTO_DETECT

    def describe(self, raw: bytes) -> bytes:
        return raw[:8] + b" " + raw[8:12].replace(b" ", b"")

    def read(self, key: "Any", block: int, count: int) -> "Request":
        if count > 1:
            return _READ_BLOCKS, 16 * count, key_flags(key), block, count, key.secret or _NO_KEY
        return _READ, 16, key_flags(key), block, key.secret or _NO_KEY

    def write(self, key: "Any", block: int, data: bytes) -> "Request":
        if len(data) > 16:
            count = len(data) // 16
            return _WRITE_BLOCKS, 0, key_flags(key), block, count, key.secret or _NO_KEY, data
        return _WRITE, 0, key_flags(key), block, key.secret or _NO_KEY, data

    def add(self, key: "Any", operation: int, block: int, amount: bytes) -> "Request":
        code = _DECREMENT if operation == _CARD_DECREMENT else _INCREMENT
        return code, 0, key_flags(key), block, key.secret or _NO_KEY, amount


class JMY602A(Reader):
    """The JMY602A, on a UART or I2C."""

    dialect = _Dialect
