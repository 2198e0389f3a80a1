"""MicroPython's asyncio on a virtual clock.

The task queue is written in C, and stamps a task that is ready at once with the real tick count.
Virtual ticks are therefore kept far ahead of real ones, so that such a task is always overdue.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Coroutine
    from typing import Any, TypeVar

    from .clock import Clock

    T = TypeVar("T")

_LEAD_MS = 1 << 26


class _Waiter:
    """Stands in for asyncio's I/O queue, which is where its loop sleeps."""

    map = True  # keeps the loop waiting when only an event of the clock can wake a task

    def __init__(self, clock: "Clock") -> None:
        self._clock = clock

    def wait_io_event(self, ms: int) -> None:
        if ms > 0:
            self._clock.idle(ms * 1000 - self._clock.now_us % 1000)
        else:
            self._clock.idle(None if ms else 0)


def run(clock: "Clock", coroutine: "Coroutine[Any, Any, T]") -> "T":
    """Run `coroutine` to its end, and drop the tasks that it left."""
    core = __import__("asyncio").core
    origin = core.ticks_add(core.ticks(), _LEAD_MS)
    start_ms = clock.now_us // 1000
    virtual = {
        "ticks": lambda: core.ticks_add(origin, clock.now_us // 1000 - start_ms),
        "_task_queue": core.TaskQueue(),
        "_io_queue": _Waiter(clock),
        "cur_task": None,
    }
    real = {name: getattr(core, name, None) for name in virtual}
    for name, value in virtual.items():
        setattr(core, name, value)
    try:
        result: T = core.run(coroutine)
        return result
    finally:
        for name, value in real.items():
            setattr(core, name, value)
