"""The ZLG600's frames: the ZSN603's commands, in the Mifare522's frame or in the ZSN603's."""

from dataclasses import replace

from cardwire import ZLG600

from . import mifare522, zsn603
from .fields import baud_rate, choice
from .protocol import Command, Protocol

_DEVICE_CLASS, _CONTACT_CLASS = 1, 5
_ONLY_ON_A_ZSN603 = ("set_address", "led", "beep")

_MODE = (choice("bus", {0: "detected after power-on", 1: "I2C", 2: "UART"}), zsn603.ADDRESS)
_DEVICE = {
    **{
        code: command
        for code, command in zsn603.PROTOCOL.commands[_DEVICE_CLASS].items()
        if command.name not in _ONLY_ON_A_ZSN603
    },
    0x48: Command("set_baud_rate", (baud_rate(dict(enumerate(ZLG600.dialect.RATES))),)),
    0x4B: Command("set_frame_format", (choice("saved format", {0: "short", 1: "long"}),)),
    0x55: Command("set_mode", _MODE),
    0x56: Command("get_mode", (), _MODE),
}

_SAM_RATE = (baud_rate({0x11: 9600, 0x13: 38400}),)
_CONTACT = {
    **zsn603.PROTOCOL.commands[_CONTACT_CLASS],
    0x41: Command("sam_reset_with_pps", _SAM_RATE, zsn603.RESET_ANSWER),
    0x43: Command("sam_cold_reset", _SAM_RATE, zsn603.RESET_ANSWER),
    0x44: Command("sam_warm_reset", _SAM_RATE, zsn603.RESET_ANSWER),
}

_COMMANDS = {**zsn603.PROTOCOL.commands, _DEVICE_CLASS: _DEVICE, _CONTACT_CLASS: _CONTACT}
# No source lists its statuses, so those of both its siblings are named.
_STATUSES = {**mifare522.PROTOCOL.statuses, **zsn603.PROTOCOL.statuses}
_LONG = replace(zsn603.PROTOCOL, commands=_COMMANDS, statuses=_STATUSES)


def _long_if_it_is(frame: bytes) -> Protocol | None:
    """Tell the two frames apart. A short one has its class where a long one has a slot of 0."""
    has_no_class = frame[1:2] == b"\0"
    has_long_length = len(frame) == _LONG.frame_size(frame) and frame[0] != len(frame)
    return _LONG if has_no_class or has_long_length else None


_CALL = "a call, which shows the module the baud rate when it is sent twice"

PROTOCOL = replace(
    mifare522.PROTOCOL,
    commands=_COMMANDS,
    statuses=_STATUSES,
    signals={
        "host": {b"\x20": _CALL, b"\x20\x20": _CALL},
        "reader": {b"\x06": "the module has detected the baud rate"},
    },
    variant=_long_if_it_is,
)
