"""The Mifare522: length, sequence and class, command or status, size, data, inverted XOR, 03."""

from .. import const
from .._reader import Card, Reader, xor

_TYPING = const(0)
if _TYPING:
    from .._types import Request
    from ..classic import Key

_ETX = const(0x03)
# A command is its class, then its letter.
_CONFIGURE = const(0x0142)
_CLOSE = const(0x0143)
_REQUEST = const(0x0241)
_ANTICOLLISION = const(0x0242)
_SELECT = const(0x0243)
_AUTHENTICATE_STORED = const(0x0245)
_AUTHENTICATE = const(0x0246)
_READ = const(0x0247)
_KEY_A = const(0x60)
_FIRST_LEVEL = const(0x93)
_LAST_LEVEL = const(0x97)
_SAK_UID_INCOMPLETE = const(0x04)
_ALL_CARDS = const(0x52)
_FIELD_PAUSE_MS = const(6)  # a card needs 5.1 ms to lose power, and 5 ms to start


class Mifare522(Reader):
    """The Mifare522 module, on a UART."""

    _PACKAGE = "mifare522"
    _BAUDRATE = 9600
    _MAX_FRAME = 72
    _HEADER = 4
    _FIND = (_REQUEST, 2, _ALL_CARDS)
    _set_up = ((_CLOSE, 0), _FIELD_PAUSE_MS, (_CONFIGURE, 0), _FIELD_PAUSE_MS)

    _sequence = -1

    def _encode(self, command: int, end: int) -> int:
        frame = self._buffer
        self._sequence = (self._sequence + 1) & 0x0F
        frame[0] = end + 2
        frame[1] = self._sequence << 4 | command >> 8 & 0x0F
        frame[2] = command & 0xFF
        frame[3] = end - 4
        frame[end] = xor(frame, 0, end) ^ 0xFF
        frame[end + 1] = _ETX
        return end + 2

    def _decode(self, length: int) -> int:
        frame = self._buffer
        self._end = end = length - 2
        if (
            frame[0] == length
            and frame[1] == self._sequence << 4 | self._request[0] >> 8 & 0x0F
            and frame[3] == end - 4
            and frame[end + 1] == _ETX
            and frame[end] == xor(frame, 0, end) ^ 0xFF
        ):
            return frame[2]
        return -1

    def _is_empty(self, status: int) -> bool:
        # The codes are a sibling's, so only those known to mean something else are ruled out:
        # a garbled answer from a card, no RF field, and a command that was not understood.
        # Not FE: an ATQA has no CRC, and much RC522 code gives FE for any failed request.
        return status not in (0xFD, 0xFC, 0xFB, 0xFA, 0xD7, 0xF2, 0xF1, 0xF0, 0xEE, 0xD9, 0x9C)

    def _identify(self) -> "Card | Request | None":
        frame, asked = self._buffer, self._request
        if asked[0] == _REQUEST:
            self._card = Card(b"", frame[4] | frame[5] << 8, None)
            return _ANTICOLLISION, 4, _FIRST_LEVEL, 0
        card = self._card
        if asked[0] == _ANTICOLLISION:
            return _SELECT, 1, asked[2], bytes(self._reply())
        card.sak = frame[4]
        if not card.sak & _SAK_UID_INCOMPLETE:
            card.uid += asked[-1]
            return card
        card.uid += asked[-1][1:]  # without the cascade tag
        return (_ANTICOLLISION, 4, asked[2] + 2, 0) if asked[2] < _LAST_LEVEL else None

    def _authenticate(self, key: "Key", block: int, uid: bytes) -> "Request":
        command = _AUTHENTICATE_STORED if isinstance(key._secret, int) else _AUTHENTICATE
        return command, 0, _KEY_A + (key.kind == "B"), uid, key._secret, block

    def _read(self, key: "Key", block: int, count: int) -> "Request":
        # Not the one-step block read, which acts on whichever card is in the field.
        return _READ, 16, block
