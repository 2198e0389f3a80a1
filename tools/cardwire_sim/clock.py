"""Virtual time: it passes only when someone sleeps or uses a bus."""

import sys
from heapq import heappop, heappush

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine
    from typing import Any, TypeVar

    T = TypeVar("T")

_LOOP_PASS_US = 20
# This many event-loop passes in a row without a timed sleep are taken for a polling loop.
_PASSES_BEFORE_JUMP = 8


class Clock:
    """A microsecond counter, `now_us`, with a calendar of events.

    `ticks_ms()` starts at `start_ms` and wraps at `wrap_ms`. With `jump_ms`, a short sleep lasts
    until the next event, but no longer than that, which makes long runs quick.
    """

    def __init__(self, start_ms: int = 0, wrap_ms: int = 1 << 30, jump_ms: int = 0) -> None:
        self.now_us = 0
        self.start_ms = start_ms
        self.wrap_ms = wrap_ms
        self.jump_ms = jump_ms
        self.jump_blockers = 0  # RS-485 transmitters that are on: a jump would lose their reply
        self._events: list[tuple[int, int, Callable[[], object]]] = []
        self._scheduled = 0
        self._passes = 0

    def ticks_ms(self) -> int:
        """Return the wrapping millisecond counter, as a board has it."""
        return (self.start_ms + self.now_us // 1000) % self.wrap_ms

    def sleep_us(self, us: int) -> None:
        """Sleep as a program would: for at least `us`, and longer if the clock may jump."""
        if self.jump_ms and not self.jump_blockers:
            us = max(us, self._until_event(self.jump_ms * 1000))
        self.advance(max(us, 1))

    def advance(self, us: int) -> None:
        """Let exactly `us` pass, and run the events that fall due."""
        target = self.now_us + us
        events = self._events
        while events and events[0][0] <= target:
            due, _, callback = heappop(events)
            self.now_us = max(self.now_us, due)
            callback()
        if target > self.now_us:
            self.now_us = target

    def at(self, ms: int, callback: "Callable[[], object]") -> None:
        """Call `callback()` when `ms` have passed since the clock was made."""
        self.at_us(ms * 1000, callback)

    def after(self, ms: int, callback: "Callable[[], object]") -> None:
        """Call `callback()` in `ms` from now."""
        self.at_us(self.now_us + ms * 1000, callback)

    def at_us(self, us: int, callback: "Callable[[], object]") -> None:
        """Call `callback()` when `now_us` reaches `us`."""
        self._scheduled += 1
        heappush(self._events, (us, self._scheduled, callback))

    def install(self, module: "Any") -> "_Installation":
        """Replace `module.ticks_ms` and `module.sleep_us`, until `undo()` or a `with` ends."""
        return _Installation(self, module)

    def run(self, coroutine: "Coroutine[Any, Any, T]") -> "T":
        """Do what `asyncio.run` does, on this clock."""
        if sys.implementation.name == "cpython":
            from ._asyncio_cpython import run
        else:
            from ._asyncio_micropython import run
        return run(self, coroutine)

    def idle(self, us: "int | None") -> None:
        """Pass time for an event loop whose next timer is `us` away, or that has none."""
        if us == 0:
            self._passes += 1
            wait = self.sleep_us if self._passes > _PASSES_BEFORE_JUMP else self.advance
            wait(_LOOP_PASS_US)
            return
        self._passes = 0
        if us is None:
            if not self._events:
                raise RuntimeError("deadlock: every task waits, and no event is scheduled")
            us = self._events[0][0] - self.now_us
        # Stop at the next event, because its callback may wake a task.
        self.sleep_us(self._until_event(us))

    def _until_event(self, limit_us: int) -> int:
        return min(limit_us, self._events[0][0] - self.now_us) if self._events else limit_us


class _Installation:
    def __init__(self, clock: Clock, module: "Any") -> None:
        self._clock = clock
        self._module = module
        self._originals = module.ticks_ms, module.sleep_us
        module.ticks_ms, module.sleep_us = clock.ticks_ms, clock.sleep_us

    def undo(self) -> None:
        """Give the module its own functions back."""
        self._module.ticks_ms, self._module.sleep_us = self._originals

    def __enter__(self) -> Clock:
        return self._clock

    def __exit__(self, *exception: object) -> None:
        self.undo()
