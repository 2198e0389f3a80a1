"""A reader's public methods, and the runner that blocks.

An operation is a generator that never waits and never touches the bus. It yields a request and is
sent the reply's status, or it yields a pause. So any runner can drive it.
"""

from ._exchange import MOST_STRAY
from ._field import Field
from ._link import Link
from ._runtime import Generic, R, check_int, clock, const, operation

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._dialect import Card, Dialect
    from ._events import Events
    from ._info import Info
    from ._job import Job
    from ._types import Request, Result, Steps, T, wait_operation
    from .classic import Key
else:
    wait_operation = operation


class Runner:
    """Drives operations on a `field`, blocking. `irq` reads the module's pin, if that is wired."""

    job: "Job | None" = None  # the operation that a caller who does not block has under way
    lock: "Any" = None  # by which asyncio's tasks take turns

    def __init__(self, field: Field, irq: "Callable[[], int] | None") -> None:
        self.field = field
        self.irq = irq
        self.blocking = self
        self._guard = self._result = None

    def run(self, steps: "Steps[T]", grace_ms: int = 0) -> "Result[T]":
        """Drive an operation to its end. `grace_ms` matters only to an AsyncRunner."""
        if self.job:
            self.job.finish()
        # A guard that has done its work is used again, which spares each operation an allocation.
        guard: Any = self._guard
        self._guard = None
        if guard:
            request = guard.send(steps)
        else:
            guard = self.guard(steps)
            request = next(guard)
        while request is not None:
            try:
                status = self.send(request)
            except Exception as error:
                request = guard.throw(error)
            else:
                request = guard.send(status)
        self._guard = guard
        return self.take()

    def guard(self, steps: "Any") -> "Steps[None]":
        """Pass an operation's steps on, then yield None, and leave its result to `take`.

        It is not returned, because StopIteration drops its value when the heap is exhausted.
        """
        field = self.field
        while True:
            field.exchange.doubt = None
            try:
                self._result = yield from steps
            except MemoryError as error:
                field.forget()
                raise field.exchange.doubt or error
            steps = None
            steps = yield None  # type: ignore[misc]

    def take(self) -> "Any":
        """Hand the last operation's result over."""
        result, self._result = self._result, None
        return result

    def send(self, request: "Request | int") -> int:
        """Send a request and return its reply's status, or sit out a pause."""
        exchange = self.field.exchange
        if isinstance(request, int):
            clock.sleep_us(abs(request) * 1000)
        else:
            wait = exchange.start(request)
            while wait:
                clock.sleep_us(wait)
                wait = exchange.step()
        return exchange.status


class Methods(Generic[R]):
    """What a Reader and an AsyncReader offer alike."""

    runner: R

    @operation
    def poll(self) -> "Result[Card[R] | None]":
        """Return the card in the field, or None if the reader says that there is none."""
        return self.runner.run(self.runner.field.poll(self.runner))

    @wait_operation
    def wait(self, timeout_ms: "int | None" = None) -> "Result[Card[R] | None]":
        """Poll until a card comes, or return None after `timeout_ms`."""
        if timeout_ms is not None:
            check_int("timeout_ms", timeout_ms)
        return self.runner.run(self.runner.field.wait(self.runner, timeout_ms))

    def events(self, *, interval_ms: int = 50, removal_ms: int = 300) -> "Events[R]":
        """Return the arrivals and removals of cards, for `for`, `async for` or `step()`."""
        from ._events import Events

        return Events(self.runner, interval_ms, removal_ms)

    @operation
    def info(self) -> "Result[Info]":
        """Return the module's name and version."""
        from ._info import info

        return info(self.runner)

    @operation
    def beep(self, ms: int = 100, count: int = 1) -> "Result[None]":
        """Sound the buzzer `count` times, for `ms` rounded up to the module's step."""
        from ._controls import beep

        return beep(self.runner, ms, count)

    @operation
    def led(self, on: bool = True, colour: str = "green") -> "Result[None]":
        """Switch the "green" or the "red" LED. Where there is only one, both colours name it."""
        from ._controls import led

        return led(self.runner, on, colour)

    @operation
    def field(self, on: bool) -> "Result[None]":
        """Switch the RF field. The next poll or card operation switches it on again."""
        from ._controls import field

        return field(self.runner, on)

    @operation
    def store_key(self, slot: int, key: "Key") -> "Result[None]":
        """Keep a key in the module, to be used as `Key(slot=slot, kind=key.kind)`."""
        from ._controls import store_key

        return store_key(self.runner, slot, key)

    @operation
    def halt(self) -> "Result[None]":
        """Put the selected card to sleep, which ends its session. A poll wakes it again."""
        from ._controls import halt

        return halt(self.runner)

    @operation
    def cards(self) -> "Result[list[Card[R]]]":
        """Return every card in the field. Each can be used as if a poll had found it."""
        from ._controls import cards

        return cards(self.runner)

    @operation
    def command(
        self, code: int, data: bytes = b"", *, repeatable: bool = False, slow_ms: int = 0
    ) -> "Result[bytes]":
        """Send any command, and return its reply's data. None of the usual guards apply.

        It is sent once unless `repeatable`, and may take `slow_ms` beyond the reader's timeout.
        """
        from ._controls import command

        return command(self.runner, code, data, repeatable, slow_ms)


if TYPE_CHECKING:
    _Methods = Methods[Runner]
else:
    _Methods = Methods


class Reader(_Methods):
    """A card-reader module on a bus that the caller owns.

    `timeout_ms` (1000) bounds each wait for a reply, and `retries` (2) says how often a command
    that is safe to repeat is sent again. `trace` is a function of (direction, text). The other
    keywords, where the module has a use for them, are `address`, `irq`, `reset`, `direction` and
    `handshake`.
    """

    dialect: "type[Dialect]"

    def __init__(
        self,
        bus: "Any",
        *,
        timeout_ms: "int | None" = None,
        retries: "int | None" = None,
        trace: "Callable[[str, str], object] | None" = None,
        **options: "Any",
    ) -> None:
        dialect = self.dialect()
        wiring = {name: value for name, value in options.items() if value is not None}
        if wiring:
            from ._line import check_wiring

            check_wiring(dialect, wiring)
        size = dialect.HEADER + dialect.MOST_DATA + dialect.TAIL + MOST_STRAY
        link = hasattr(dialect, "link") and dialect.link(bus, size, wiring)
        if not link and (hasattr(bus, "writeto") or not hasattr(bus, "readinto")):
            raise ValueError("bus must be a UART or a Serial, or I2C if the module has it")
        field = Field(
            link or Link(bus, size, min(dialect.RATES)),
            dialect,
            1000 if timeout_ms is None else check_int("timeout_ms", timeout_ms, 1, 60_000),
            2 if retries is None else check_int("retries", retries, 0, 100),
        )
        self.runner = Runner(field, wiring.get("irq"))
        self._is_empty = dialect.is_empty
        if "reset" in wiring:
            from ._line import Revival

            Revival(field, wiring["reset"])
        if trace is not None:
            from ._trace import Tap

            Tap(field, trace)

    def poll(self) -> "Card[Runner] | None":
        """Return the card in the field, or None if the reader says that there is none."""
        runner = self.runner
        field = runner.field
        # An idle poll allocates nothing, so it cannot go through a generator.
        asked = field.is_idle and not runner.job
        if asked:
            if field.is_due():
                for step in field.begin_set_up():
                    if runner.send(step) and step is field.dialect.CONFIGURE:
                        break
                field.note_set_up(True)
            status = runner.send(field.dialect.FIND)
            if status and field.is_idle and self._is_empty(status):
                return None
        return runner.run(field.poll(runner, asked))
