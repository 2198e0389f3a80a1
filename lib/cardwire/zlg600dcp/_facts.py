"""What recovery, error messages and card selection need to know about the ZLG600A-DCP."""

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
OPTIONAL = UNKNOWN_COMMAND = ()
GARBLED = (0x3005, 0x3006, 0x3007)

STATUS = {
    0x0001: "rate not supported",
    0x1001: "no slot for contact user cards",
    0x1002: "contact card not inserted",
    0x1004: "contact card not powered",
    0x1005: "contact card did not power up",
    0x1007: "bad data from the contact card",
    0x2001: "no SAM support",
    0x2002: "SAM did not power up",
    0x2003: "no such slot",
    0x2004: "SAM not powered",
    0x2006: "no answer from the SAM",
    0x2007: "bad data from the SAM",
    0x3001: "no contactless support",
    0x3005: "activation failed",
    0x3006: "no card in time",
    0x3007: "card operation failed",
}


def is_ping_reply(reader: "Reader", abandoned: "Request") -> bool:
    """Say whether the last reply is surely the version, and not the abandoned request's."""
    reply = reader._reply()
    return abandoned[0] != PING[0] and len(reply) > 16 and len(reply) == 17 + reply[16]
