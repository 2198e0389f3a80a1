"""The rest of the ZLG600A-DCP's dialect. _core/extras.py documents each member."""

from .._core import check_int, const
from .._core.dialect import SECOND, VARIABLE
from .._core.extras import Extras

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.secrets import Secrets
    from .._core.types import Request

_BEEP = const(0x3113)
_LED = const(0x3114)
_POWER_ON = const(0x3222)
_MOST_DATA = const(263)
_FIRST_SAM = const(0x10)
_CONTACTLESS = const(0xFF)
_GREEN = const(0x80)
_RED = const(0x40)

_APDU = const(0x3226)


class Zlg600dcpExtras(Extras):
    """What this module can do beyond polls and Classic cards."""

    NOT_SENT = (0x2001, 0x2003, 0x2004, 0x3001)
    SAM_SLOTS = 2
    ATR_AT = 1  # behind the protocol's number
    _leds = 0

    def beep(self, ms: int, count: int) -> "Request":
        # The pause is not documented, so the deadline allows one as long as the beep.
        seconds = 2 * check_int("ms", ms, 1, 0xFFFF) * check_int("count", count, 1, 255) // 1000
        return _BEEP | (seconds + 1) * SECOND, 0, ms >> 8, ms & 0xFF, count

    def led(self, on: int, colour: str) -> "Request":
        bit = _GREEN if colour == "green" else _RED
        self._leds = self._leds & ~bit | bit * on  # the command sets both
        return _LED, 0, self._leds

    def apdu(self, slot: "int | None", data: bytes) -> "Request":
        target = _CONTACTLESS if slot is None else _FIRST_SAM + slot
        return _APDU | VARIABLE, _MOST_DATA, target, data

    def reset_sam(self, slot: int) -> "Request":
        return _POWER_ON | VARIABLE, _MOST_DATA, 0, 0, _FIRST_SAM + slot  # with no delay

    def secrets(self, code: int, data: bytes) -> "Secrets":
        from .._core.secrets import in_apdu, in_zlg_command

        return in_apdu(data, 1) if code == _APDU else in_zlg_command(code, data)
