"""The RF field: setting the module up, finding a card, and what is open on that card."""

from ._dialect import Card
from ._exchange import Exchange
from ._runtime import clock, const, since
from .errors import CardGone

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._dialect import Dialect, Extras
    from ._link import Link
    from ._native import Settings
    from ._types import Request, Steps

_REFRESH_MS = const(5000)
_WAIT_INTERVAL_MS = const(20)


class Field:
    """Owns what is known of the cards in the field. Only its methods change that.

    An operation calls `forget` before a step that may make the knowledge untrue, and `open` once
    the step has succeeded. So it stays true wherever the operation is cancelled.
    """

    selected: "bytes | None"  # the UID of the card that is listening
    session: "Any"  # what a card class has opened on it
    ats: "bytes | None"  # its answer, if it is in an ISO 14443-4 session
    is_idle: bool  # no card has been woken since the set-up, so one request settles a poll
    set_up_at: "int | None"  # None until the module is set up, and again when it is lost
    settings: "Settings | None" = None  # those that native commands have asked to be kept
    _extras: "Extras | None" = None

    def __init__(self, link: "Link", dialect: "Dialect", timeout_ms: int, retries: int) -> None:
        self.dialect = dialect
        self.exchange = Exchange(link, dialect, timeout_ms, retries, self.lapse)
        self.sams: dict[int, object] = {}  # the session that is open in each slot
        self.lapses = 0  # counts the times when the card may have been away unseen
        self._steps = dialect.set_up((dialect.CONFIGURE,))
        self.forget(True)

    def extras(self) -> "Extras":
        """Return the rest of the dialect. It is loaded here, so ask before anything is sent."""
        self._extras = self._extras or self.dialect.extras()
        return self._extras

    def open(self, uid: "bytes | None", session: object = None, ats: "bytes | None" = None) -> None:
        """Note which card is selected, and what is open on it."""
        self.selected, self.session, self.ats = uid, session, ats
        self.is_idle = False

    def open_sam(self, slot: "int | None", session: object = None) -> None:
        """Note what is open in a SAM's slot; or with no slot, that nothing is in any."""
        if slot is None:
            self.sams.clear()
        else:
            self.sams[slot] = session

    def forget(self, set_up: bool = False) -> None:
        """Note that nothing is known of the cards any more, nor perhaps of the `set_up`."""
        self.open(None)
        if set_up:
            self.set_up_at = None

    def lapse(self, is_lost: bool = False) -> None:
        """Note that a card may have answered unheard, or have left and come back."""
        self.lapses += 1
        self.is_idle = False
        if is_lost:
            self.forget(True)

    def is_due(self) -> bool:
        """Say whether to set up now: a module that lost power may report "no card" for ever."""
        return self.set_up_at is None or (self.is_idle and since(self.set_up_at) > _REFRESH_MS)

    def set_up(self) -> "Steps[None]":
        """Configure the module, and restart every card in its field."""
        for step in self.begin_set_up():
            if (yield step) and step is self.dialect.CONFIGURE:
                break
        self.note_set_up()

    def begin_set_up(self) -> "tuple[Request | int, ...]":
        """Forget the cards, and return the steps of a set-up."""
        self.forget()
        return self.settings.steps() if self.settings else self._steps

    def note_set_up(self, is_idle: bool = False) -> None:
        """Note that those steps have been sent, or raise if the module refused."""
        if self.exchange.status:
            self.forget(True)
            raise self.exchange.refusal("the reader cannot look for cards; check its antenna")
        self.set_up_at = clock.ticks_ms()
        self.is_idle = is_idle

    def poll(
        self, runner: "Any", asked: bool = False, find: "Request | None" = None
    ) -> "Steps[Card | None]":
        """Find and select a card. `asked` says that the first request has just been answered."""
        exchange, dialect = self.exchange, self.dialect
        self.selected = self.session = self.ats = None
        # A card that is awake ignores one request and answers the next. One in an ISO 14443-4
        # session ignores both, so only a request after the field was off proves it gone.
        for attempt in range(exchange.retries + 4):
            if attempt or not asked:
                if attempt > 1 or self.is_due():
                    yield from self.set_up()
                    self.is_idle = True  # unless a fault on the line takes this back
                yield find or dialect.FIND
            if exchange.status and self.is_idle and dialect.is_empty(exchange.status):
                return None
            self.is_idle = False
            while not exchange.status:
                found = self.identify(runner)
                if isinstance(found, Card):
                    return found
                if not found:
                    break
                yield found  # this module leaves anticollision to the host
        if not exchange.status:
            raise CardGone("the reader gave no whole UID")
        if exchange.may_lack():
            raise exchange.lacks()
        if exchange.request is dialect.FIND and exchange.status not in dialect.GARBLED:
            self.note_set_up()
        raise exchange.refusal("a card was not read; hold one card, closer", CardGone)

    def identify(self, runner: "Any") -> "Card | Request | None":
        """Return the card that the last reply has selected, or the request that comes next."""
        exchange = self.exchange
        end = exchange.count - self.dialect.TAIL
        found = self.dialect.identify(exchange.link.buffer, exchange.request, end)
        if isinstance(found, Card):
            found.runner = runner
            self.open(found.uid, None, found.ats)
        return found

    def wait(self, runner: "Any", timeout_ms: "int | None") -> "Steps[Card | None]":
        """Poll until a card comes, or the time is up."""
        started = clock.ticks_ms()
        while True:
            card = None
            asked = self.is_idle and not self.is_due()  # which needs no generator, and so no heap
            status = asked and (yield self.dialect.FIND)
            if not (status and self.is_idle and self.dialect.is_empty(status)):
                try:
                    card = yield from self.poll(runner, asked)
                except CardGone:  # still at the edge of the field
                    pass
            if card or (timeout_ms is not None and since(started) >= timeout_ms):
                return card
            yield -_WAIT_INTERVAL_MS
