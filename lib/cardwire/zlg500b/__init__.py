"""The ZLG500B: 20, sequence (always 0), command or status, size, data, inverted XOR, 03."""

from .. import const
from .._reader import Card, Reader, xor

_TYPING = const(0)
if _TYPING:
    from .._types import Request
    from ..classic import Key

_STX = const(0x20)
_ETX = const(0x03)
_CLOSE = const(0x3F)
_REQUEST = const(0x41)
_ANTICOLLISION = const(0x42)
_SELECT = const(0x43)
_READ = const(0x46)
_CONFIGURE = const(0x52)
_READ_BLOCKS = const(0x63)
_AUTHENTICATE_STORED = const(0x72)
_AUTHENTICATE = const(0x73)
_CASCADE_ANTICOLLISION = const(0x74)
_CASCADE_SELECT = const(0x75)
_KEY_B = const(0x04)
_MOST_BLOCKS = const(4)  # the manual gives no limit, and knows only sectors of four
_ALL_CARDS = const(1)
_NO_CARD = const(1)
_SECOND_LEVEL = const(0x95)
_LAST_LEVEL = const(0x97)
_SAK_UID_INCOMPLETE = const(0x04)
_FIELD_PAUSE_MS = const(6)  # a card needs 5.1 ms to lose power, and 5 ms to start


class ZLG500B(Reader):
    """The ZLG500B, on a UART or RS-485."""

    _PACKAGE = "zlg500b"
    _BAUDRATE = 57600  # the slower of its two rates, which a machine.UART does not reveal
    _MAX_FRAME = 246  # fifteen blocks
    _HEADER = 4
    _FIND = (_REQUEST, 2, _ALL_CARDS)
    _set_up = ((_CLOSE, 0), _FIELD_PAUSE_MS, (_CONFIGURE, 0), _FIELD_PAUSE_MS)

    def _encode(self, command: int, end: int) -> int:
        frame = self._buffer
        frame[0] = _STX
        frame[1] = 0
        frame[2] = command & 0xFF
        frame[3] = end - 4
        frame[end] = xor(frame, 1, end) ^ 0xFF
        frame[end + 1] = _ETX
        return end + 2

    def _decode(self, length: int) -> int:
        frame = self._buffer
        self._end = end = length - 2
        if (
            frame[0] == _STX
            and frame[1] == 0
            and frame[3] == end - 4
            and frame[end + 1] == _ETX
            and frame[end] == xor(frame, 1, end) ^ 0xFF
        ):
            return frame[2]
        return -1

    def _is_empty(self, status: int) -> bool:
        return status == _NO_CARD

    def _identify(self) -> "Card | Request | None":
        frame, asked = self._buffer, self._request
        if asked[0] == _REQUEST:
            self._card = Card(b"", frame[4] | frame[5] << 8, None)
            return _ANTICOLLISION, 4, 0
        card = self._card
        if asked[0] == _ANTICOLLISION:
            return _SELECT, 1, bytes(self._reply())
        if asked[0] == _CASCADE_ANTICOLLISION:
            return _CASCADE_SELECT, 1, asked[2], bytes(self._reply())
        card.sak = frame[4]
        if not card.sak & _SAK_UID_INCOMPLETE:
            card.uid += asked[-1]
            return card
        card.uid += asked[-1][1:]  # without the cascade tag
        # The cascade commands are not in every firmware, so only a long UID gets to them.
        level = _SECOND_LEVEL if asked[0] == _SELECT else asked[2] + 2
        return (_CASCADE_ANTICOLLISION, 4, level, 0) if level <= _LAST_LEVEL else None

    def _authenticate(self, key: "Key", block: int, uid: bytes) -> "Request":
        command = _AUTHENTICATE_STORED if isinstance(key._secret, int) else _AUTHENTICATE
        sector = block // 4 if block < 128 else 24 + block // 16
        return command, 0, _KEY_B * (key.kind == "B"), sector, key._secret

    def _read(self, key: "Key", block: int, count: int) -> "Request":
        count = min(count, _MOST_BLOCKS)
        return (_READ_BLOCKS, 16 * count, block, count) if count > 1 else (_READ, 16, block)
