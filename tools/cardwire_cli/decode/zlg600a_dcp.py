"""The ZLG600A-DCP's frames."""

from cardwire import ZLG600DCP

from . import zlg
from .card_fields import APDU, APDU_RESPONSE, ATR, uid_words
from .fields import Field, baud_rate, choice, counted, flags, number, optional, text
from .protocol import CODE, Command, Protocol, statuses_of, xor_checksum

_MIFARE_CLASS = 0x0200
_WAITS = {0: "do not wait", 0xFFFF: "until a card comes"}


def _wait_words(value: bytes) -> str:
    milliseconds = int.from_bytes(value, "big")
    return _WAITS.get(milliseconds, f"{milliseconds} ms")


_WAIT = Field("wait", 2, _wait_words)
_SLOT = choice("slot", {0x10: "SAM 1", 0x11: "SAM 2", 0xFF: "contactless card"})
_FEATURES = {
    0x80: "contact cards",
    0x40: "contactless cards",
    0x20: "PSAM",
    0x08: "LED",
    0x04: "buzzer",
    0x02: "display",
}
_VERSION = (
    Field("specification", 2),
    flags("features", _FEATURES, "none"),
    Field("reserved", 5),
    text("acquirer", 8),
    number("maker length"),
    text("maker", counted("maker length")),
)
_ACTIVATED = (
    choice("card type", {0x0A: "Type A", 0x1A: "MIFARE Classic", 0x0B: "Type B"}),
    number("UID length"),
    Field("UID", counted("UID length"), uid_words),
    *optional(number("ATR length"), Field("ATR", counted("ATR length"))),
)
_COMMANDS = {
    0x3001: Command(
        "set_baud_rate", (baud_rate({0: 9600, 1: 19200, 2: 38400, 3: 57600, 4: 115200}),)
    ),
    0x3111: Command("version", (), _VERSION),
    0x3113: Command("beep", (number("duration", 2, "big", "ms"), number("times"))),
    0x3114: Command("leds", (flags("lit", {0x80: "green", 0x40: "red"}, "neither"),)),
    0x3190: Command("field_on"),
    0x3191: Command("field_off"),
    0x3222: Command(
        "sam_power_on", (_WAIT, _SLOT), (choice("protocol", {0: "T=0", 1: "T=1"}), ATR)
    ),
    0x3223: Command("sam_power_off", (_SLOT,)),
    0x3224: Command("activate", (_WAIT,), _ACTIVATED),
    0x3226: Command("apdu", (_SLOT, *APDU), APDU_RESPONSE),
    **{_MIFARE_CLASS | code: command for code, command in (zlg.CLASSIC | zlg.VALUES).items()},
}

PROTOCOL = Protocol(
    start=b"\x02",
    header=(number("length", 2, "big"), Field(CODE, 2)),
    end=b"\x03",
    frame_size=lambda frame: int.from_bytes(frame[1:3], "big") + 5,
    checksum=lambda frame: xor_checksum(frame[3:]),
    route=lambda frame, sender: (0, int.from_bytes(frame[3:5], "big")),
    commands={0: _COMMANDS},
    statuses=statuses_of(ZLG600DCP),
    signals={"reader": {b"\x15": "NAK: the command had a bad checksum and was not run"}},
)
