"""The ZLG600A-DCP: 02, length (2), command or status (2), data, XOR, 03."""

from struct import pack_into

from .. import const
from .._reader import VARIABLE, Card, Reader, xor

_TYPING = const(0)
if _TYPING:
    from .._types import Request
    from ..classic import Key

_STX = const(0x02)
_ETX = const(0x03)
_RF_ON = const(0x3190)
_RF_OFF = const(0x3191)
_ACTIVATE = const(0x3224)
_AUTHENTICATE = const(0x0246)
_READ = const(0x0247)
_KEY_A = const(0x60)
_TYPE_CLASSIC = const(0x1A)
_ACTIVATION_FAILED = const(0x3005)
_ACTIVATION_TIMED_OUT = const(0x3006)
_FIELD_PAUSE_MS = const(6)  # a card needs 5.1 ms to lose power, and 5 ms to start


class ZLG600DCP(Reader):
    """The ZLG600A-DCP charging-pile reader, on a UART at RS-232 levels."""

    _PACKAGE = "zlg600dcp"
    _BAUDRATE = 57600
    _MAX_FRAME = 270
    _HEADER = 5
    _FIND = (_ACTIVATE | VARIABLE, 263, 0, 0)  # with no delay
    _set_up = ((_RF_OFF, 0), _FIELD_PAUSE_MS, (_RF_ON, 0), _FIELD_PAUSE_MS)

    def _encode(self, command: int, end: int) -> int:
        frame = self._buffer
        pack_into(">BHH", frame, 0, _STX, end - 3, command & 0xFFFF)
        frame[end] = xor(frame, 3, end)
        frame[end + 1] = _ETX
        return end + 2

    def _decode(self, length: int) -> int:
        frame = self._buffer
        self._end = end = length - 2
        if (
            end >= 5
            and frame[0] == _STX
            and frame[1] << 8 | frame[2] == end - 3
            and frame[end + 1] == _ETX
            and frame[end] == xor(frame, 3, end)
        ):
            return frame[3] << 8 | frame[4]
        return -1

    def _is_empty(self, status: int) -> bool:
        return status in (_ACTIVATION_FAILED, _ACTIVATION_TIMED_OUT)

    def _identify(self) -> "Card | None":
        # The reply is type, UID length, UID; a CPU card adds its ATS, with a length.
        reply = self._reply()
        if len(reply) < 6 or reply[1] not in (4, 7, 8, 10) or len(reply) < 2 + reply[1]:
            return None
        card = Card(bytes(reply[2 : 2 + reply[1]]), None, None)
        card._type = reply[0]
        if reply[0] != _TYPE_CLASSIC:
            # The module has opened the ISO 14443-4 session already.
            self._session = bytes(reply[3 + reply[1] :])
        return card

    def _authenticate(self, key: "Key", block: int, uid: bytes) -> "Request":
        return _AUTHENTICATE, 0, _KEY_A + (key.kind == "B"), uid, key._secret, block

    def _read(self, key: "Key", block: int, count: int) -> "Request":
        return _READ, 16, block
