"""What recovery, error messages and card selection need to know about the Mifare522.

The status codes are those of its sibling, the ZLG522S.
"""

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
UNKNOWN_COMMAND = (0xF0, 0xD9, 0x9C)
GARBLED = (0xFF, 0xFE, 0xFD, 0xFC, 0xFB, 0xFA, 0xD5)

STATUS = {
    0xFF: "no answer from a card",
    0xFE: "CRC error",
    0xFD: "parity error",
    0xFC: "wrong bit count",
    0xFB: "framing error",
    0xFA: "collision",
    0xF8: "write denied",
    0xF6: "protocol error",
    0xF2: "bad parameter",
    0xF1: "bad parameter",
    0xEE: "bad format",
    0xEC: "authentication failed",
    0xEB: "the card said no",
    0xE6: "bad UID check byte",
    0xD7: "no RF field",
    0xD5: "no card",
    0xC3: "not a value block",
}


def is_ping_reply(reader: "Reader", abandoned: "Request") -> bool:
    """Say whether the last reply is surely the version. Its sequence number has shown that."""
    return True
