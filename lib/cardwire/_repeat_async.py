"""The awaited half of _repeat.py, apart because some builds cannot compile `async`."""

from . import const
from ._repeat import LOOK_MS, NOT_YET
from .asyncreader import sleep_ms

_TYPING = const(0)
if _TYPING:
    from typing import Any


async def until_done(owner: "Any", look: "Any") -> "Any":
    """Run the operation that `look()` gives until its result is not NOT_YET, and return that."""
    while True:
        result = await owner._run(look())
        if result is not NOT_YET:
            return result
        await sleep_ms(LOOK_MS)
