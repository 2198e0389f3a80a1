"""An operation that is advanced without waiting: by asyncio, or by `Events.step`."""

from ..errors import NoReply
from . import clock, const, since
from .exchange import LOOK_US, QUICK_LOOK_US

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .reader import Runner
    from .types import Steps

_TOO_SHORT_TO_YIELD_US = const(500)


class Job:
    """An operation under way. Whoever needs the reader meanwhile finishes it first."""

    def __init__(self, runner: "Runner", steps: "Steps[object]") -> None:
        # Every attribute is made here, so that ending a job needs no memory.
        self._runner = runner
        self._guard = runner.guard(steps)
        self._is_exchanging = False
        self._status: int | None = None  # to send into the operation next
        self._pause_ms = 0
        self._paused_at = self._left_at = self._grace_ms = 0
        self._result: object = None
        self._error: Exception | None = None
        self.is_done = False

    def advance(self) -> int:
        """Do what can be done now. Return the milliseconds until the next call, or 0 at the end.

        While `runner.job` is not this job, the reader is free for others.
        """
        if self._grace_ms and since(self._left_at) > self._grace_ms:
            self.cancel()
        self._grace_ms = 0
        while not self.is_done:
            left_ms = self._pause_ms and self._pause_ms - since(self._paused_at)
            if left_ms > 0:
                return left_ms
            self._take_turn()
            wait = self._take_step()
            self._pause_ms = 0
            if wait == QUICK_LOOK_US or wait == LOOK_US:  # `in` would allocate
                return 1
            if wait >= _TOO_SHORT_TO_YIELD_US:
                # One more tick than the wait, since the first may come at once.
                self._pause_ms = (wait + 999) // 1000 + 1
                self._paused_at = clock.ticks_ms()
            elif wait:
                clock.sleep_us(wait)
        return 0

    def _take_turn(self) -> None:
        runner = self._runner
        if runner.job is not self:
            if runner.job:
                runner.job.finish()
            runner.give_turn(self)
            runner.field.exchange.set_outcome_unknown(None)

    def _take_step(self) -> int:
        """Move the exchange or the operation on, and return the microseconds to wait."""
        exchange = self._runner.field.exchange
        try:
            # In the middle of an exchange there is no new step. Otherwise None ends the operation.
            step = None if self._is_exchanging else self._guard.send(self._status)
            while step is not None or self._is_exchanging:
                if isinstance(step, int):
                    if step < 0:
                        self._runner.give_turn(None)
                    self._status = None
                    return abs(step) * 1000
                try:
                    wait = exchange.start(step) if step else exchange.resume()
                except Exception as error:
                    self._is_exchanging = False
                    step = self._guard.throw(error)
                else:
                    self._is_exchanging = bool(wait)
                    self._status = exchange.status
                    return wait
            self._result = self._runner.take_result()
        except Exception as error:
            self._error = error
        except BaseException:  # such as Ctrl-C, which has ended the generators
            self.cancel()
            self._error = exchange.outcome_unknown or NoReply("the operation was interrupted")
            raise
        self.is_done = True
        self._runner.give_turn(None)
        return 0

    def finish(self) -> None:
        """Run until the reader is free, blocking."""
        while self._runner.job is self:
            clock.sleep_us(self.advance() * 1000)

    def abandon(self, grace_ms: int) -> None:
        """Cancel this job, unless somebody advances it within that time."""
        self._left_at, self._grace_ms = clock.ticks_ms(), grace_ms
        if not grace_ms:
            self.cancel()

    def cancel(self) -> None:
        """Give up. The reader's next command first deals with any reply still to come."""
        if self._runner.job is self:
            self._runner.give_turn(None)
            self._runner.field.forget()
        self.is_done = True
        self._guard.close()

    def result(self) -> object:
        """Return the finished operation's result, or raise its error."""
        if self._error:
            raise self._error
        return self._result
