"""What the classes of native commands share: the ways to send a command.

device.py and cards.py have the commands that several modules share, in small classes. A module's
own class inherits those that its manual has, and adds the rest.
"""

from .._core import Generic, R, check_bytes, const, generic
from .._core.controls import extra_time, most_sent, send_checked
from .._core.dialect import CARD_START_MS, ONCE, REPLY_SIZE, VARIABLE, Card
from .._core.reader import Methods
from .._core.selection import once
from ..classic import check_key
from ..errors import CardGone
from .arguments import check_byte, encode_address
from .settings import Settings

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    from .._core.field import Field
    from .._core.types import AnyKey, HasRunner, Request, Result, Steps, T
    from ..classic import Key

    Decode: TypeAlias = Callable[[bytes], T] | None

APDU_MS = const(4000)  # ISO 14443-4's longest frame waiting time, with the usual timeout
LOOK_MS = const(2)  # between looks for a frame that a module sends in its own time
RENEW_MS = const(5000)  # of such a wait: a module that has restarted or died would never send
_FOR_EVER_MS = const(1 << 29)  # a change of rate or address that is left half done strands the host


@generic
class Native(Generic[R]):
    """Some of one module's commands, for a reader or an AsyncReader of that module."""

    _NAME = ""  # of that module's dialect

    def __init__(self, reader: "HasRunner[R]") -> None:
        if not (isinstance(reader, Methods) and self._fits(reader.runner.field)):
            raise ValueError("these commands need a %s reader" % self._NAME)
        self.runner: R = reader.runner
        self._field: Field = reader.runner.field
        self._extras = self._field.extras()

    def _fits(self, field: "Field") -> bool:
        """Say whether these commands mean on this module what their names say."""
        return field.dialect.NAME == self._NAME

    def _check_key(self, key: "AnyKey | None") -> "Key":
        """Return `key` if this module can use it."""
        return check_key(self._field.dialect, key)

    def _run(self, steps: "Steps[bytes | None]", decode: "Decode[T]" = None) -> "Result[T]":
        """Run steps that give a reply's data. Return that decoded, or None if there is none."""

        def decoded() -> "Steps[object]":
            data = yield from steps
            return decode(data) if decode and data is not None else data or None

        return self.runner.run(decoded())

    def _send(self, what: str, request: "Request", decode: "Decode[T]" = None) -> "Result[T]":
        """Send a command that does not concern the field."""
        return self._run(send_checked(self._field, what, request), decode)

    def _settings(self) -> Settings:
        return self._field.settings or Settings(self._field)

    def _send_setting(
        self, what: str, request: "Request", fields: int = 0, may_be_saved: bool = False
    ) -> "Result[None]":
        """Send a setting, and have it outlast a restart. `fields` of it say what it sets."""
        return self._run(self._setting_steps(what, request, fields, may_be_saved))

    def _setting_steps(
        self, what: str, request: "Request", fields: int = 0, may_be_saved: bool = False
    ) -> "Steps[None]":
        self._field.forget()
        yield from send_checked(self._field, what, request)
        self._settings().keep(request, fields, may_be_saved)

    def _configure(self) -> "Steps[None]":
        self._field.forget(set_up=True)
        for request in self._settings().requests:
            yield from send_checked(self._field, "configuring", request)
        yield CARD_START_MS
        self._field.note_set_up()

    def _switch_off(self, what: str, request: "Request") -> "Result[None]":
        """Send a command that switches the field off, until the next card command."""

        def steps() -> "Steps[None]":
            self._field.forget(set_up=True)
            yield from send_checked(self._field, what, request)

        return self._run(steps())

    def _reset_field(self, code: int, ms: int) -> "Result[None]":
        """Send a command that switches the field off for a time, and let the cards start again."""
        request = code, 0, check_byte("ms", ms)

        def steps() -> "Steps[None]":
            yield from self._card_steps("resetting the field", request)
            yield CARD_START_MS

        return self._run(steps())

    def _send_to_card(
        self, what: str, request: "Request", decode: "Decode[T]" = None
    ) -> "Result[T]":
        """Send a command after which the card classes must select their card again."""
        return self._run(self._card_steps(what, request), decode)

    def _card_steps(self, what: str, request: "Request") -> "Steps[bytes]":
        self._field.forget()
        return (yield from send_checked(self._field, what, request, True))

    def _prepare_for_card(self) -> "Steps[None]":
        """Get ready for a card command whose status the caller will judge."""
        self._field.forget()
        if self._field.set_up_at is None:
            yield from self._field.set_up()

    def _look_for_card(self, request: "Request", decode: "Decode[T]") -> "Result[T]":
        """Send a command that looks for a card, and return None if there is none."""
        return self._run(self._look_steps(request), decode)

    def _look_steps(self, request: "Request") -> "Steps[bytes | None]":
        yield from self._prepare_for_card()
        # A card that heard the first request would ignore a second, and seem not to be there.
        yield once(request)
        return self._reply_unless_empty()

    def _reply_unless_empty(self) -> "bytes | None":
        exchange = self._field.exchange
        if not exchange.status:
            return bytes(exchange.reply())
        if self._field.dialect.is_empty(exchange.status):
            return None
        raise exchange.status_error("looking for a card failed")

    def _activated_card(self, data: bytes) -> "Card[R]":
        """Return the Card in the reply to an activation, which is then selected."""
        card = self._field.identify(self.runner)
        if not isinstance(card, Card):
            raise CardGone("the reader gave no whole UID")
        return card

    def _activated_b(self, atqb: bytes) -> "Card[R]":
        """Return the Type B card that has given this ATQB, and is then selected."""
        card: Card[R] = Card(atqb[:4], None, None, "type-b")
        card.attach(self.runner)
        self._field.note_selected(card.uid, None, atqb)
        return card

    def _send_in_session(
        self, what: str, request: "Request", opens: bool = False
    ) -> "Result[bytes]":
        """Send an ISO 14443-4 command, which leaves the card selected if it succeeds."""
        field = self._field

        def steps() -> "Steps[bytes]":
            # An Iso7816 cannot know what this did to its session, so that one is not kept.
            selected, ats = field.selected, None if field.session else field.ats
            data = yield from self._card_steps(what, request)
            if opens or ats is not None:
                field.note_selected(selected, None, data if opens else ats)
            return data

        return self._run(steps(), bytes if request[REPLY_SIZE] else None)

    def _send_to_sam(
        self, what: str, request: "Request", decode: "Decode[T]" = None
    ) -> "Result[T]":
        """Send a command after which an Iso7816 must open its SAM again."""

        def steps() -> "Steps[bytes]":
            self._extras.note_sam(None)
            return (yield from send_checked(self._field, what, request))

        return self._run(steps(), decode)

    def _apdu_request(self, code: int, apdu: bytes, slow_ms: int, *before: int) -> "Request":
        """Return the request that carries an APDU."""
        dialect = self._field.dialect
        apdu = check_bytes("apdu", apdu, 1, most_sent(self._field) - len(before))
        return (code | ONCE | VARIABLE | extra_time(slow_ms), dialect.MOST_DATA) + before + (apdu,)

    def _set_baudrate(
        self, request: "Request", baudrate: int, saved: bool = True
    ) -> "Result[None]":
        from .line import follow_baudrate

        if not self._field.exchange.link.byte_us:  # on I2C, which it does not affect
            return self._send("changing the baud rate", request)
        return self._run_to_the_end(follow_baudrate(self._field, request, baudrate, saved))

    def _set_address(self, code: int, address: int, follow: bool = True) -> "Result[None]":
        from .line import follow_address

        request = code, 0, encode_address(address)
        if not follow:
            return self._send("changing the address", request)
        return self._run_to_the_end(follow_address(self._field, request, address))

    def _run_to_the_end(self, steps: "Steps[None]") -> "Result[None]":
        return self.runner.run(steps, _FOR_EVER_MS)
