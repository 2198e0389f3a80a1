"""The ZSN603: address, 0, sequence, class, command or status (2), size (2), data, ~sum (2).

Numbers are sent low byte first.
"""

from .. import const
from .._reader import VARIABLE, Card, Reader

_TYPING = const(0)
if _TYPING:
    from .._types import Request
    from ..classic import Key

# A command is its class, then its letter.
_CONFIGURE = const(0x0142)
_AUTHENTICATE_STORED = const(0x0245)
_AUTHENTICATE = const(0x0246)
_READ = const(0x0247)
_RESET_CARD = const(0x024C)
_ACTIVATE = const(0x024D)
_KEY_A = const(0x60)
_ALL_CARDS = const(0x52)
_UNTIL_NEXT_REQUEST = const(0)
_LONGEST_POLL = const(22)
_UNKNOWN_CLASS = const(0x15)
_BAD_PARAMETER = const(0x17)
_FIELD_PAUSE_MS = const(6)  # a card needs 5.1 ms to lose power, and 5 ms to start


def _checksum(frame: memoryview, end: int) -> int:
    if end > _LONGEST_POLL:  # a slice is quicker, but a poll must not allocate
        return ~sum(frame[:end]) & 0xFFFF
    total = 0
    for index in range(end):
        total += frame[index]
    return ~total & 0xFFFF


class ZSN603(Reader):
    """The ZSN603 chip, on a UART or I2C. `address` is part of its frames on both."""

    _PACKAGE = "zsn603"
    _BAUDRATE = 9600
    _MAX_FRAME = 282
    _HEADER = 8
    _FIND = (_ACTIVATE | VARIABLE, 14, 0, _ALL_CARDS)
    _set_up = (
        (_RESET_CARD, 0, _UNTIL_NEXT_REQUEST),
        _FIELD_PAUSE_MS,
        (_CONFIGURE, 0),
        _FIELD_PAUSE_MS,
    )

    _address = 0x59
    _sequence = -1

    def _encode(self, command: int, end: int) -> int:
        frame = self._buffer
        frame[0] = self._address << 1
        frame[1] = frame[5] = 0
        frame[2] = self._sequence = (self._sequence + 1) & 0x0F
        frame[3] = command >> 8 & 0xFF
        frame[4] = command & 0xFF
        frame[6] = (end - 8) & 0xFF
        frame[7] = (end - 8) >> 8
        checksum = _checksum(frame, end)
        frame[end] = checksum & 0xFF
        frame[end + 1] = checksum >> 8
        return end + 2

    def _decode(self, length: int) -> int:
        frame = self._buffer
        self._end = end = length - 2
        if (
            frame[6] | frame[7] << 8 == end - 8
            and frame[0] == self._address << 1 | 1
            and frame[2] == self._sequence
            and frame[3] == self._request[0] >> 8 & 0xFF
            and frame[end] | frame[end + 1] << 8 == _checksum(frame, end)
        ):
            return frame[4] | frame[5] << 8
        return -1

    def _is_empty(self, status: int) -> bool:
        # The manual has no code for an empty field, only three for a command not understood.
        return not _UNKNOWN_CLASS <= status <= _BAD_PARAMETER

    def _identify(self) -> "Card | None":
        reply = self._reply()  # ATQA (2), SAK, UID length, UID
        if len(reply) not in (8, 11, 14):
            return None
        return Card(bytes(reply[4:]), reply[0] | reply[1] << 8, reply[2])

    def _authenticate(self, key: "Key", block: int, uid: bytes) -> "Request":
        command = _AUTHENTICATE_STORED if isinstance(key._secret, int) else _AUTHENTICATE
        return command, 0, _KEY_A + (key.kind == "B"), uid, key._secret, block

    def _read(self, key: "Key", block: int, count: int) -> "Request":
        return _READ, 16, block
