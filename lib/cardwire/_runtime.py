"""What MicroPython, CircuitPython and CPython lack or differ in: time, types and range checks."""

import time

try:
    from micropython import const as const
except ImportError:

    def const(value: "T") -> "T":  # type: ignore[misc]
        """Stand in for the MicroPython compiler's constant folding."""
        return value


TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any
    from typing import Generic as Generic

    from ._types import R as R
    from ._types import T
    from ._types import operation as operation
else:
    # A board has no typing module. There `Generic[R]` is plain `object`.
    Generic, R = (object,), 0

    def operation(method: object) -> object:
        """Mark a method whose result is awaited just if its reader is an AsyncReader."""
        return method


_LONGEST_MS = const(86_400_000)  # well inside the span that the tick counter can measure

if hasattr(time, "ticks_ms"):

    class clock:  # noqa: N801 - a namespace, at a third of a module's cost
        """The driver's only source of time. A test may replace `ticks_ms` and `sleep_us`."""

        ticks_ms: "Any" = time.ticks_ms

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
    # Ticks wrap at 2**30 on MicroPython and at 2**29 on CircuitPython; 29 bits suit both.
    return (clock.ticks_ms() - start) & 0x1FFFFFFF


def check_int(name: str, value: "Any", low: int = 0, high: int = _LONGEST_MS) -> int:
    """Return an integer from `low` to `high`. MicroPython would wrap a bad one silently."""
    if isinstance(value, bool) or not (isinstance(value, int) and low <= value <= high):
        raise ValueError("%s must be an integer from %d to %d" % (name, low, high))
    return value


def check_bytes(name: str, value: "Any", low: int, high: int = 0) -> bytes:
    """Return a copy of `value` if it is `low` bytes, or that many up to `high`."""
    if not isinstance(value, (bytes, bytearray, memoryview)):
        raise ValueError("%s must be bytes, not %s" % (name, type(value).__name__))
    copy = bytes(value)
    if not low <= len(copy) <= (high or low):
        raise ValueError("%s must be %s bytes" % (name, "%d to %d" % (low, high) if high else low))
    return copy
