"""What the ZLG500B's status codes mean."""

UNKNOWN_COMMAND = ()
# A poll that ends in one of these met a card that it could not read, not a broken reader.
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
