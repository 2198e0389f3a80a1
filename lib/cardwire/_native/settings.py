"""The settings that native commands have made, and that must outlast a restart of the module."""

from .._core import clock, const, since
from .._core.dialect import FIELDS

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.field import Field
    from .._core.types import Request, Step

_REMINDER_MS = const(3_600_000)


class Settings:
    """The requests that each set-up of a field sends, of which the first configures the module.

    Those that the module may write to its flash are sent only after it has left a command
    unanswered, as in a restart, and otherwise once an hour.
    """

    def __init__(self, field: "Field") -> None:
        self._field = field
        self.requests = [field.dialect.CONFIGURE]
        self._saved: list[Request] = []
        self._reminded_at: int | None = None
        self._timeouts = field.exchange.timeouts
        self.pause(0)
        field.use_settings(self)

    def keep(self, request: "Request", fields: int = 0, may_be_saved: bool = False) -> None:
        """Keep a request, in place of one with the same command and first `fields`."""
        requests = self._saved if may_be_saved else self.requests
        same = [old[: FIELDS + fields] for old in requests] + [request[: FIELDS + fields]]
        at = same.index(same[-1])
        requests[at : at + 1] = [request]
        self._plan()

    def pause(self, ms: int) -> None:
        """Have each set-up end with a pause."""
        self._pause = (ms,) * bool(ms)
        self._plan()

    def _plan(self) -> None:
        self._usual = self._field.dialect.set_up(tuple(self.requests)) + self._pause
        self._whole = self._field.dialect.set_up(tuple(self.requests + self._saved)) + self._pause

    def steps(self) -> "tuple[Step, ...]":
        """Return those of the next set-up."""
        is_recent = self._reminded_at is not None and since(self._reminded_at) < _REMINDER_MS
        if is_recent and self._timeouts == self._field.exchange.timeouts:
            return self._usual
        self._reminded_at, self._timeouts = clock.ticks_ms(), self._field.exchange.timeouts
        return self._whole
