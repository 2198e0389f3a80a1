"""The requests behind the ZLG500B's controls."""

from .. import _checks, const
from .._command import slow

_TYPING = const(0)
if _TYPING:
    from .._types import Request
    from ..classic import Key

_LOAD_KEY = const(0x4C)
_BUZZER = const(0x60)
_KEY_B = const(0x04)
# The manual gives no units for the buzzer, so these two are guesses.
_BEEP_STEP_MS = const(10)
_PITCH = const(198)

HIGHEST_CODE = 0xFF
MOST_SENT = MOST_RECEIVED = 240  # what the reader's buffer holds

led = None  # it only shows whether the module is configured


def describe(raw: bytes) -> "tuple[str, str]":
    """Give the reply as hex, since its layout is not documented."""
    return "ZLG500B", "".join("%02X" % byte for byte in raw)


def buzzer(pitch: int, on: int, off: int, count: int) -> "Request":
    """Beep, in the module's own units. The deadline allows for twice the guessed step."""
    return _BUZZER | slow(2 * _BEEP_STEP_MS * (on + off) * count), 0, pitch, on, off, count


def beep(ms: int, count: int) -> "Request":
    """Beep, with pauses as long as the beeps."""
    steps = (_checks.number("ms", ms, 1, 255 * _BEEP_STEP_MS) - 1) // _BEEP_STEP_MS + 1
    return buzzer(_PITCH, steps, steps, _checks.number("count", count, 1, 255))


def key_mode(kind: str) -> int:
    """Return the byte that says whether a key is A or B."""
    if kind not in ("A", "B"):
        raise ValueError('kind must be "A" or "B"')
    return _KEY_B * (kind == "B")


def store_key(slot: int, key: "Key") -> "Request":
    """Store a key. Each slot holds one A and one B."""
    return _LOAD_KEY, 0, key_mode(key.kind), slot, key._secret
