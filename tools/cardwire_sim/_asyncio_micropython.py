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
    on_wasm = hasattr(core, "_run_iter")  # that port has no loop of its own
    origin = core.ticks_add(core.ticks(), _LEAD_MS)
    start_ms = clock.now_us // 1000

    def ticks() -> "Any":
        if on_wasm:
            clock.idle(0)  # its scheduler offers no other place to charge for a pass
        return core.ticks_add(origin, clock.now_us // 1000 - start_ms)

    virtual = {
        "ticks": ticks,
        "_task_queue": core.TaskQueue(),
        "_io_queue": _Waiter(clock),
        "_schedule_run_iter": lambda ms: None,
    }
    real = {name: getattr(core, name, None) for name in ["cur_task"] + list(virtual)}
    for name, value in virtual.items():
        setattr(core, name, value)
    try:
        result: T = _turn_scheduler(core, coroutine) if on_wasm else core.run(coroutine)
        return result
    finally:
        for name, value in real.items():
            setattr(core, name, value)


def _turn_scheduler(core: "Any", coroutine: "Coroutine[Any, Any, Any]") -> "Any":
    """Do what JavaScript's timers do for the WebAssembly port."""
    results: list[object] = []
    errors: list[BaseException] = []

    async def main() -> None:
        try:
            results.append(await coroutine)
        except BaseException as error:
            errors.append(error)
        # The scheduler returns only when no task is ready, and one left behind may always be.
        core._task_queue = core.TaskQueue()

    core.create_task(main())
    while True:
        core._run_iter()
        if errors:
            raise errors[0]
        if results:
            return results[0]
        now = core.ticks()
        task = core._task_queue.peek()
        core._io_queue.wait_io_event(max(0, core.ticks_diff(task.ph_key, now)) if task else -1)
