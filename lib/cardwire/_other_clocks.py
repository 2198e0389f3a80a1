"""MicroPython's time functions, for CircuitPython and CPython."""

import time

try:
    # CircuitPython's monotonic() is a float that loses its milliseconds after an hour.
    from supervisor import ticks_ms
except ImportError:

    def ticks_ms() -> int:
        """Return a count of milliseconds."""
        return int(time.monotonic() * 1000)  # type: ignore[attr-defined]


def sleep_us(microseconds: int) -> None:
    """Sleep for at least this long."""
    # CircuitPython rounds to whole milliseconds, and would turn a short wait into none.
    time.sleep((microseconds + 999) // 1000 / 1000)
