"""What the Mifare522's status codes mean.

They are those of its sibling, the ZLG522S.
"""

UNKNOWN_COMMAND = (0xF0, 0xD9, 0x9C)
# A poll that ends in one of these met a card that it could not read, not a broken reader.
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
