"""An operation that is advanced without waiting: by asyncio, or by `Events.step`."""

from ._exchange import GLANCE_US, REST_US
from ._runtime import clock, const, since
from .errors import NoReply

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._reader import Runner
    from ._types import Steps

_TOO_SHORT_TO_YIELD_US = const(500)


class Job:
    """An operation under way. Whoever needs the reader meanwhile finishes it first."""

    def __init__(self, runner: "Runner", steps: "Steps[Any]") -> None:
        self._runner = runner
        self._steps: Any = runner.guard(steps)
        self._is_exchanging = False
        self._status: int | None = None
        self._pause_ms = 0
        self._paused_at = self._left_at = self._grace_ms = 0
        self._result = None
        self._error: Exception | None = None
        self.is_done = False

    def step(self) -> int:
        """Do what can be done now. Return the milliseconds until the next step, or 0 at the end.

        While `runner.job` is not this job, the reader is free for others.
        """
        runner = self._runner
        if self._grace_ms and since(self._left_at) > self._grace_ms:
            self.cancel()
        self._grace_ms = 0
        while not self.is_done:
            left = self._pause_ms and self._pause_ms - since(self._paused_at)
            if left > 0:
                return left
            if runner.job is not self:
                if runner.job:
                    runner.job.finish()
                runner.job = self
                runner.field.exchange.doubt = None
            wait = self._advance()
            self._pause_ms = 0
            if wait == GLANCE_US or wait == REST_US:  # `in` would allocate
                return 1
            if wait >= _TOO_SHORT_TO_YIELD_US:
                # One more tick than the wait, since the first may come at once.
                self._pause_ms = (wait + 999) // 1000 + 1
                self._paused_at = clock.ticks_ms()
            elif wait:
                clock.sleep_us(wait)
        return 0

    def _advance(self) -> int:
        """Take one step of the exchange or the operation, and return the microseconds to wait."""
        exchange = self._runner.field.exchange
        try:
            request = None if self._is_exchanging else self._steps.send(self._status)
            while request is not None or self._is_exchanging:
                if isinstance(request, int):
                    if request < 0:
                        self._runner.job = None
                    self._status = 0
                    return abs(request) * 1000
                try:
                    wait = exchange.start(request) if request else exchange.step()
                except Exception as error:
                    self._is_exchanging = False
                    request = self._steps.throw(error)
                else:
                    self._is_exchanging = bool(wait)
                    self._status = exchange.status
                    return wait
            self._result = self._runner.take()
        except Exception as error:
            self._error = error
        except BaseException:  # such as Ctrl-C, which has ended the generators
            self.cancel()
            self._error = exchange.doubt or NoReply("the operation was interrupted")
            raise
        self.is_done = True
        self._runner.job = None
        return 0

    def finish(self) -> None:
        """Run until the reader is free, blocking."""
        while self._runner.job is self:
            clock.sleep_us(self.step() * 1000)

    def leave(self, grace_ms: int) -> None:
        """Give up, unless somebody takes the next step within that time."""
        self._left_at, self._grace_ms = clock.ticks_ms(), grace_ms
        if not grace_ms:
            self.cancel()

    def cancel(self) -> None:
        """Give up. The reader's next command first deals with any reply still to come."""
        if self._runner.job is self:
            self._runner.job = None
            self._runner.field.forget()
        self.is_done = True
        self._steps.close()

    def result(self) -> "Any":
        """Return the finished operation's result, or raise its error."""
        if self._error:
            raise self._error
        return self._result
