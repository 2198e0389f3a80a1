"""The `trace=` keyword: every frame as text, with its secrets hidden."""

from . import clock, const, since
from .dialect import CODE_MASK, COMMAND, FIELDS, NO_REPLY
from .exchange import MOST_STRAY
from .secrets import TO_END

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from .field import Field
    from .secrets import Spans
    from .types import Request

_GAP_MS = const(20)  # just under the pause after which the reader stops listening
_MOST_HEARD = const(320)  # more than any frame
_MOST_NOISE = const(16)


class Tracer:
    """Stands between an exchange and its link, and tells `callback` of each frame."""

    def __init__(self, field: "Field", callback: "Callable[[str, str], object]") -> None:
        if not callable(callback):
            raise ValueError("trace must be a function of (direction, text), such as print")
        exchange, extras = field.exchange, field.extras()
        self._exchange = exchange
        self._dialect = exchange.dialect
        self._link = exchange.link
        self._callback = callback
        self._find_secrets = extras.secrets
        self._request: Request = exchange.request
        self._sent = self._heard = b""
        self._heard_at = 0
        self._sent_text = ""
        self._reply_secrets: "Spans" = ()
        self._secrets_are_due = False  # the last request's reply has some, and has not come
        self._secrets_are_overdue = False  # an earlier one's may yet pass for another's
        self._hides_stray = False  # stray bytes may be pieces of a frame with secrets
        exchange.add_part(trace=self)

    def send(self, length: int, timeout_ms: int, reply_size: int) -> None:
        """Send a frame, and report it."""
        self._flush()
        self._request = request = self._exchange.request
        self._sent = frame = bytes(self._link.buffer[:length])
        end = length - self._dialect.TAIL
        start = end - sum(1 if isinstance(field, int) else len(field) for field in request[FIELDS:])
        code = request[COMMAND] & CODE_MASK
        secrets, self._reply_secrets = self._find_secrets(code, frame[start:end])
        # Resynchronising asks for the version until the line is clear, and for nothing else.
        is_resync = request is self._dialect.VERSION
        self._secrets_are_overdue = is_resync and (
            self._secrets_are_overdue or self._secrets_are_due
        )
        self._hides_stray = bool(secrets or self._reply_secrets) or (
            is_resync and self._hides_stray
        )
        self._secrets_are_due = bool(self._reply_secrets)
        self._sent_text = self._text(frame, start, secrets)
        self._link.send(length, timeout_ms, reply_size)
        self._callback(">", self._sent_text)

    def receive(self, old_count: int) -> int:
        """Receive, and report a frame once it is whole and other bytes once they stop."""
        count = self._link.receive(old_count)
        if count < old_count:  # the link has dropped an echo
            self._heard, old_count = b"", 0
        if count > old_count:
            self._heard += self._link.buffer[old_count:count]
            self._heard_at = clock.ticks_ms()
            line = self._frame_text(self._heard)
            if line:
                self._heard = b""
                self._callback("<", line)
            elif len(self._heard) > _MOST_HEARD:
                self._flush()
        elif self._heard and since(self._heard_at) > _GAP_MS:
            self._flush()
        return count

    def _flush(self) -> None:
        """Report what is left: a frame within it on a line of its own."""
        heard, self._heard = self._heard, b""
        for end in range(len(heard), max(0, len(heard) - MOST_STRAY - 1), -1):
            for start in range(end):
                line = self._frame_text(heard[start:end])
                if line:
                    self._report_stray(heard[:start])
                    self._callback("<", line)
                    self._report_stray(heard[end:])
                    return
        self._report_stray(heard)

    def _report_stray(self, heard: bytes) -> None:
        if heard:
            # A long run may also be a frame from before, or one sent unasked.
            is_nak = len(heard) == 1 and heard[0] == self._dialect.NAK
            hide = not is_nak and (self._hides_stray or len(heard) > _MOST_NOISE)
            self._callback("<", " ".join("**" if hide else "%02X" % byte for byte in heard))

    def _frame_text(self, heard: bytes) -> str:
        """Return the text of a reply to the last request, or nothing if this is none."""
        if heard == self._sent:  # an echo
            return self._sent_text
        request, end = self._request, len(heard) - self._dialect.TAIL
        if end < self._dialect.HEADER or self._dialect.length(heard) != len(heard):
            return ""
        status = self._dialect.decode(heard, request[COMMAND], end)
        if status == NO_REPLY:
            return ""
        as_expected = request is self._exchange.request and not self._exchange.parse(
            heard, len(heard)
        )
        self._secrets_are_due = False
        misplaced = self._secrets_are_overdue or (self._hides_stray and not as_expected)
        secrets = ((0, TO_END),) if misplaced else self._reply_secrets
        return self._text(heard, self._dialect.reply_at, secrets)

    def _text(self, frame: bytes, start: int, secrets: "Spans") -> str:
        """Return a frame as hex, given where its data begins and which parts of that are secret."""
        cells = ["%02X" % byte for byte in frame]
        end = len(frame) - self._dialect.TAIL
        hidden = [at for low, high in secrets for at in range(start, end)[low:high]]
        if hidden:  # the checksum would give away one byte's worth
            hidden.extend(range(end, len(frame) - len(self._dialect.END_MARKER)))
        for at in hidden:
            cells[at] = "**"
        return " ".join(cells)
