"""The constructor's keywords, and the choice of a link for the bus."""

import sys

from . import _load, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

_RANGES = {"timeout_ms": (1, 60_000), "retries": (0, 100), "address": (1, 0x7F)}
_WIRING = {
    "zlg600dcp": ("reset",),
    "mifare522": (),
    "zlg500b": ("reset", "direction", "handshake"),
    "zsn603": ("address", "irq", "reset"),
    "jmy602a": ("address", "irq"),
}


def _pin(name: str, pin: "Any") -> "Any":
    """Return a function that reads a machine.Pin or a DigitalInOut, or sets it to a level."""
    if not hasattr(pin, "value"):
        raise ValueError("%s must be a machine.Pin or a DigitalInOut, not a pin number" % name)
    if callable(pin.value):
        return pin.value
    return lambda level=None: pin.value if level is None else setattr(pin, "value", bool(level))


def connect(reader: "Any", bus: "Any", *, trace: "Any" = None, **options: "Any") -> "Any":
    """Apply the keywords to `reader`, and return its link."""
    # This runs once for a reader, so let the collector have the module afterwards.
    if sys.modules.pop(__name__, None):
        delattr(sys.modules["cardwire"], "_options")
    package = reader._PACKAGE
    wiring = {name: value for name, value in options.items() if value is not None}
    for name, value in wiring.items():
        if name not in _WIRING[package] + ("timeout_ms", "retries"):
            raise ValueError("the %s has no use for %s=" % (type(reader).__name__, name))
        if name in _RANGES:
            low, high = _RANGES[name]
            if type(value) is not int or not low <= value <= high:
                raise ValueError("%s must be an integer from %d to %d" % (name, low, high))
            setattr(reader, "_" + name, value)
        elif name != "handshake":
            setattr(reader, "_" + name, _pin(name, value))
    if "reset" in wiring:
        # The pin may be holding the module in reset. Recovery pulses it before the first command.
        reader._unsettled = True
        reader._request = _load(package + "._facts").PING

    if hasattr(bus, "writeto") and "address" in _WIRING[package]:
        link = _load(package + "._i2c").Link(reader, bus, reader._irq if "irq" in wiring else None)
    elif hasattr(bus, "writeto") or not (hasattr(bus, "readinto") and hasattr(bus, "write")):
        raise ValueError("bus must be a UART or a Serial; or I2C, for a ZSN603 or a JMY602A")
    elif wiring.get("handshake") or "direction" in wiring:
        direction = reader._direction if "direction" in wiring else None
        link = _load(package + "._line").Link(reader, bus, direction, wiring.get("handshake"))
    else:
        link = _load("_reader").Link(reader, bus)

    if trace is not None:
        if not callable(trace):
            raise ValueError("trace must be a function of (direction, text), such as print")
        _load("_trace").attach(reader, link, trace)
    return link
