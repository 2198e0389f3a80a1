"""The ZSN603's commands for a contact card, or SAM: class 5 of its manual."""

from .._core import R, const, operation
from .._core.controls import extra_time
from .._core.dialect import VARIABLE
from .._native import APDU_MS
from .._native.arguments import code_for
from ._commands import Zsn603Commands

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Result

_APDU = const(0x0542)
_COLD_RESET = 0x0543 | VARIABLE | extra_time(APDU_MS)
_WARM_RESET = 0x0544 | VARIABLE | extra_time(APDU_MS)
_POWER_OFF = const(0x0545)
_APDU_BY_PROTOCOL = {0: 0x0547, 1: 0x0548}
_RESERVED = const(16)  # bytes of no meaning before the ATR
_MOST_DATA = const(272)


def _atr(data: bytes) -> bytes:
    return data[_RESERVED:]


class Contact(Zsn603Commands[R]):
    """The contact-card commands of a ZSN603, or of an AsyncReader around one."""

    @operation
    def sam_reset(self) -> "Result[bytes]":
        """Power the card up, and return its ATR."""
        return self._send_to_sam(
            "resetting the SAM", (_COLD_RESET, _MOST_DATA) + self._extras.sam_rate, _atr
        )

    @operation
    def sam_warm_reset(self) -> "Result[bytes]":
        """Reset a card that has power, and return its ATR."""
        return self._send_to_sam(
            "resetting the SAM", (_WARM_RESET, _MOST_DATA) + self._extras.sam_rate, _atr
        )

    @operation
    def sam_off(self) -> "Result[None]":
        """Stop the card's power and clock."""
        return self._send_to_sam("switching the SAM off", (_POWER_OFF, 0))

    @operation
    def sam_apdu(
        self, apdu: bytes, *, protocol: "int | None" = None, slow_ms: int = APDU_MS
    ) -> "Result[bytes]":
        """Send an APDU, once, and return the response with its status word.

        The chip chooses T=0 or T=1 by the ATR, unless `protocol` is 0 or 1.
        """
        code = _APDU if protocol is None else code_for("protocol", protocol, _APDU_BY_PROTOCOL)
        return self._send_to_sam("the APDU", self._apdu_request(code, apdu, slow_ms), bytes)
