"""The reader and the pins of this board, so that a program is the same on every board.

What is connected where is in cardwire_wiring.py, a copy of one of the board files.
"""

import cardwire
import cardwire_wiring as wiring

try:
    from . import _machine as _port
except ImportError:
    from . import _busio as _port  # type: ignore[no-redef]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Each module's class, its baud rate as delivered, and its buses.
_MODULES = {
    "zlg600a-dcp": ("ZLG600DCP", 57600, ("uart",)),
    "mifare522": ("Mifare522", 9600, ("uart",)),
    "zlg500b": ("ZLG500B", 115200, ("uart", "rs485")),
    "zsn603": ("ZSN603", 9600, ("uart", "i2c")),
    "jmy602a": ("JMY602A", 19200, ("uart", "i2c")),
}
_BUFFER_BYTES = 512  # The longest frame is 282 bytes, more than any port's default buffer.
_I2C_HZ = 100_000  # The ZSN603 allows 300 kHz. Much slower, and a long frame times out on rp2.

_i2c: "Any" = None


def open_reader(
    name: str = wiring.READER, bus: str = wiring.BUS, *, baudrate: int = 0, **options: "Any"
) -> "Any":
    """Return the reader, on `bus` "uart", "i2c" or "rs485".

    Give `baudrate` if the module's was changed. Other keywords go to the reader's constructor.
    """
    global _i2c
    if name not in _MODULES:
        raise ValueError("the reader must be one of: " + ", ".join(sorted(_MODULES)))
    class_name, default_baudrate, buses = _MODULES[name]
    if bus not in buses:
        raise ValueError("the bus must be " + " or ".join(buses) + " for the " + name)
    reader_class = getattr(cardwire, class_name)
    if wiring.USE_IRQ:
        options["irq"] = _port.input_pin(wiring.IRQ)
    if wiring.USE_RESET:
        # Start released: the ZLG500B is reset by a high level, the others by a low one.
        options["reset"] = _port.output_pin(wiring.RESET, name != "zlg500b")
    if bus == "i2c":
        # Several readers may share the bus, and CircuitPython lets its pins be taken only once.
        _i2c = _i2c or _port.i2c(_I2C_HZ)
        return reader_class(_i2c, **options)
    uart, direction = _port.uart(baudrate or default_baudrate, _BUFFER_BYTES, bus == "rs485")
    if direction:
        options["direction"] = direction
    return reader_class(uart, **options)


def open_relay() -> "Any":
    """Return the relay's pin, switched off. `value(1)` energises it."""
    return _port.output_pin(wiring.RELAY, False)


def open_button() -> "Any":
    """Return the button's pin. `value()` is 0 while it is pressed."""
    return _port.input_pin(wiring.BUTTON)


def open_meter() -> "Any":
    """Return the energy meter's pin. `value()` is 0 during a pulse."""
    return _port.input_pin(wiring.METER)
