"""The `trace=` keyword: every frame as text, with its secrets hidden."""

from . import _load, _since, clock, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._secrets import Spans

_GAP_MS = const(20)  # just under the pause after which the reader stops listening
_MOST_HEARD = const(320)  # more than any frame
_MOST_STRAY_BYTES = const(3)
_MOST_NOISE = const(16)
_EVERYTHING = ((0, 0xFFFF),)


def attach(reader: "Any", link: "Any", callback: "Any") -> None:
    """Have `callback(direction, text)` told of all that the link sends and receives."""
    tap = _Tap(reader, link, callback)
    link.send = tap.send
    link.receive = tap.receive


class _Tap:
    """Stands between a reader and its link, and gathers the received bytes into frames."""

    def __init__(self, reader: "Any", link: "Any", callback: "Any") -> None:
        self._reader = reader
        self._buffer = link.buffer
        self._send = link.send
        self._receive = link.receive
        self._callback = callback
        self._facts = _load(reader._PACKAGE + "._facts")
        self._find_secrets = _load(reader._PACKAGE + "._secrets").find
        self._request: "Any" = None
        self._sent = self._heard = b""
        self._heard_at = 0
        self._sent_text = ""
        self._reply_secrets: "Spans" = ()
        self._unanswered = False  # the last request's reply has secrets, and has not come
        self._overdue = False  # an earlier one's may still come, and pass for another's
        self._exposed = False  # stray bytes may be pieces of a frame with secrets

    def send(self, length: int) -> None:
        """Send a frame, and report it."""
        self._flush()
        self._request = request = self._reader._request
        self._sent = frame = bytes(self._buffer[:length])
        start = self._reader._HEADER
        end = start + sum(1 if isinstance(field, int) else len(field) for field in request[2:])
        secrets, self._reply_secrets = self._find_secrets(request[0] & 0xFFFF, frame[start:end])
        # Recovery asks for the version until the line is clear, and only then for anything else.
        settling = request is self._facts.PING
        self._overdue = settling and (self._overdue or self._unanswered)
        self._exposed = bool(secrets or self._reply_secrets) or (settling and self._exposed)
        self._unanswered = bool(self._reply_secrets)
        self._sent_text = self._text(frame, end, secrets)
        self._send(length)
        self._callback(">", self._sent_text)

    def receive(self, have: int) -> int:
        """Receive, and report a frame once it is whole and other bytes once they stop."""
        count: int = self._receive(have)
        if count > have:
            self._heard += self._buffer[have:count]
            self._heard_at = clock.ticks_ms()
            line = self._frame_text(self._heard)
            if line:
                self._heard = b""
                self._callback("<", line)
            elif len(self._heard) > _MOST_HEARD:
                self._flush()
        elif self._heard and _since(self._heard_at) > _GAP_MS:
            self._flush()
        return count

    def _flush(self) -> None:
        """Report what is left: a frame within it on a line of its own."""
        heard, self._heard = self._heard, b""
        for end in range(len(heard), max(0, len(heard) - _MOST_STRAY_BYTES - 1), -1):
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
            hide = heard != self._facts.NAK and (self._exposed or len(heard) > _MOST_NOISE)
            self._callback("<", " ".join("**" if hide else "%02X" % byte for byte in heard))

    def _frame_text(self, heard: bytes) -> str:
        """Return the text of a reply to the last request, or nothing if this is none."""
        if heard == self._sent:  # an echo
            return self._sent_text
        reader = self._reader
        if not self._request:
            return ""
        # The reader's own parser is borrowed, and left as it was.
        kept = reader._buffer, reader._request, getattr(reader, "_end", 0)
        reader._buffer, reader._request = heard + bytes(reader._HEADER), self._request
        status = reader._decode(len(heard))
        as_expected = reader._parse(len(heard)) == 0
        end = reader._end
        reader._buffer, reader._request, reader._end = kept
        if status < 0:
            return ""
        self._unanswered = False
        misplaced = self._overdue or (self._exposed and not as_expected)
        return self._text(heard, end, _EVERYTHING if misplaced else self._reply_secrets)

    def _text(self, frame: bytes, end: int, secrets: "Spans") -> str:
        """Return a frame as hex, given where its data ends and which parts of that are secret."""
        cells = ["%02X" % byte for byte in frame]
        start = self._reader._HEADER
        hidden = [at for low, high in secrets for at in range(start + low, min(start + high, end))]
        if hidden:  # the checksum would give away one byte's worth
            hidden.extend(range(end, len(frame) - len(self._facts.END_MARKER or b"")))
        for at in hidden:
            cells[at] = "**"
        return " ".join(cells)
