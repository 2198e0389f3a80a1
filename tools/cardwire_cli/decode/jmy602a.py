"""The JMY602A's frames. A reply repeats its command's code, inverted if the command failed."""

from .card_fields import (
    AMOUNT,
    APDU,
    APDU_RESPONSE,
    ATQA,
    ATR,
    ATS,
    BLOCK,
    BLOCK_READ,
    BLOCK_WRITTEN,
    BLOCKS_READ,
    BLOCKS_WRITTEN,
    COUNT,
    KEY,
    KEY_SLOT,
    PAGE,
    PAGE_WRITE,
    SAK,
    TARGET,
    VALUE,
    trailer_keys,
    uid_words,
)
from .fields import Field, baud_rate, choice, counted, flags, number, rest, text
from .protocol import CODE, SUCCESS, Command, FrameError, Protocol, Sender, xor_checksum

_FAILURE = 1
_INVERTED = 0x80  # No command has this bit, so every inverted one does.
_FOREIGN_HEADER = b"\xaa\xbb"


def _key_words(value: bytes) -> str:
    source = f"stored in slot {value[0] >> 2 & 0x1F}" if value[0] & 2 else "given here"
    return f"key {'AB'[value[0] & 1]}, {source}"


def _frame_size(frame: bytes) -> int:
    if frame.startswith(_FOREIGN_HEADER):
        raise FrameError("drop the AA BB: the manual prints it twice, but frames have no header")
    return frame[0] + 1


def _route(frame: bytes, sender: Sender) -> tuple[int, int] | None:
    code = frame[1]
    if code & _INVERTED:
        return (code ^ 0xFF, _FAILURE) if sender == "reader" else None
    return code, code if sender == "host" else SUCCESS


_KEY_TYPE = Field("key type", 1, _key_words)
_BLOCK_KEY = (_KEY_TYPE, BLOCK, KEY)
_BLOCKS_KEY = (_KEY_TYPE, BLOCK, COUNT, KEY)
_EEPROM_RANGE = (number("address", 2, "big"), number("size"))
_BAUD_RATE = baud_rate({0: 19200, 1: 115200})
_SAM_RATE = baud_rate({0: 9600, 1: 19200, 2: 38400, 4: 55800, 5: 57600})
_I2C_ADDRESS = Field("I2C address", 1, lambda value: f"7-bit address 0x{value[0] >> 1:02X}")
_MULTI_CARD = choice("multi-card", {0: "off", 1: "on"})
_INTERVAL = Field("interval", 1, lambda value: f"{value[0] * 10} ms")
_PRODUCT = (
    text("name", 8),
    text("version", 4),
    text("date", 8),
    _BAUD_RATE,
    Field("reserved"),
    _I2C_ADDRESS,
    _MULTI_CARD,
    Field("reserved", 2),
    _INTERVAL,
    Field("further settings", rest()),
)
_COMMANDS = {
    0x10: Command("device_info", (), _PRODUCT),
    0x11: Command("set_mode", (flags("on", {1: "antenna", 2: "auto-detect"}, "nothing"),)),
    0x12: Command("idle", (Field("any byte"),)),
    0x15: Command("read_eeprom", _EEPROM_RANGE, (Field("data", rest(at_least=1)),)),
    0x16: Command("write_eeprom", (*_EEPROM_RANGE, Field("data", counted("size")))),
    0x17: Command("set_baud_rate", (_BAUD_RATE,)),
    0x19: Command("set_address", (_I2C_ADDRESS,)),
    0x1A: Command("set_multi_card", (_MULTI_CARD,)),
    0x1C: Command("set_detect_interval", (_INTERVAL,)),
    0x20: Command(
        "request",
        (choice("mode", {0: "all cards", 1: "idle cards"}),),
        (Field("UID", rest(but=3, at_least=4), uid_words), ATQA, SAK),
    ),
    0x21: Command("read", _BLOCK_KEY, (BLOCK_READ,)),
    0x22: Command("write", (*_BLOCK_KEY, BLOCK_WRITTEN)),
    0x23: Command("set_value", (*_BLOCK_KEY, VALUE)),
    0x24: Command("get_value", _BLOCK_KEY, (VALUE,)),
    0x25: Command("increment", (*_BLOCK_KEY, AMOUNT)),
    0x26: Command("decrement", (*_BLOCK_KEY, AMOUNT)),
    0x27: Command("copy_value", (_KEY_TYPE, BLOCK, TARGET, KEY)),
    0x28: Command("halt"),
    0x29: Command(
        "read_sector", (_KEY_TYPE, number("sector"), KEY), (Field("data", 64, secret=trailer_keys),)
    ),
    0x2A: Command("read_blocks", _BLOCKS_KEY, (BLOCKS_READ,)),
    0x2B: Command("write_blocks", (*_BLOCKS_KEY, BLOCKS_WRITTEN)),
    0x2D: Command("load_key", (KEY_SLOT, KEY)),
    0x30: Command("rats", (), (ATS,)),
    0x31: Command("apdu", APDU, APDU_RESPONSE),
    0x41: Command("read_pages", (PAGE,), (Field("data", 16),)),
    0x42: Command("write_page", PAGE_WRITE),
    0x50: Command("set_sam_reset_rate", (_SAM_RATE,)),
    0x51: Command("sam_reset", (), (ATR,)),
    0x52: Command("set_sam_rate", (_SAM_RATE,)),
    0x53: Command("sam_apdu", APDU, APDU_RESPONSE),
}

PROTOCOL = Protocol(
    header=(number("length"), Field(CODE)),
    frame_size=_frame_size,
    checksum=xor_checksum,
    route=_route,
    commands={code: {code: command} for code, command in _COMMANDS.items()},
    statuses={_FAILURE: "failed; this module gives no reason"},
)
