"""Buses and pins on CircuitPython."""

import busio
import microcontroller
from digitalio import DigitalInOut, Pull

import cardwire_wiring as wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Pin:
    """A DigitalInOut with machine.Pin's `value()`, so that programs need not know the runtime."""

    def __init__(self, pin: microcontroller.Pin) -> None:
        self.line = DigitalInOut(pin)

    def value(self, level: "int | None" = None) -> int:
        """Return the level, after setting it if one is given."""
        if level is not None:
            self.line.value = bool(level)
        return int(self.line.value)


class Watchdog:
    """Resets the board when `feed()` has not been called for `ms`, if the port has a watchdog."""

    def __init__(self, ms: int) -> None:
        self.caused_reset = microcontroller.cpu.reset_reason == microcontroller.ResetReason.WATCHDOG
        self._ms = ms
        self._timer: "Any" = microcontroller.watchdog

    def feed(self) -> None:
        """Start the watchdog, or put the reset off."""
        if self._timer:
            if self._timer.mode is None:
                from watchdog import WatchDogMode  # type: ignore[import-not-found]

                self._timer.timeout = self._ms / 1000
                self._timer.mode = WatchDogMode.RESET
            self._timer.feed()

    def stop(self) -> None:
        """Stop it."""
        if self._timer:
            self._timer.mode = None

    def reset(self) -> None:
        """Reset the board now."""
        microcontroller.reset()


def uart(baudrate: int, buffer_bytes: int, rs485: bool) -> "tuple[busio.UART, None]":
    """Return the UART, and no direction pin: busio switches that itself."""
    return busio.UART(
        wiring.TX,
        wiring.RX,
        baudrate=baudrate,
        receiver_buffer_size=buffer_bytes,
        rs485_dir=wiring.DIRECTION if rs485 else None,
    ), None


def i2c(hertz: int) -> busio.I2C:
    """Return the I2C bus."""
    return busio.I2C(wiring.SCL, wiring.SDA, frequency=hertz)


def input_pin(pin: microcontroller.Pin) -> Pin:
    """Return an input with a pull-up."""
    result = Pin(pin)
    result.line.switch_to_input(Pull.UP)
    return result


def edge_counter(pin: microcontroller.Pin) -> "Any":
    """Return a counter of falling edges, with a pull-up. An RP2040 needs an odd pin for it."""
    import countio  # type: ignore[import-not-found]

    return countio.Counter(pin, edge=countio.Edge.FALL, pull=Pull.UP)


def output_pin(pin: microcontroller.Pin, level: bool) -> Pin:
    """Return an output that has `level` from its first moment."""
    result = Pin(pin)
    result.line.switch_to_output(level)
    return result
