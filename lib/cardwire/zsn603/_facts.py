"""What recovery and card selection need to know about the ZSN603."""

from .. import const
from .._reader import VARIABLE

_TYPING = const(0)
if _TYPING:
    from .._reader import Reader
    from .._types import Request

PING = (0x0141 | VARIABLE, 64)  # read the device's name
HALT = (0x0244, 0)
FIND_AWAKE = (0x024D | VARIABLE, 14, 0, 0x26)
END_MARKER = None
NAK = None
RESET_LEVEL = 0
KEY_SLOTS = 16
OPTIONAL = ()


def is_ping_reply(reader: "Reader", abandoned: "Request") -> bool:
    """Say whether the last reply is surely the version. Its sequence number has shown that."""
    return True
