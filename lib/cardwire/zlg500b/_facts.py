"""What recovery and card selection need to know about the ZLG500B."""

from .. import const
from .._reader import VARIABLE

_TYPING = const(0)
if _TYPING:
    from .._reader import Reader
    from .._types import Request

_INFO_SIZE = const(9)

PING = (0x4F | VARIABLE, 64)  # GetInfo
HALT = (0x45, 0)
FIND_AWAKE = (0x41, 2, 0)
END_MARKER = b"\x03"
NAK = None
RESET_LEVEL = 1
KEY_SLOTS = 16
OPTIONAL = (0x74, 0x75, 0x76)  # long UIDs and the Ultralight write


def is_ping_reply(reader: "Reader", abandoned: "Request") -> bool:
    """Say whether the last reply is surely GetInfo's, and not the abandoned request's."""
    could_be_either = abandoned[0] & VARIABLE or abandoned[1] == _INFO_SIZE
    return len(reader._reply()) == _INFO_SIZE and not could_be_either
