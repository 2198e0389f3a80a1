"""The runner that never waits: asyncio and `Events.step` advance an operation through it."""

from . import _load, _since, clock, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card, Reader
    from ._types import Steps, Waits

_NAP_US = const(100)  # as in _reader.py: "look again soon", which has no minimum
_TOO_SHORT_TO_YIELD_US = const(500)
_REFRESH_MS = const(5000)


def poll(reader: "Reader", owner: "Any") -> "Steps[Card | None]":
    """Find a card. Like the blocking poll, set up afresh a module that has long been idle."""
    if reader._idle and _since(reader._set_up_at) > _REFRESH_MS:
        reader._set_up_at = -1
    return (yield from reader._poll(owner))


def _drive(reader: "Reader", steps: "Steps[Any]") -> "Waits[Any]":
    status: "Any" = None
    failure = None
    while True:
        try:
            request = steps.throw(failure) if failure else steps.send(status)
        except StopIteration as done:
            return done.value
        failure = None
        if isinstance(request, int):
            yield request * 1000
            continue
        try:
            send = not reader._unsettled
            wait = send and reader._start(request)
            while wait:
                yield wait
                wait = reader._look()
            if reader._unsettled:
                yield from _load("_recovery").recover(reader, request, send)
        except Exception as error:
            failure = error
        status = reader._status


class Job:
    """An operation under way. Whoever needs the reader meanwhile finishes it first."""

    def __init__(self, reader: "Reader", steps: "Steps[Any]") -> None:
        if reader._job:
            reader._job.finish()
        reader._job = self
        self._reader = reader
        self._waits = _drive(reader, steps)
        self._pause_ms = 0
        self._paused_at = clock.ticks_ms()
        self._value = None
        self._error: "Exception | None" = None

    def step(self) -> int:
        """Do what can be done now. Return the milliseconds until the next step, or 0 at the end."""
        while self._reader._job is self:
            left = self._pause_ms - _since(self._paused_at)
            if left > 0:
                return left
            try:
                wait = next(self._waits)
            except StopIteration as done:
                self._value = done.value
            except Exception as error:
                self._error = error
            else:
                if _NAP_US < wait < _TOO_SHORT_TO_YIELD_US:
                    clock.sleep_us(wait)
                    continue
                # One more tick than the wait, since the first may come at once.
                self._pause_ms = 0 if wait == _NAP_US else (wait + 999) // 1000 + 1
                self._paused_at = clock.ticks_ms()
                return self._pause_ms or 1
            self._reader._job = None
        return 0

    def finish(self) -> None:
        """Run to the end, blocking."""
        while self._reader._job is self:
            clock.sleep_us(self.step() * 1000)

    def cancel(self) -> None:
        """Give up. The reader's next command first deals with any reply still to come."""
        reader = self._reader
        if reader._job is self:
            reader._job = reader._selected = reader._session = None
            reader._idle = False
            self._waits.close()

    def result(self) -> "Any":
        """Return the finished operation's result, or raise its error."""
        if self._error:
            raise self._error
        return self._value
