"""The core: all that lies between a card class and the bus. docs/architecture.md describes it.

A command travels down through reader.py (which waits), exchange.py (which gets it answered), a
module's dialect (which frames it) and link.py (which moves the bytes).

This file has what every part needs, and what the three runtimes lack or do differently: the
time, stand-ins for the typing module, and checks of arguments.
"""

import time

try:
    from micropython import const as const
except ImportError:

    def const(value: "T") -> "T":  # type: ignore[misc]
        """Stand in for the MicroPython compiler's constant folding."""
        return value


TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Generic as Generic

    from .types import R as R
    from .types import T
    from .types import generic as generic
    from .types import operation as operation
else:
    # A board has no typing module. There `Generic[R]` is plain `object`.
    Generic, R = (object,), 0

    def generic(kind: type) -> "tuple[type]":
        """Let a base class be subscripted with R, in the same way."""
        return (kind,)

    def operation(method: object) -> object:
        """Mark a call for programs, whose result is awaited if its reader is an AsyncReader."""
        return method


_LONGEST_MS = const(86_400_000)  # a day, which is well inside what the tick counter can measure
_TICKS_MASK = const(0x1FFFFFFF)  # ticks wrap at 2**30 on MicroPython, and 2**29 on CircuitPython

if hasattr(time, "ticks_ms"):

    class clock:  # noqa: N801 - a namespace, at a third of a module's cost
        """The driver's only source of time. A test may replace `ticks_ms` and `sleep_us`."""

        ticks_ms: "Callable[[], int]" = time.ticks_ms  # type: ignore[assignment]

        @staticmethod
        def sleep_us(us: int) -> None:
            """Sleep for at least this long."""
            if us >= 1000:  # on the ESP32, sleep_us spins and holds the GIL
                time.sleep_ms(us // 1000)
            time.sleep_us(us % 1000)

else:

    class clock:  # type: ignore[no-redef]  # noqa: N801
        """The driver's only source of time. A test may replace `ticks_ms` and `sleep_us`."""

        try:
            # CircuitPython's monotonic() is a float that loses its milliseconds after an hour.
            from supervisor import ticks_ms  # type: ignore[misc]
        except ImportError:

            @staticmethod
            def ticks_ms() -> int:
                """Return a count of milliseconds."""
                return int(time.monotonic() * 1000)  # type: ignore[attr-defined]

        @staticmethod
        def sleep_us(us: int) -> None:
            """Sleep for at least this long."""
            # CircuitPython rounds to whole milliseconds, and would turn a short wait into none.
            time.sleep((us + 999) // 1000 / 1000)


def since(start: int) -> int:
    """Return the milliseconds since `clock.ticks_ms()` gave `start`, for up to six days."""
    return (clock.ticks_ms() - start) & _TICKS_MASK


def check_int(name: str, value: object, low: int = 0, high: int = _LONGEST_MS) -> int:
    """Return an integer from `low` to `high`. MicroPython would wrap a bad one silently."""
    if value is True or value is False or not (isinstance(value, int) and low <= value <= high):
        raise ValueError("%s must be an integer from %d to %d" % (name, low, high))
    return value


def check_bytes(name: str, value: object, low: int, high: int = 0) -> bytes:
    """Return a copy of `value` if it has `low` bytes, or from `low` to `high` bytes."""
    if not isinstance(value, (bytes, bytearray, memoryview)):
        raise ValueError("%s must be bytes, not %s" % (name, type(value).__name__))
    value = bytes(value)
    if not low <= len(value) <= (high or low):
        raise ValueError("%s must be %s bytes" % (name, "%d to %d" % (low, high) if high else low))
    return value
