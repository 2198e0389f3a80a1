"""The requests that reach a CPU card or a SAM."""

from .. import const
from .._reader import VARIABLE
from .._sending import set_up
from ..errors import CardGone

_TYPING = const(0)
if _TYPING:
    from .._reader import Card, Reader
    from .._types import Request, Steps

_SET_PROTOCOL = const(0x0144)
_SAM_APDU = const(0x0542)
_COLD_RESET = const(0x0543)
_RATS = const(0x0645)
_CARD_APDU = const(0x0648)
_ACTIVATE_B = const(0x064E)
_TYPE_B = const(0x04)
_ALL_B_CARDS = const(0x08)
_ANY_FAMILY = const(0)
_CID = const(0)
_MOST_DATA = const(272)
_START_MS = const(6)  # a card has 5 ms to get ready for the other type's requests

SAM_SLOTS = 1
LONGEST_APDU = 261
ATR_AT = 16  # behind reserved bytes
NOT_SENT = (0x15, 0x16, 0x17)  # the command was not understood
RATS = (_RATS | VARIABLE, _MOST_DATA, _CID)


def reset_sam(slot: int) -> "Request":
    """Power the SAM up."""
    return _COLD_RESET | VARIABLE, _MOST_DATA


def apdu(slot: "int | None", command: bytes, flags: int) -> "Request":
    """Send an APDU to the SAM, or with no slot to the card in the field."""
    return (_CARD_APDU if slot is None else _SAM_APDU) | VARIABLE | flags, _MOST_DATA, command


def reopen_type_b(reader: "Reader", card: "Card") -> "Steps[bytes]":
    """Restart this Type B card, which a poll cannot find, and return its ATQB."""
    for _ in range(2):  # the repeat after a lost reply finds the card in its session, and fails
        yield from set_up(reader)
        yield _SET_PROTOCOL, 0, _TYPE_B
        yield _START_MS
        status = yield _ACTIVATE_B | VARIABLE, _MOST_DATA, _ALL_B_CARDS, _ANY_FAMILY
        if not status and bytes(reader._reply()[:4]) == card.uid:
            reader._selected = card.uid
            return bytes(reader._reply())
    raise CardGone("the card left the field, or another has taken its place", status or None)
