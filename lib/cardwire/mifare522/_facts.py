"""What recovery and card selection need to know about the Mifare522."""

from .. import const
from .._reader import VARIABLE

_TYPING = const(0)
if _TYPING:
    from .._reader import Reader
    from .._types import Request

PING = (0x0141 | VARIABLE, 66)  # read the device's name
HALT = (0x0244, 0)
FIND_AWAKE = (0x0241, 2, 0x26)
END_MARKER = b"\x03"
NAK = None
KEY_SLOTS = 16
OPTIONAL = (0x0145, 0x0245, 0x0249)  # stored keys and the Ultralight write


def is_ping_reply(reader: "Reader", abandoned: "Request") -> bool:
    """Say whether the last reply is surely the version. Its sequence number has shown that."""
    return True
