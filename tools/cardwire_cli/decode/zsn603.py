"""The ZSN603's frames."""

from collections.abc import Iterable

from cardwire import ZSN603

from . import zlg
from .card_fields import (
    AMOUNT,
    APDU,
    APDU_RESPONSE,
    ATQA,
    ATR,
    ATS,
    BLOCK,
    BLOCK_READ,
    BLOCKS_READ,
    COUNT,
    FROM_CARD,
    KEY_SLOT,
    SAK,
    everything,
    to_card,
    uid_words,
    whole_blocks,
    written_keys,
)
from .fields import Field, Seen, baud_rate, choice, counted, flags, number, only_if, optional, rest
from .protocol import CODE, Command, Protocol, Sender, statuses_of

_PLUS_KEY_BLOCKS = range(0x4000, 0xB000)
_STORED_KEY, _GIVEN_KEY, _NO_KEY = b"E", b"F", b"\0"


def _plus_keys(seen: Seen, value: bytes) -> Iterable[int]:
    is_key = int.from_bytes(seen["block"], "little") in _PLUS_KEY_BLOCKS
    return everything(seen, value) if is_key else written_keys(seen, value)


def _plus_mode(mode: int) -> str:
    return ", ".join(
        (
            "no MAC on the command" if mode & 4 else "MAC on the command",
            "plain" if mode & 2 else "encrypted",
            "MAC on the reply" if mode & 1 else "no MAC on the reply",
        )
    )


def _route(frame: bytes, sender: Sender) -> tuple[int, int] | None:
    if sender != ("reader" if frame[0] & 1 else "host"):
        return None
    return frame[3], int.from_bytes(frame[4:6], "little")


ADDRESS = Field("address", 1, lambda value: f"7-bit address 0x{value[0] >> 1:02X}")
_DRIVERS = {0: "TX1 and TX2 in turn", 1: "TX1", 2: "TX2", 3: "TX1 and TX2"}
_ANTENNA = choice("antenna", _DRIVERS)
_EEPROM_RANGE = (number("EEPROM address"), number("size"))
_BEEP = Field("pattern", 1, lambda value: f"{value[0] & 0x0F} x {(value[0] >> 4) * 100} ms")
_DEVICE = {
    **zlg.DEVICE,
    0x44: Command("set_protocol", (choice("protocol", {0: "Type A", 4: "Type B"}),)),
    0x46: Command("write_register", (Field("register"), Field("value"))),
    0x47: Command("read_register", (Field("register"),), (Field("value"),)),
    0x48: Command("set_baud_rate", (baud_rate({0: 9600, 8: 2400, 9: 4800}),)),
    0x49: Command("set_antenna_mode", (_ANTENNA,)),
    0x4B: Command("set_antenna_channel", (number("channel"),)),
    0x4C: Command("set_address", (Field("new address", 1, ADDRESS.words),)),
    0x4D: Command("led", (choice("LED", {0: "off", 1: "on"}),)),
    0x4E: Command("beep", (_BEEP,)),
    0x62: Command("read_eeprom", _EEPROM_RANGE, (Field("data", rest(at_least=1)),)),
    0x63: Command("write_eeprom", (*_EEPROM_RANGE, Field("data", counted("size")))),
}

_CARD = (ATQA, SAK, number("UID length"), Field("UID", counted("UID length"), uid_words))
_DETECTED = optional(choice("found with", _DRIVERS), *_CARD, *optional(BLOCK_READ))
_AUTO_DETECT = (
    flags("on a card", {1: "send", 2: "interrupt", 4: "go on detecting", 8: "halt it"}, "nothing"),
    _ANTENNA,
    zlg.REQUEST_MODE,
    choice(
        "authentication", {_NO_KEY[0]: "none", _STORED_KEY[0]: "stored", _GIVEN_KEY[0]: "given"}
    ),
    *only_if(lambda seen, left: seen["authentication"] != _NO_KEY, zlg.KEY_TYPE),
    *only_if(lambda seen, left: seen["authentication"] == _STORED_KEY, KEY_SLOT),
    *only_if(lambda seen, left: seen["authentication"] == _GIVEN_KEY, zlg.CLASSIC_OR_AES_KEY),
    *only_if(lambda seen, left: seen["authentication"] != _NO_KEY, BLOCK),
)
_OFF_FOR = Field("off for", 1, lambda value: f"{value[0]} ms" if value[0] else "until a request")
_RESET_FIELD = Command("reset_field", (_OFF_FOR,))
_ACTIVATE = Command("activate", (Field("reserved"), zlg.REQUEST_MODE), _CARD)
_EXCHANGE = Command(
    "exchange",
    (
        to_card(but=2),
        Field("WTXM, CRC", 1, lambda value: f"{value[0] >> 2}, {'on' if value[0] & 1 else 'off'}"),
        Field("FWI", 1, lambda value: f"{302 << value[0]} us" if value[0] < 16 else None),
    ),
    (FROM_CARD,),
)
_MIFARE = {
    **zlg.MIFARE,
    **zlg.VALUES,
    0x4C: _RESET_FIELD,
    0x4D: _ACTIVATE,
    0x4E: Command("auto_detect", _AUTO_DETECT, _DETECTED),
    0x4F: Command("read_detected", (choice("then", {0: "stop", 1: "go on"}),), _DETECTED),
    0x53: Command("transceive", (number("size"), to_card()), (FROM_CARD,)),
    0x58: _EXCHANGE,
}

RESET_ANSWER = (Field("reserved", 16), ATR)
_CONTACT = {
    0x42: Command("sam_apdu", APDU, APDU_RESPONSE),
    0x43: Command("sam_cold_reset", (), RESET_ANSWER),
    0x44: Command("sam_warm_reset", (), RESET_ANSWER),
    0x45: Command("sam_power_off"),
    0x47: Command("sam_apdu_t0", APDU, APDU_RESPONSE),
    0x48: Command("sam_apdu_t1", APDU, APDU_RESPONSE),
}

_CID = number("CID")
_PUPI = Field("PUPI", 4)
_REQUEST_B = (choice("mode", {0: "idle cards", 8: "all cards"}), Field("AFI"))
_CARD_B = (_PUPI, Field("application data", 4), Field("protocol info", 4))
_ISO14443 = {
    **zlg.TYPE_A,
    0x45: Command("rats", (_CID,), (ATS,)),
    0x46: Command("pps", (choice("DSI, DRI", {0: "106 kbit/s"}),)),
    0x47: Command("deselect"),
    0x48: Command("apdu", APDU, APDU_RESPONSE),
    0x4C: _RESET_FIELD,
    0x4D: _ACTIVATE,
    0x4E: Command("activate_b", _REQUEST_B, _CARD_B),
    0x4F: Command("reset_field_b", (_OFF_FOR,)),
    0x50: Command("request_b", (*_REQUEST_B, number("slots")), _CARD_B),
    0x52: Command("attrib_b", (_PUPI, _CID, flags("protocol", {1: "ISO 14443-4"}, "none"))),
    0x53: Command("halt_b", (_PUPI,)),
    0x54: Command("read_id_card", _REQUEST_B, (Field("ID number", 8),)),
    0x4A: _EXCHANGE,
}

_PLUS_BLOCK = number("block", 2)
_KEY_ADDRESS = Field("key address", 2, lambda value: f"0x{value[::-1].hex().upper()}")
_AES_KEY = Field("key", 16, secret=everything)
_READ_MODE = choice("mode", {mode: _plus_mode(mode) for mode in range(0x30, 0x38)})
_WRITE_MODE = choice("mode", {mode: _plus_mode(mode) for mode in range(0xA0, 0xA4)})
_PLUS_DATA = Field("data", whole_blocks, secret=_plus_keys)
_PLUS_OPERATION = choice("operation", {0xB7: "increment", 0xB9: "decrement"})
_PLUS = {
    0x42: Command("plus_personalise", (_PLUS_BLOCK, Field("data", 16, secret=_plus_keys))),
    0x43: Command("plus_commit"),
    0x4A: Command("plus_first_auth", (_KEY_ADDRESS, _AES_KEY)),
    0x4B: Command("plus_first_auth_stored", (_KEY_ADDRESS, KEY_SLOT)),
    0x4C: Command("plus_following_auth", (_KEY_ADDRESS, _AES_KEY)),
    0x4D: Command("plus_following_auth_stored", (_KEY_ADDRESS, KEY_SLOT)),
    0x4E: Command("plus_reset_auth"),
    0x4F: Command("plus_read", (_READ_MODE, _PLUS_BLOCK, COUNT), (BLOCKS_READ,)),
    0x50: Command("plus_write", (_WRITE_MODE, _PLUS_BLOCK, COUNT, _PLUS_DATA)),
    0x53: Command(
        "plus_change_value", (_PLUS_OPERATION, _PLUS_BLOCK, number("target block", 2), AMOUNT)
    ),
}

PROTOCOL = Protocol(
    header=(
        ADDRESS,
        number("slot"),
        number("sequence"),
        choice("class", {1: "device", 2: "MIFARE", 5: "contact card", 6: "ISO 14443", 7: "Plus"}),
        Field(CODE, 2),
        number("length", 2),
    ),
    checksum_size=2,
    frame_size=lambda frame: int.from_bytes(frame[6:8], "little") + 10,
    checksum=lambda frame: (~sum(frame) & 0xFFFF).to_bytes(2, "little"),
    route=_route,
    commands={1: _DEVICE, 2: _MIFARE, 5: _CONTACT, 6: _ISO14443, 7: _PLUS},
    statuses=statuses_of(ZSN603),
)
