"""What recovery and card selection need to know about the ZLG600A-DCP."""

from .. import const
from .._reader import VARIABLE

_TYPING = const(0)
if _TYPING:
    from .._reader import Reader
    from .._types import Request

PING = (0x3111 | VARIABLE, 263)  # read the version
HALT = FIND_AWAKE = None
END_MARKER = b"\x03"
NAK = b"\x15"  # alone on the line, it proves that the command was not run
RESET_LEVEL = 0
KEY_SLOTS = 0
OPTIONAL = ()


def is_ping_reply(reader: "Reader", abandoned: "Request") -> bool:
    """Say whether the last reply is surely the version, and not the abandoned request's."""
    reply = reader._reply()
    return abandoned[0] != PING[0] and len(reply) > 16 and len(reply) == 17 + reply[16]
