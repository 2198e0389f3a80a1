"""CircuitPython's `supervisor`, for CPython. Importing it puts `time.sleep` on virtual time."""

import time

import workbench

_WRAP_MS = 1 << 29
_FIRST_WRAP_MS = 40  # A board takes 65 s. This is soon enough to fall within a test.


def ticks_ms():
    return (workbench.clock.ticks_ms() - _FIRST_WRAP_MS) % _WRAP_MS


time.sleep = lambda seconds: workbench.clock.sleep_us(round(seconds * 1000) * 1000)
