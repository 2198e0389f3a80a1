"""The requests behind the ZLG600A-DCP's controls."""

from .. import _checks, const
from .._command import slow
from .._controls import name_and_version

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._types import Request

_BEEP = const(0x3113)
_LED = const(0x3114)
_GREEN = const(0x80)
_RED = const(0x40)
_MAKER_TEXT_AT = const(17)

HIGHEST_CODE = 0xFFFF
MOST_SENT = MOST_RECEIVED = 263


def describe(raw: bytes) -> "tuple[str, str]":
    """Return the name and the version in the maker's text."""
    return name_and_version(raw[_MAKER_TEXT_AT:])


def beep(ms: int, count: int) -> "Request":
    """Beep. The pause is not documented, so the deadline allows one as long as the beep."""
    _checks.number("ms", ms, 1, 0xFFFF)
    _checks.number("count", count, 1, 255)
    return _BEEP | slow(2 * ms * count), 0, ms >> 8, ms & 0xFF, count


def led(reader: "Any", on: int, colour: str) -> "Request":
    """Switch one LED. The command sets both, so the other's state is remembered."""
    bit = _GREEN if colour == "green" else _RED
    reader._leds = getattr(reader, "_leds", 0) & ~bit | bit * on
    return _LED, 0, reader._leds
