"""Waits for a frame that a module sends in its own time, leaving the reader free between looks."""

from . import _load, clock, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

LOOK_MS = const(2)
NOT_YET = object()


def until_done(owner: "Any", look: "Any") -> "Any":
    """Run the operation that `look()` gives until its result is not NOT_YET, and return that."""
    if owner is not owner._reader:
        return _load("_repeat_async").until_done(owner, look)
    while True:
        result = owner._run(look())
        if result is not NOT_YET:
            return result
        clock.sleep_us(LOOK_MS * 1000)
