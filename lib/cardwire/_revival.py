"""Brings back a module that has hung, or has restarted at its default baud rate."""

from . import _load, const
from ._recovery import attempt

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._types import Waits

# No manual gives either time; these leave a wide margin for a small microcontroller.
_RESET_PULSE_US = const(10_000)
_START_UP_US = const(300_000)


def revive(reader: "Any", facts: "Any") -> "Waits[bool]":
    """Pulse the reset pin, and repeat a change of baud rate that power-off undoes.

    Return whether there was a reset pin.
    """
    reset = getattr(reader, "_reset", None)
    if reset:
        try:
            reset(facts.RESET_LEVEL)
            yield _RESET_PULSE_US
        finally:
            reset(1 - facts.RESET_LEVEL)
        yield _START_UP_US
    change = getattr(reader, "_baud_change", None)
    if change:
        request, baudrate = change
        set_baudrate = _load("_serial").set_baudrate
        try:
            # To a module that has not restarted, this is only noise.
            set_baudrate(reader._link, reader._BAUDRATE)
            try:
                yield from attempt(reader, request)
            finally:
                reader._unsettled = True
                set_baudrate(reader._link, baudrate)
        except OSError as error:
            reader._error = error
    return bool(reset)
