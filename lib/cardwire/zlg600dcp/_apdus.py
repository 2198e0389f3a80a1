"""The requests that reach a CPU card or a SAM."""

from .. import const
from .._reader import VARIABLE

_TYPING = const(0)
if _TYPING:
    from .._types import Request

_POWER_ON = const(0x3222)
_APDU = const(0x3226)
_FIRST_SAM = const(0x10)
_CONTACTLESS = const(0xFF)
_MOST_DATA = const(263)

SAM_SLOTS = 2
LONGEST_APDU = 261
ATR_AT = 1  # behind the protocol's number
NOT_SENT = (0x2001, 0x2003, 0x2004, 0x3001)  # no such slot, or no power in it
RATS = None  # a poll opens the session, for Type A and Type B alike


def reset_sam(slot: int) -> "Request":
    """Power a SAM up, with no delay."""
    return _POWER_ON | VARIABLE, _MOST_DATA, 0, 0, _FIRST_SAM + slot


def apdu(slot: "int | None", command: bytes, flags: int) -> "Request":
    """Send an APDU to a SAM, or with no slot to the card in the field."""
    target = _CONTACTLESS if slot is None else _FIRST_SAM + slot
    return _APDU | VARIABLE | flags, _MOST_DATA, target, command
