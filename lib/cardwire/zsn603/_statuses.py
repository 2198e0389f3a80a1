"""What the ZSN603's status codes mean."""

UNKNOWN_COMMAND = ()
# A poll that ends in one of these met a card that it could not read, not a broken reader.
GARBLED = (0x18,)

STATUS = {
    0x15: "unknown class of command",
    0x16: "unknown command",
    0x17: "bad parameter",
    0x18: "could not be carried out",
}
