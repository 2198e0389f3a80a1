"""What recovery and card selection need to know about the JMY602A."""

from .. import const
from .._reader import VARIABLE

_TYPING = const(0)
if _TYPING:
    from .._reader import Reader
    from .._types import Request

PING = (0x10 | VARIABLE, 64)  # read the product information
HALT = (0x28, 0)
FIND_AWAKE = (0x20 | VARIABLE, 13, 1)
END_MARKER = None
NAK = None
KEY_SLOTS = 32
OPTIONAL = ()


def is_ping_reply(reader: "Reader", abandoned: "Request") -> bool:
    """Say whether the last reply is surely this ping's. Replies name their command."""
    return bool(abandoned[0] != PING[0])
