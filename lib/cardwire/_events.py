"""Turns polls into events: one arrival per tap, a debounced removal, a reader lost and back."""

from . import _load, _since, clock, const
from ._job import Job, poll
from .errors import CardError, CardGone, LinkError, Unsupported

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card
    from ._types import Request, Steps

_INTERVAL_MS = const(50)
_REMOVAL_MS = const(300)
_PIN_INTERVAL_MS = const(5)
_HEALTH_INTERVAL_MS = const(1000)  # a quiet pin does not show that the reader is alive


class Event:
    """`kind` is "arrived" or "removed", with a `card`; "lost", with an `error`; or "back"."""

    def __init__(
        self, kind: str, card: "Card | None" = None, error: "Exception | None" = None
    ) -> None:
        self.kind = kind
        self.card = card
        self.error = error

    def __repr__(self) -> str:
        detail = self.card or self.error
        return "<Event %s%s>" % (self.kind, " %r" % detail if detail else "")


class Events:
    """A reader's events, for `for`, `async for` or `step()`.

    The reader is polled every `interval_ms`. A card counts as removed once the reader has reported
    an empty field for `removal_ms`. `card` is the card that is present, or None. `unreadable` is
    the error of the last card that answered but could not be identified.
    """

    def __init__(
        self, owner: "Any", *, interval_ms: int = _INTERVAL_MS, removal_ms: int = _REMOVAL_MS
    ) -> None:
        if interval_ms != _INTERVAL_MS or removal_ms != _REMOVAL_MS:
            _load("_checks").duration("interval_ms", interval_ms, 1)
            _load("_checks").duration("removal_ms", removal_ms)
        self._interval_ms = interval_ms
        self._removal_ms = removal_ms
        self._owner = owner
        self._reader = owner._reader
        self._pin = getattr(self._reader, "_irq", None)
        self.card: Card | None = None
        self.unreadable: Exception | None = None
        self._queue: list[Event] = []
        self._job: Job | None = None
        self._is_lost = False
        self._watch_request: Request | None = None  # while the module looks for cards by itself
        self._polled_at: int | None = None
        self._empty_since: int | None = None

    def __iter__(self) -> "Events":
        if self._owner is not self._reader:
            raise ValueError("the events of an AsyncReader need `async for`")
        return self

    def __next__(self) -> Event:
        while not self._queue:
            wait = self._due_in_ms()
            if wait:
                clock.sleep_us(wait * 1000)
            else:
                self._reader._run(self._check())
        return self._queue.pop(0)

    def __aiter__(self) -> "Events":
        if self._owner is self._reader:
            raise ValueError("`async for` needs the events of an AsyncReader")
        return self

    async def __anext__(self) -> Event:
        while not self._queue:
            wait = self._due_in_ms()
            if wait:
                await _load("asyncreader").sleep_ms(wait)
            else:
                await self._owner._run(self._check())
        return self._queue.pop(0)

    def step(self) -> "Event | None":
        """Do what can be done without waiting, and return an event if there is one."""
        if not (self._queue or self._job or self._reader._job or self._due_in_ms()):
            self._job = Job(self._reader, self._check())
        job = self._job
        if job and not job.step():
            self._job = None
            job.result()
        return self._queue.pop(0) if self._queue else None

    def _due_in_ms(self) -> int:
        """Return how long to leave the reader alone, or 0 if it is time to poll."""
        if self._polled_at is None:
            return 0
        passed = _since(self._polled_at)
        # Any other command may have ended the module's watch.
        if self._watch_request is self._reader._request:
            return _PIN_INTERVAL_MS if self._pin() and passed < _HEALTH_INTERVAL_MS else 0  # type: ignore[misc]
        return max(0, self._interval_ms - passed)

    def _check(self) -> "Steps[None]":
        """Poll once, and queue what has changed."""
        self._watch_request = None
        try:
            card = yield from self._find()
            if self._is_lost:
                self._is_lost = False
                self._queue.append(Event("back"))
            self._note(card)
            if self._pin and not self.card:
                yield from self._watch()
        except (CardGone, Unsupported) as error:
            self.unreadable = error
            self._empty_since = None
        except (LinkError, CardError) as error:
            self._empty_since = None
            if not self._is_lost:
                self._is_lost = True
                self._queue.append(Event("lost", None, error))
        self._polled_at = clock.ticks_ms()

    def _find(self) -> "Steps[Card | None]":
        """Return the card in the field, preferring the one that is already present."""
        present = self.card
        card = yield from poll(self._reader, self._owner)
        if not (card and present) or card.uid == present.uid:
            return card
        # A phone draws a new UID whenever the field restarts, without having moved.
        if card.random_uid and present.random_uid and self._empty_since is None:
            return present
        try:
            yield from _load("_selection").single_out(self._reader, present)
        except CardGone:
            return card
        return present

    def _note(self, card: "Card | None") -> None:
        present = self.card
        if card:
            self._empty_since = None
            is_removed = present and card.uid != present.uid
        else:
            if self._empty_since is None:
                self._empty_since = clock.ticks_ms()
            is_removed = present and _since(self._empty_since) >= self._removal_ms
        if is_removed:
            self._queue.append(Event("removed", present))
            self.card = None
        if card and not self.card:
            self._queue.append(Event("arrived", card))
            self.card = card

    def _watch(self) -> "Steps[None]":
        """Have the module look for cards by itself until the next command."""
        reader = self._reader
        try:
            request = _load(reader._PACKAGE + "._watch").request(reader)
            if not (yield request):
                self._watch_request = request
        finally:
            reader._idle = False
            reader._set_up_at = -1
