"""The requests that reach a CPU card or a SAM."""

from .. import const
from .._reader import VARIABLE

_TYPING = const(0)
if _TYPING:
    from .._types import Request

_RATS = const(0x30)
_CARD_APDU = const(0x31)
_RESET_SAM = const(0x51)
_SAM_APDU = const(0x53)
_MOST_DATA = const(251)
_LONGEST_ATR = const(33)

SAM_SLOTS = 1
LONGEST_APDU = _MOST_DATA
ATR_AT = 0
NOT_SENT = ()  # a failure carries no reason
RATS = (_RATS | VARIABLE, _MOST_DATA)


def reset_sam(slot: int) -> "Request":
    """Reset the SAM, at the rate that the module has been given."""
    return _RESET_SAM | VARIABLE, _LONGEST_ATR


def apdu(slot: "int | None", command: bytes, flags: int) -> "Request":
    """Send an APDU to the SAM, or with no slot to the card in the field."""
    return (_CARD_APDU if slot is None else _SAM_APDU) | VARIABLE | flags, _MOST_DATA, command
