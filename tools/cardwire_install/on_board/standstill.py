"""Keeps a board safe while its program is stopped: the relay's pin low, and the watchdog quiet."""

import os
import sys

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RP2040_WATCHDOG, _RP2350_WATCHDOG = 0x40058000, 0x400D8000  # their CTRL registers
_WATCHDOG_ENABLE = 1 << 30
_HOUR_MS = 3_600_000
_TERMINALS = ("door", "pile", "desk")
_START_OF_MAIN = 2048  # bytes, which is enough to hold its imports


def installed_terminal() -> str:
    """Return the kind of terminal that main.py starts, or nothing."""
    try:
        with open("main.py", "rb") as file:
            text = file.read(_START_OF_MAIN)
    except OSError:
        return ""
    for kind in _TERMINALS:
        if b"cardwire_terminal." + kind.encode() in text:
            return kind
    return ""


def hold_watchdog(may_start: bool) -> "machine.WDT | None":
    """Stop the watchdog, or return one that must be fed within each hour.

    An ESP32's cannot be stopped, and asking about it starts it. So that one is touched only if
    the caller says that it `may_start`.
    """
    if sys.platform == "rp2":
        is_rp2040 = "RP2040" in os.uname().machine
        machine.mem32[_RP2040_WATCHDOG if is_rp2040 else _RP2350_WATCHDOG] &= ~_WATCHDOG_ENABLE
    elif sys.platform == "esp32" and may_start:
        watchdog = machine.WDT(timeout=_HOUR_MS)
        watchdog.feed()
        return watchdog
    return None


def installed_wiring() -> "dict[str, Any]":
    """Return the names in the board's own wiring file, or none if it has no such file."""
    try:
        import cardwire_wiring
    except ImportError as error:
        if "cardwire_wiring" not in str(error):
            raise
        return {}
    return cardwire_wiring.__dict__


def switch_relay_off(wiring: "dict[str, Any]") -> None:
    """Set the relay's pin low. Only a terminal is sure to have a relay there."""
    pin = wiring.get("RELAY")
    if pin is not None and installed_terminal():
        machine.Pin(pin, machine.Pin.OUT, value=0)
    elif pin is not None:
        machine.Pin(pin).value(0)  # An input stays an input.
