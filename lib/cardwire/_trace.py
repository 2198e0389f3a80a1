"""The `trace=` keyword: every frame as text, with its secrets hidden.

Each dialect has `secrets(code, data)`, which returns the secret spans of that command's data
and of its reply's. A span is a start and an end, which may lie past the data, or count back from
its end. The helpers here know where cards keep theirs.
"""

from ._dialect import NO_REPLY, trailer_of
from ._exchange import MOST_STRAY
from ._runtime import clock, const, since

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    from ._field import Field
    from ._types import Request

    Spans: TypeAlias = tuple[tuple[int, int], ...]
    Found: TypeAlias = tuple[Spans, Spans]

_GAP_MS = const(20)  # just under the pause after which the reader stops listening
_MOST_HEARD = const(320)  # more than any frame
_MOST_NOISE = const(16)

REST = const(0xFFFF)
NOTHING = ((), ())

# Password, acknowledge and key pages: Ultralight EV1, NTAG213 and Ultralight C, NTAG215 and 216.
_SECRET_PAGES = b"\x12\x13\x27\x28\x2b\x2c\x2d\x2e\x2f\x85\x86\xe5\xe6"
# VERIFY, CHANGE REFERENCE DATA, DISABLE and ENABLE VERIFICATION, RESET RETRY COUNTER, PBOC's
# CHANGE PIN, EXTERNAL AUTHENTICATE (LOAD KEY in PC/SC), WRITE KEY and PUT KEY.
_SECRET_INSTRUCTIONS = b"\x20\x21\x24\x25\x26\x28\x2c\x2d\x5e\x82\xd4\xd8"
# MIFARE Plus WritePerso and DESFire ChangeKey, which travel bare or wrapped in an APDU.
_SECRET_NATIVE = b"\xa8\xc4"
# Under a factory's key, a DESFire's handshake gives the session's keys away. So its challenge is
# hidden, and the data of any further frame, which may also be the rest of a ChangeKey.
_HANDSHAKES = (b"\x90\x0a", b"\x90\x1a", b"\x90\x71", b"\x90\x77", b"\x90\xaa")
_NEXT_FRAME = b"\xaf"
_BEFORE_STATUS = const(-2)

_ZLG_LOAD_KEY = const(0x0145)
_ZLG_AUTHENTICATE = const(0x0246)
_ZLG_READ = const(0x0247)
_ZLG_WRITE = const(0x0248)
_ZLG_WRITE_PAGE = const(0x0249)


def byte(data: bytes, at: int) -> int:
    """Return a byte of a command's data, or 0 if the command is too short."""
    return data[at] if at < len(data) else 0


def trailers(first: int, count: int, at: int = 0) -> "Spans":
    """Return both keys of each trailer among `count` blocks whose contents begin at `at`."""
    spans: "Spans" = ()
    for block in range(first, first + count):
        if block == trailer_of(block):
            spans += ((at, at + 6), (at + 10, at + 16))
        at += 16
    return spans


def page(data: bytes, at: int = 0) -> "Spans":
    """Return the secret in a page's number, at `at`, and its four bytes."""
    return ((at + 1, at + 5),) if byte(data, at) in tuple(_SECRET_PAGES) else ()


def block_write(data: bytes) -> "Found":
    """Find the secrets in a block's number and contents, which an Ultralight takes as a page's."""
    return trailers(byte(data, 0), 1, 1) + page(data), ()


def apdu(data: bytes, at: int = 0) -> "Found":
    """Find the PIN or key in the APDU that begins at `at`."""
    if byte(data, at) in tuple(_SECRET_NATIVE + _NEXT_FRAME):
        return ((at + 1, REST),), ()
    if byte(data, at + 1) in tuple(_SECRET_INSTRUCTIONS + _SECRET_NATIVE + _NEXT_FRAME):
        return ((at + 5, REST),), ()
    return ((), ((0, _BEFORE_STATUS),)) if data[at : at + 2] in _HANDSHAKES else NOTHING


def zlg(code: int, data: bytes) -> "Found":
    """Find the secrets in the commands that three of ZLG's modules share."""
    if code == _ZLG_LOAD_KEY:
        return ((2, REST),), ()
    if code == _ZLG_AUTHENTICATE:  # type, UID, a key of 6 or 16 bytes, block
        return ((5, 11 if len(data) == 12 else max(21, len(data) - 1)),), ()
    if code == _ZLG_READ:
        return (), trailers(byte(data, 0), 1)
    if code == _ZLG_WRITE:
        return block_write(data)
    if code == _ZLG_WRITE_PAGE:
        return page(data), ()
    return NOTHING


class Tap:
    """Stands between an exchange and its link, and tells `callback` of each frame."""

    def __init__(self, field: "Field", callback: "Callable[[str, str], object]") -> None:
        if not callable(callback):
            raise ValueError("trace must be a function of (direction, text), such as print")
        exchange, extras = field.exchange, field.extras()
        link = exchange.link
        self._exchange = exchange
        self._dialect = exchange.dialect
        self._buffer = link.buffer
        self._send, self._receive = link.send, link.receive
        link.send, link.receive = self.send, self.receive  # type: ignore[method-assign,assignment]
        self._callback = callback
        self._find_secrets = extras.secrets
        self._request: Request = exchange.request
        self._sent = self._heard = b""
        self._heard_at = 0
        self._sent_text = ""
        self._reply_secrets: "Spans" = ()
        self._unanswered = False  # the last request's reply has secrets, and has not come
        self._overdue = False  # an earlier one's may still come, and pass for another's
        self._exposed = False  # stray bytes may be pieces of a frame with secrets

    def send(self, length: int, patience_ms: int, longest: int) -> None:
        """Send a frame, and report it."""
        self._flush()
        self._request = request = self._exchange.request
        self._sent = frame = bytes(self._buffer[:length])
        start = self._dialect.HEADER
        end = start + sum(1 if isinstance(field, int) else len(field) for field in request[2:])
        secrets, self._reply_secrets = self._find_secrets(request[0] & 0xFFFF, frame[start:end])
        # Recovery asks for the version until the line is clear, and only then for anything else.
        settling = request is self._dialect.VERSION
        self._overdue = settling and (self._overdue or self._unanswered)
        self._exposed = bool(secrets or self._reply_secrets) or (settling and self._exposed)
        self._unanswered = bool(self._reply_secrets)
        self._sent_text = self._text(frame, end, secrets)
        self._send(length, patience_ms, longest)
        self._callback(">", self._sent_text)

    def receive(self, have: int) -> int:
        """Receive, and report a frame once it is whole and other bytes once they stop."""
        count = self._receive(have)
        if count < have:  # the link has dropped an echo
            self._heard, have = b"", 0
        if count > have:
            self._heard += self._buffer[have:count]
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
            hide = not is_nak and (self._exposed or len(heard) > _MOST_NOISE)
            self._callback("<", " ".join("**" if hide else "%02X" % byte for byte in heard))

    def _frame_text(self, heard: bytes) -> str:
        """Return the text of a reply to the last request, or nothing if this is none."""
        if heard == self._sent:  # an echo
            return self._sent_text
        request, end = self._request, len(heard) - self._dialect.TAIL
        if end < self._dialect.HEADER or self._dialect.length(heard) != len(heard):
            return ""
        status = self._dialect.decode(heard, request[0], end)
        if status == NO_REPLY:
            return ""
        as_expected = request is self._exchange.request and not self._exchange.parse(
            heard, len(heard)
        )
        self._unanswered = False
        misplaced = self._overdue or (self._exposed and not as_expected)
        return self._text(heard, end, ((0, REST),) if misplaced else self._reply_secrets)

    def _text(self, frame: bytes, end: int, secrets: "Spans") -> str:
        """Return a frame as hex, given where its data ends and which parts of that are secret."""
        cells = ["%02X" % byte for byte in frame]
        start = self._dialect.HEADER
        hidden = [at for low, high in secrets for at in range(start, end)[low:high]]
        if hidden:  # the checksum would give away one byte's worth
            hidden.extend(range(end, len(frame) - len(self._dialect.END)))
        for at in hidden:
            cells[at] = "**"
        return " ".join(cells)
