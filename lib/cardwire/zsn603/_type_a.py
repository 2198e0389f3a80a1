"""The ISO 14443-3A commands, which the ZSN603 has in two of its classes."""

from .. import _checks, _zlg_commands, const
from .._command import ONCE, slow
from .._controls import flag
from .._native import Native, byte
from .._reader import VARIABLE

_TYPING = const(0)
if _TYPING:
    from .._reader import Card
    from .._types import Result

_RESET_FIELD = 0x4C | slow(255)
_ACTIVATE = 0x4D | VARIABLE
_MOST_DATA = const(272)
_FWT_STEP_US = const(302)


class TypeA(Native):
    """What `Mifare` and `Iso14443` have in common."""

    _PACKAGE = "zsn603"
    _EXCHANGE = 0

    request = _zlg_commands.request
    anticollision = _zlg_commands.anticollision
    select = _zlg_commands.select
    halt = _zlg_commands.halt

    def reset_field(self, ms: int) -> "Result[None]":
        """Switch the field off for that long, or with 0 until the next request."""
        return self._card("resetting the field", (self._CLASS | _RESET_FIELD, 0, byte("ms", ms)))

    def activate(self, wake: bool = True) -> "Result[Card | None]":
        """Select and return a Type A card, or None. `wake` reaches halted cards too."""
        request = self._CLASS | _ACTIVATE, 14, 0, _zlg_commands.request_code(wake)
        return self._find(request, self._activated)

    def exchange(
        self, frame: bytes, *, crc: bool = True, fwi: int = 4, wtxm: int = 0
    ) -> "Result[bytes]":
        """Send the card any frame, once and unguarded, and return its answer.

        The chip waits 302 µs times 2 to the power `fwi`, times `wtxm` if that is not 0.
        """
        frame = _checks.data("frame", frame, 1, _MOST_DATA - 2)
        _checks.number("fwi", fwi, 0, 15)
        options = _checks.number("wtxm", wtxm, 0, 59) << 2 | flag("crc", crc)
        flags = ONCE | VARIABLE | slow((_FWT_STEP_US << fwi) // 1000 * max(wtxm, 1))
        request = self._EXCHANGE | flags, _MOST_DATA, frame, options, fwi
        return self._card("the exchange", request, bytes)
