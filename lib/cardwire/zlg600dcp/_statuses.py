"""What the ZLG600A-DCP's status codes mean."""

UNKNOWN_COMMAND = ()
# A poll that ends in one of these met a card that it could not read, not a broken reader.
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
    0x3001: "contactless cards not supported",
    0x3005: "no card was activated",
    0x3006: "no card in time",
    0x3007: "card operation failed",
}
