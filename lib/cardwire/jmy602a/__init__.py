"""The JMY602A: length, command, data, XOR. A failure returns the command inverted."""

from .. import const
from .._reader import VARIABLE, Card, Reader, xor

_TYPING = const(0)
if _TYPING:
    from .._types import Request
    from ..classic import Key

_SET_MODE = const(0x11)
_REQUEST = const(0x20)
_READ = const(0x21)
_READ_BLOCKS = const(0x2A)
_MOST_BLOCKS = const(15)
_STORED_KEY = const(0x02)
_ANTENNA_ON = const(0x01)
_ALL_CARDS = const(0)
_FIELD_PAUSE_MS = const(6)  # a card needs 5.1 ms to lose power, and 5 ms to start


def _key_fields(key: "Key") -> "tuple[int, bytes]":
    """Return the flag byte and the six bytes by which a card command names its key."""
    flags = int(key.kind == "B")
    if isinstance(key._secret, int):
        return flags | _STORED_KEY | key._secret << 2, bytes(6)
    return flags, key._secret


class JMY602A(Reader):
    """The JMY602A, on a UART or I2C."""

    _PACKAGE = "jmy602a"
    _BAUDRATE = 19200
    _MAX_FRAME = 254
    _HEADER = 2
    _FIND = (_REQUEST | VARIABLE, 13, _ALL_CARDS)
    _set_up = ((_SET_MODE, 0, 0), _FIELD_PAUSE_MS, (_SET_MODE, 0, _ANTENNA_ON), _FIELD_PAUSE_MS)

    _authenticate = None  # each card command carries its key

    _address = 0x50

    def _encode(self, command: int, end: int) -> int:
        frame = self._buffer
        frame[0] = end
        frame[1] = command & 0xFF
        frame[end] = xor(frame, 0, end)
        return end + 1

    def _decode(self, length: int) -> int:
        frame = self._buffer
        self._end = end = length - 1
        if frame[0] == end >= 2 and frame[end] == xor(frame, 0, end):
            command = self._request[0] & 0xFF
            if frame[1] == command:
                return 0
            if frame[1] == command ^ 0xFF and end == 2:
                return frame[1]
        return -1

    def _is_empty(self, status: int) -> bool:
        return True  # a failure carries no reason

    def _identify(self) -> "Card | None":
        reply = self._reply()  # UID, ATQA (2), SAK
        if len(reply) not in (7, 10, 13):
            return None
        return Card(bytes(reply[:-3]), reply[-3] | reply[-2] << 8, reply[-1])

    def _shows(self, uid: bytes) -> bool:
        """Say whether the reply to `_FIND` has this UID, without making a Card of it."""
        return self._buffer[2 : self._end - 3] == uid

    def _read(self, key: "Key", block: int, count: int) -> "Request":
        count = min(count, _MOST_BLOCKS)
        flags, secret = _key_fields(key)
        if count > 1:
            return _READ_BLOCKS, 16 * count, flags, block, count, secret
        return _READ, 16, flags, block, secret
