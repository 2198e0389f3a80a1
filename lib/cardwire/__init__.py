"""A driver for five serial 13.56 MHz card-reader modules.

Each name loads its module on first use, so a program pays only for the parts that it touches.
"""

try:
    from micropython import const
except ImportError:

    def const(value: "T") -> "T":  # type: ignore[misc]
        """Stand in for the MicroPython compiler's constant folding."""
        return value


# A private constant, unlike TYPE_CHECKING, leaves no trace in RAM.
_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._types import T


class clock:  # noqa: N801 - a namespace, at a third of a module's cost
    """The driver's only source of time. A test may replace `ticks_ms` and `sleep_us`."""

    try:
        from time import sleep_us, ticks_ms  # type: ignore[misc]
    except ImportError:
        from ._other_clocks import sleep_us, ticks_ms


def _since(start: int) -> int:
    """Return the milliseconds since `clock.ticks_ms()` gave `start`, for up to six days."""
    # Ticks wrap at 2**30 on MicroPython and at 2**29 on CircuitPython; 29 bits suit both.
    return (clock.ticks_ms() - start) & 0x1FFFFFFF


def _load(module: str) -> "Any":
    """Import one of this package's modules when it is first needed."""
    return __import__("cardwire." + module, None, None, "*")


def __getattr__(name: str) -> "Any":
    try:
        # Most classes are named after their module, and so are found without a table.
        module = _load("classic" if name == "Key" else name.lower())
    except ImportError:
        return _load("_names").find(name)
    return getattr(module, name, module)
