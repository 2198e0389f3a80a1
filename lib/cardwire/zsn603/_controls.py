"""The requests behind the ZSN603's controls."""

from .. import _checks, const
from .._command import slow
from .._controls import name_and_version
from .._zlg_keys import store_key  # noqa: F401

_TYPING = const(0)
if _TYPING:
    from .._reader import Reader
    from .._types import Request

_LED = const(0x014D)
_BEEP = const(0x014E)
_BEEP_STEP_MS = const(100)
_BEEP_PAUSE_MS = const(200)

DESELECT = (0x0647, 0)
HIGHEST_CODE = 0xFFFF
MOST_SENT = MOST_RECEIVED = 272

describe = name_and_version


def beep(ms: int, count: int) -> "Request":
    """Beep for whole tenths of a second."""
    steps = (_checks.number("ms", ms, 1, 15 * _BEEP_STEP_MS) - 1) // _BEEP_STEP_MS + 1
    _checks.number("count", count, 1, 7)
    return _BEEP | slow((steps * _BEEP_STEP_MS + _BEEP_PAUSE_MS) * count), 0, steps << 4 | count


def led(reader: "Reader", on: int, colour: str) -> "Request":
    """Switch the one LED."""
    return _LED, 0, on
