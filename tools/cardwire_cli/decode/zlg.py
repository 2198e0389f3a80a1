"""The commands that the ZLG600A-DCP, the Mifare522 and the ZSN603 inherit from one family."""

from .card_fields import (
    AMOUNT,
    ATQA,
    BLOCK,
    BLOCK_READ,
    BLOCK_WRITTEN,
    KEY_SLOT,
    PAGE_WRITE,
    SAK,
    TARGET,
    UID,
    VALUE,
    everything,
)
from .fields import Field, choice, number, optional, rest, text
from .protocol import Command

_AES_KEY_SIZE = 16

KEY_TYPE = choice("key type", {0x60: "key A", 0x61: "key B"})
REQUEST_MODE = choice("mode", {0x26: "idle cards", 0x52: "all cards"})
LEVEL = choice("level", {0x93: "cascade 1", 0x95: "cascade 2", 0x97: "cascade 3"})
KNOWN_BITS = number("known bits")
OPERATION = choice("operation", {0xC0: "decrement", 0xC1: "increment", 0xC2: "restore"})
CLASSIC_OR_AES_KEY = Field(
    "key", lambda seen, left: _AES_KEY_SIZE if left >= _AES_KEY_SIZE else 6, secret=everything
)

DEVICE = {
    0x41: Command("device_info", (), (text("version", rest(at_least=1)),)),
    0x42: Command("configure"),
    0x43: Command("close"),
    0x45: Command("load_key", (KEY_TYPE, KEY_SLOT, CLASSIC_OR_AES_KEY)),
}
TYPE_A = {
    0x41: Command("request", (REQUEST_MODE,), (ATQA,)),
    0x42: Command("anticollision", (LEVEL, KNOWN_BITS, *optional(Field("known UID", 4))), (UID,)),
    0x43: Command("select", (LEVEL, UID), (SAK,)),
    0x44: Command("halt"),
}
CLASSIC = {
    0x46: Command("authenticate", (KEY_TYPE, UID, CLASSIC_OR_AES_KEY, BLOCK)),
    0x47: Command("read", (BLOCK,), (BLOCK_READ,)),
    0x48: Command("write", (BLOCK, BLOCK_WRITTEN)),
    0x4A: Command("change_value", (OPERATION, BLOCK, AMOUNT, TARGET)),
}
VALUES = {
    0x50: Command("set_value", (BLOCK, VALUE)),
    0x51: Command("get_value", (BLOCK,), (VALUE,)),
}
MIFARE = {
    **TYPE_A,
    **CLASSIC,
    0x45: Command("authenticate_stored", (KEY_TYPE, UID, KEY_SLOT, BLOCK)),
    0x49: Command("write_page", PAGE_WRITE),
}
