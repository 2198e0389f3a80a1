"""APDUs, for contactless CPU cards of Type A and B and for SAM slots."""

from . import _checks, _load, const
from ._command import ONCE, slow
from ._refusals import refused, wrong_card
from ._selection import select
from ._sending import send
from .errors import CardError, LinkError, NoReply, OutcomeUnknown, Unsupported

_TYPING = const(0)
if _TYPING:
    from collections.abc import Callable
    from typing import Any

    from ._reader import Card, Reader
    from ._types import Result, Steps, T

_OK = const(0x9000)
_MORE_DATA = const(0x61)
_WRONG_LE = const(0x6C)
_SELECT = const(0xA4)
_BY_NAME = const(0x04)
_GET_RESPONSE = const(0xC0)
_HEADER = const(4)
_MOST_PARTS = const(32)  # of one response, so 8 KB at most
_TIMEOUT_MS = const(5000)
_LONGEST_TIMEOUT_MS = const(600_000)


def apdu(cla: int, ins: int, p1: int, p2: int, data: bytes = b"", le: "int | None" = None) -> bytes:
    """Build a short command APDU. `le` is the length expected: 1 to 256, where 0 also means 256."""
    header = [_checks.number("cla, ins, p1 and p2", byte, 0, 255) for byte in (cla, ins, p1, p2)]
    data = _checks.data("data", data, 0, 255)
    command = bytes(header) + (bytes((len(data),)) + data if data else b"")
    if le is not None:
        command += bytes((_checks.number("le", le, 0, 256) & 0xFF,))
    return command


def _with_le(command: bytes, le: int) -> bytes:
    """Return the command with this Le, in place of any that it has."""
    end = _HEADER + 1 + command[_HEADER] if len(command) > _HEADER + 1 else _HEADER
    return command[:end] + bytes((le,))


class Iso7816:
    """A session with a contactless CPU card, or with a SAM through `Iso7816.sam`.

    `timeout_ms` is how long the card may take over one APDU, beyond the reader's own timeout.
    """

    _slot: "int | None" = None
    _used = False  # an APDU has gone out, so the caller may rely on the state that it left

    def __init__(self, card: "Card", *, timeout_ms: int = _TIMEOUT_MS) -> None:
        self._attach(card._owner, timeout_ms)
        if card.kind not in ("iso14443-4", "type-b"):
            raise wrong_card(card, "ISO 14443-4")
        self._card = card

    @staticmethod
    def sam(reader: "Any", slot: int = 0, *, timeout_ms: int = _TIMEOUT_MS) -> "Iso7816":
        """Return a session with the SAM in a slot of a Reader or an AsyncReader."""
        return _Sam(reader, slot, timeout_ms)

    def open(self) -> "Result[bytes]":
        """Start the session afresh, and return the ATS (Type A), ATQB (Type B) or ATR (SAM)."""
        return self._owner._run(self._open())

    def select(self, name: bytes) -> "Result[bytes]":
        """Select an application, in a new session if need be, and return its FCI."""
        name = _checks.data("an application's name", name, 1, 16)
        return self._owner._run(self._persist(lambda: self._select(name)))

    def send(
        self, cla: int, ins: int, p1: int, p2: int, data: bytes = b"", le: "int | None" = None
    ) -> "Result[bytes]":
        """Send a command, once, and return its data. Any status word but 9000 is a CardError."""
        return self._owner._run(self._send(self._checked(apdu(cla, ins, p1, p2, data, le))))

    def exchange(self, command: bytes) -> "Result[tuple[bytes, int]]":
        """Send a whole APDU, once, and return the data and the status word, whatever it is."""
        return self._owner._run(self._exchange(self._checked(command)))

    def _attach(self, owner: "Any", timeout_ms: int) -> None:
        self._owner = owner
        self._reader: Reader = owner._reader
        if self._reader._PACKAGE in ("mifare522", "zlg500b"):
            raise Unsupported(
                "this module has no APDUs; the ZLG600A-DCP, the ZSN603 and the JMY602A do"
            )
        self._requests = _load(self._reader._PACKAGE + "._apdus")
        self._flags = ONCE | slow(_checks.number("timeout_ms", timeout_ms, 0, _LONGEST_TIMEOUT_MS))

    def _checked(self, command: bytes) -> bytes:
        return _checks.data("an APDU on this module", command, _HEADER, self._requests.LONGEST_APDU)

    def _is_open(self) -> bool:
        return self._reader._session is self

    def _close(self) -> None:
        self._reader._selected = self._reader._session = None

    def _open(self, check: bool = False) -> "Steps[bytes]":
        """Start a session. `check` asks for a sign of life, where that cannot lose the card."""
        reader, card = self._reader, self._card
        rats = self._requests.RATS
        is_type_b = card.kind == "type-b"
        # The activation may have left a session that nobody has used. It is worth keeping,
        # because a card that makes up its UID comes back from a restart as a stranger.
        answer = reader._session if reader._selected == card.uid else None
        if not isinstance(answer, bytes) or (check and not (is_type_b or card.random_uid)):
            if not rats:
                yield from select(reader, card)
                answer = reader._session
            elif is_type_b:
                answer = yield from self._requests.reopen_type_b(reader, card)
            else:
                if reader._selected != card.uid or reader._session is not None:
                    yield from select(reader, card)
                answer = yield from self._request_ats()
        reader._session = self
        self._used = False
        return answer

    def _request_ats(self) -> "Steps[bytes]":
        reader = self._reader
        for _ in range(reader._retries + 2):
            reader._selected = None
            if not (yield self._requests.RATS):
                reader._selected = self._card.uid
                return bytes(reader._reply())
            error = refused(reader, "the card did not start an ISO 14443-4 session")
            yield from select(reader, self._card)
        raise error

    def _persist(self, steps: "Callable[[], Steps[T]]") -> "Steps[T]":
        """Run `steps()`, which must change nothing, again from its start if it is cut off."""
        for _ in range(self._reader._retries + 2):
            if not self._is_open():
                yield from self._open()
            try:
                return (yield from steps())
            except (OutcomeUnknown, CardError) as error:
                if isinstance(error, CardError) and self._is_open():
                    raise  # the card's own answer
                cause = str(error)
        yield from self._open()  # to tell a card that left
        raise NoReply("no good reply to an APDU, time after time: " + cause)

    def _select(self, name: bytes) -> "Steps[bytes]":
        command = apdu(0x00, _SELECT, _BY_NAME, 0x00, name, 0)
        return self._send(command, "the application cannot be selected")

    def _send(self, command: bytes, refusal: str = "") -> "Steps[bytes]":
        data, word = yield from self._exchange(command)
        if word != _OK:
            refusal = refusal or "instruction %02X was refused" % command[1]
            raise _load("_status_words").refusal(refusal, word)
        return data

    def _exchange(self, command: bytes) -> "Steps[tuple[bytes, int]]":
        if not self._is_open():
            if self._used:
                if self._slot is None and self._reader._selected != self._card.uid:
                    yield from Iso7816(self._card)._open()  # to tell a card that left
                raise CardError(
                    "a poll, a fault or another user has ended this session, and what was "
                    "selected is forgotten; begin again with select() or open()"
                )
            yield from self._open(check=True)
        self._used = True
        data, word = yield from self._transmit(command)
        channel = 0 if command[0] & 0x40 else command[0] & 0x03
        for _ in range(_MOST_PARTS):
            if word >> 8 != _MORE_DATA:
                return data, word
            try:
                more, word = yield from self._transmit(
                    apdu(channel, _GET_RESPONSE, 0, 0, le=word & 0xFF)
                )
            except (CardError, LinkError) as error:
                raise OutcomeUnknown("the command ran, but its response was lost: %s" % error)
            data += more
        raise OutcomeUnknown("the command ran, but its response does not end")

    def _transmit(self, command: bytes) -> "Steps[tuple[bytes, int]]":
        """Exchange one APDU. A card that asks for another Le has not run it, and gets it again."""
        reader = self._reader
        for _ in range(2):
            status = yield self._requests.apdu(self._slot, command, self._flags)
            reply = bytes(reader._reply())
            if status or len(reply) < 2:
                self._close()
                error = refused(reader, "no response to the APDU")
                if status in self._requests.NOT_SENT:
                    raise error
                raise OutcomeUnknown("%s; it may or may not have taken effect" % error)
            command = _with_le(command, reply[-1])
            if reply[-2] != _WRONG_LE or len(command) > self._requests.LONGEST_APDU:
                break
        return reply[:-2], reply[-2] << 8 | reply[-1]


class _Sam(Iso7816):
    """The session is the slot's, and outlives polls."""

    def __init__(self, owner: "Any", slot: int, timeout_ms: int) -> None:
        if not hasattr(owner, "_reader"):
            raise ValueError("a SAM is reached through a reader, such as ZLG600DCP(uart)")
        self._attach(owner, timeout_ms)
        self._slot = _checks.number("slot", slot, 0, self._requests.SAM_SLOTS - 1)
        reader: Any = self._reader
        if not hasattr(reader, "_sam_sessions"):
            reader._sam_sessions = {}
        self._sessions = reader._sam_sessions

    def _is_open(self) -> bool:
        return self._sessions.get(self._slot) is self

    def _close(self) -> None:
        self._sessions[self._slot] = None

    def _open(self, check: bool = False) -> "Steps[bytes]":
        self._close()
        request = self._requests.reset_sam(self._slot)
        reply = yield from send(self._reader, request, "powering the SAM up")
        self._sessions[self._slot] = self
        self._used = False
        return reply[self._requests.ATR_AT :]
