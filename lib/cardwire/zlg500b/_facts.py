"""What recovery, error messages and card selection need to know about the ZLG500B."""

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
UNKNOWN_COMMAND = ()
GARBLED = (1, 2, 5, 8, 11, 12, 24)

STATUS = {
    1: "no card",
    2: "CRC error",
    3: "value overflow",
    4: "authentication failed",
    5: "parity error",
    6: "communication error",
    8: "bad UID",
    10: "not authenticated",
    11: "wrong bit count",
    12: "wrong byte count",
    14: "transfer failed",
    15: "write failed",
    16: "increment failed",
    17: "decrement failed",
    18: "read failed",
    24: "collision",
    30: "interrupted",
}


def is_ping_reply(reader: "Reader", abandoned: "Request") -> bool:
    """Say whether the last reply is surely GetInfo's, and not the abandoned request's."""
    could_be_either = abandoned[0] & VARIABLE or abandoned[1] == _INFO_SIZE
    return len(reader._reply()) == _INFO_SIZE and not could_be_either
