"""The rest of the ZSN603's dialect. _core/extras.py documents each member."""

from .._core import check_int, const
from .._core.dialect import CARD_START_MS, SECOND, VARIABLE
from .._core.extras import Extras

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.secrets import Secrets
    from .._core.types import Request
    from ..classic import Key
    from .mifare import DetectionMode

_SET_PROTOCOL = const(0x0144)
_LOAD_KEY = const(0x0145)
_SET_REGISTER = const(0x0146)
_LED = const(0x014D)
_BEEP = const(0x014E)
_READ = const(0x0247)
_WRITE_PAGE = const(0x0249)
_SAM_APDU = const(0x0542)
_COLD_RESET = const(0x0543)
_RATS = const(0x0645)
_DESELECT = const(0x0647)
_CARD_APDU = const(0x0648)
_ACTIVATE_PLAIN = const(0x064D)
_ACTIVATE_B = const(0x064E)
_MOST_DATA = const(272)
_LONGEST_FIND = const(14)
_ALL_CARDS = const(0x52)
_ALL_B_CARDS = const(0x08)
_TYPE_B = const(0x04)
_BIT_FRAMING = const(0x0D)  # a register, which the vendor clears before Type B
_BEEP_STEP_MS = const(100)
_BEEP_PAUSE_MS = const(200)

_AUTO_DETECT = const(0x024E)
_READ_DETECTED = const(0x024F)
_TRANSMIT = const(0x0253)
_EXCHANGES = (0x0258, 0x064A)
_APDUS = (0x0542, 0x0547, 0x0548, 0x0648)
_PLUS_WITH_KEY = (0x0742, 0x074A, 0x074C)
_PLUS_READ = const(0x074F)
_PLUS_WRITE = const(0x0750)
_DIRECT_KEY = const(0x46)
# The block in a detection follows a UID of 4 bytes or more, and does not say which block it is.
_DETECTED_BLOCK = ((9, 0xFFFF),)
_FOUR_PAGES = const(16)


class Zsn603Extras(Extras):
    """What this module can do beyond polls and Classic cards."""

    NOT_SENT: "tuple[int, ...]" = (0x15, 0x16, 0x17)
    FIND_PLAIN = _ACTIVATE_PLAIN | VARIABLE, _LONGEST_FIND, 0, _ALL_CARDS
    RATS = _RATS | VARIABLE, _MOST_DATA, 0
    DESELECT = _DESELECT, 0
    CLEAR_BIT_FRAMING = _SET_REGISTER, 0, _BIT_FRAMING, 0
    TYPE_B = (
        (_SET_PROTOCOL, 0, _TYPE_B),
        CARD_START_MS,
        CLEAR_BIT_FRAMING,
        (_ACTIVATE_B | VARIABLE, _MOST_DATA, _ALL_B_CARDS, 0),
    )
    SURE_PAGES = range(1, 16)
    SAM_SLOTS = 1
    ATR_AT = 16  # behind reserved bytes

    PUSHES_DETECTIONS = True
    is_surely_zsn603 = False  # its version has shown that it is no ZLG600
    sam_rate: "tuple[int, ...]" = ()  # the fields of a command that resets the SAM

    # What the native commands have told this chip, whichever object they were called on
    has_used_type_b = False
    detection: "DetectionMode | None" = None

    def note_zsn603(self) -> None:
        """Set `is_surely_zsn603`."""
        self.is_surely_zsn603 = True

    def note_type_b(self) -> None:
        """Note that the chip has been switched to Type B."""
        self.has_used_type_b = True

    def note_detection(self, detection: "DetectionMode") -> None:
        """Note that auto-detection has been started."""
        self.detection = detection

    def beep(self, ms: int, count: int) -> "Request":
        steps = (check_int("ms", ms, 1, 15 * _BEEP_STEP_MS) - 1) // _BEEP_STEP_MS + 1
        ms = (steps * _BEEP_STEP_MS + _BEEP_PAUSE_MS) * check_int("count", count, 1, 7)
        return _BEEP | (ms // 1000 + 1) * SECOND, 0, steps << 4 | count

    def led(self, on: int, colour: str) -> "Request":
        return _LED, 0, on

    def store_key(self, slot: int, key: "Key") -> "Request":
        return _LOAD_KEY, 0, key.code, slot, key.secret

    def transmit(self, frame: bytes, size: int) -> "Request":
        return _TRANSMIT, size, len(frame) + 1, frame  # the length counts itself

    def apdu(self, slot: "int | None", data: bytes) -> "Request":
        return (_CARD_APDU if slot is None else _SAM_APDU) | VARIABLE, _MOST_DATA, data

    def reset_sam(self, slot: int) -> "Request":
        return (_COLD_RESET | VARIABLE, _MOST_DATA) + self.sam_rate

    def read_pages(self, page: int) -> "Request":
        return _READ, _FOUR_PAGES, page

    def write_page(self, page: int, data: bytes) -> "Request":
        return _WRITE_PAGE, 0, page, data

    def secrets(self, code: int, data: bytes) -> "Secrets":
        from .._core.secrets import (
            TO_END,
            byte_at,
            in_apdu,
            in_raw_frame,
            in_trailers,
            in_zlg_command,
        )

        if code == _AUTO_DETECT and byte_at(data, 3):
            key = ((5, max(11, len(data) - 1)),) if data[3] == _DIRECT_KEY else ()
            return key, _DETECTED_BLOCK if in_trailers(data[-1], 1) else ()
        if code == _READ_DETECTED:
            return (), _DETECTED_BLOCK
        if code == _TRANSMIT:
            return in_raw_frame(data, 1, len(data))
        if code in _EXCHANGES:
            return in_raw_frame(data, 0, len(data) - 2)
        if code in _APDUS:
            return in_apdu(data)
        if code in _PLUS_WITH_KEY:
            return ((2, TO_END),), ()
        if code in (_PLUS_READ, _PLUS_WRITE) and (
            byte_at(data, 2) or in_trailers(byte_at(data, 1), 1)
        ):
            return ((4, TO_END),), ((0, TO_END),)  # a key, a configuration block or a trailer
        return in_zlg_command(code, data)
