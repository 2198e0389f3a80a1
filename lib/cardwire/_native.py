"""What the classes of native commands share: the ways to send, guards, and common methods.

A class takes as its own those of the methods below that its module has.
"""

from struct import pack, unpack

import cardwire._controls as controls
import cardwire._info as version

from ._controls import ask, flag, most_sent, slow
from ._dialect import ONCE, PAUSE_MS, VARIABLE, Card, trailer_of
from ._runtime import Generic, R, check_bytes, check_int, clock, const, operation, since
from .access import decode_access
from .classic import check_blocks, check_key
from .errors import CardGone
from .values import DECREMENT, HIGHEST, INCREMENT

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._field import Field
    from ._types import HasRunner, Request, Result, Steps, T
    from .classic import Key

APDU_MS = const(4000)  # ISO 14443-4's longest frame waiting time, with the usual timeout
LOOK_MS = const(2)  # between looks for a frame that a module sends in its own time
RENEW_MS = const(5000)  # of such a wait: a module that has restarted or died would never send
_REMINDER_MS = const(3_600_000)
_FOR_EVER_MS = const(1 << 29)  # a change of rate or address that is left half done strands the host

_CLOSE = const(0x0143)
_SET_VALUE = const(0x0250)
_GET_VALUE = const(0x0251)
# The ZSN603 has these in two classes, so the class is added to them.
_REQUEST = const(0x41)
_ANTICOLLISION = const(0x42)
_SELECT = 0x43 | ONCE
_HALT = const(0x44)

_AWAKE_CARDS = const(0x26)
_ALL_CARDS = const(0x52)
_FIRST_USER_PAGE = const(4)
# The first and last lock or configuration pages of the two Ultralight EV1s, the NTAG213 and
# Ultralight C, the NTAG215 and the NTAG216. A native command cannot know which card it has.
_SPECIAL_PAGES = ((0x10, 0x13), (0x24, 0x2F), (0x82, 0x86), (0xE2, 0xE6))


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

    def keep(self, request: "Request", fields: int = 0, may_be_saved: bool = False) -> None:
        """Keep a request, in place of one with the same command and first `fields`."""
        requests = self._saved if may_be_saved else self.requests
        same = [old[: 2 + fields] for old in requests] + [request[: 2 + fields]]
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

    def steps(self) -> "tuple[Request | int, ...]":
        """Return those of the next set-up."""
        is_recent = self._reminded_at is not None and since(self._reminded_at) < _REMINDER_MS
        if is_recent and self._timeouts == self._field.exchange.timeouts:
            return self._usual
        self._reminded_at, self._timeouts = clock.ticks_ms(), self._field.exchange.timeouts
        return self._whole


if TYPE_CHECKING:

    def generic(kind: T) -> T:
        """Leave a class as it is."""

else:

    def generic(kind: type) -> "tuple[type]":
        """Let a class be subscripted with R where there is no typing module."""
        return (kind,)


@generic
class Native(Generic[R]):
    """Some of one module's commands, for a reader or an AsyncReader of that module."""

    _NAME = ""  # of that module's dialect
    _CLASS = 0x0200  # of the card commands, on ZLG's modules

    def __init__(self, reader: "HasRunner[R]") -> None:
        if not (hasattr(reader, "poll") and reader.runner.field.dialect.NAME == self._NAME):
            raise ValueError("these commands need a %s reader" % self._NAME)
        self.runner: R = reader.runner
        self._field: Field = reader.runner.field
        self._extras = self._field.extras()

    def _key(self, key: "Any") -> "Any":
        """Return `key` if this module can use it."""
        return check_key(self._field.dialect, key)

    def _run(self, steps: "Steps[Any]", decode: "Any" = None) -> "Any":
        """Run steps that give a reply's data, and return that decoded, or None if it is empty."""

        def decoded() -> "Steps[Any]":
            data = yield from steps
            return decode(data) if decode and data is not None else data or None

        return self.runner.run(decoded())

    def _ask(self, what: str, request: "Request", decode: "Any" = None) -> "Any":
        """Send a command that does not concern the field."""
        return self._run(ask(self._field, what, request), decode)

    def _settings(self) -> Settings:
        self._field.settings = self._field.settings or Settings(self._field)
        return self._field.settings

    def _keep(
        self, what: str, request: "Request", fields: int = 0, may_be_saved: bool = False
    ) -> "Any":
        """Send a setting, and have it outlast a restart. `fields` of it say what it sets."""

        def steps() -> "Steps[None]":
            self._field.forget()
            yield from ask(self._field, what, request)
            self._settings().keep(request, fields, may_be_saved)

        return self._run(steps())

    def _configure(self) -> "Steps[None]":
        self._field.forget(True)
        for request in self._settings().requests:
            yield from ask(self._field, "configuring", request)
        yield PAUSE_MS
        self._field.note_set_up()

    def _switch_off(self, what: str, request: "Request") -> "Any":
        """Send a command that switches the field off, until the next card command."""

        def steps() -> "Steps[None]":
            self._field.forget(True)
            yield from ask(self._field, what, request)

        return self._run(steps())

    def _card(self, what: str, request: "Request", decode: "Any" = None) -> "Any":
        """Send a command after which the card classes must select their card again."""
        return self._run(self._card_steps(what, request), decode)

    def _card_steps(self, what: str, request: "Request") -> "Steps[Any]":
        self._field.forget()
        return (yield from ask(self._field, what, request, True))

    def _prepare(self) -> "Steps[None]":
        """Get ready for a card command whose status the caller will judge."""
        self._field.forget()
        if self._field.set_up_at is None:
            yield from self._field.set_up()

    def _find(self, request: "Request", decode: "Any") -> "Any":
        """Send a command that looks for a card, and return None if there is none."""
        return self._run(self._find_steps(request), decode)

    def _find_steps(self, request: "Request") -> "Steps[bytes | None]":
        yield from self._prepare()
        # A card that heard the first request would ignore a second, and seem not to be there.
        yield (request[0] | ONCE,) + request[1:]
        return self._found()

    def _found(self) -> "bytes | None":
        exchange = self._field.exchange
        if not exchange.status:
            return bytes(exchange.reply())
        if self._field.dialect.is_empty(exchange.status):
            return None
        raise exchange.refusal("looking for a card failed")

    def _activated(self, data: bytes) -> "Card[R]":
        """Return the Card in the reply to an activation, which is then selected."""
        card = self._field.identify(self.runner)
        if not isinstance(card, Card):
            raise CardGone("the reader gave no whole UID")
        return card

    def _keeping_card(self, what: str, request: "Request", opens: bool = False) -> "Any":
        """Send an ISO 14443-4 command, which leaves the card selected if it succeeds."""
        field = self._field

        def steps() -> "Steps[Any]":
            # An Iso7816 cannot know what this did to its session, so that one is not kept.
            selected, ats = field.selected, None if field.session else field.ats
            data = yield from self._card_steps(what, request)
            if opens or ats is not None:
                field.open(selected, None, data if opens else ats)
            return data

        return self._run(steps(), bytes)

    def _sam(self, what: str, request: "Request", decode: "Any" = None) -> "Any":
        """Send a command after which an Iso7816 must open its SAM again."""

        def steps() -> "Steps[Any]":
            self._field.open_sam(None)
            return (yield from ask(self._field, what, request))

        return self._run(steps(), decode)

    def _apdu(self, code: int, apdu: bytes, slow_ms: int, *before: int) -> "Request":
        """Return the request that carries an APDU."""
        dialect = self._field.dialect
        apdu = check_bytes("apdu", apdu, 1, most_sent(self._field) - len(before))
        return (code | ONCE | VARIABLE | slow(slow_ms), dialect.MOST_DATA) + before + (apdu,)

    def _set_baudrate(self, request: "Request", baudrate: int, saved: bool = True) -> "Any":
        from ._line import follow_baudrate

        if not self._field.exchange.link.byte_us:  # on I2C, which it does not affect
            return self._ask("changing the baud rate", request)
        return self.runner.run(follow_baudrate(self._field, request, baudrate, saved), _FOR_EVER_MS)

    def _set_address(self, code: int, address: int, follow: bool = True) -> "Any":
        from ._line import follow_address

        request = code, 0, check_int("address (the 7-bit form)", address, 1, 0x7F) << 1
        if not follow:
            return self._ask("changing the address", request)
        return self.runner.run(follow_address(self._field, request, address), _FOR_EVER_MS)


def choice(name: str, value: "Any", codes: "dict[Any, int]") -> int:
    """Return the code of one of a few allowed values."""
    for allowed, code in codes.items():
        if value == allowed and type(value) is type(allowed):
            return code
    raise ValueError("%s must be one of %s" % (name, ", ".join(map(str, sorted(codes)))))


def byte(name: str, value: int) -> int:
    """Return `value` if it fits a byte."""
    return check_int(name, value, 0, 255)


def eeprom_span(address: int, length: int, size: int, most: int) -> None:
    """Check that `length` bytes, `most` at most, lie within an EEPROM of `size` bytes."""
    check_int("address", address, 0, size - 1)
    check_int("the length", length, 1, min(most, size - address))


def signed(data: bytes) -> int:
    """Decode a value block's number."""
    return unpack("<i", data)[0]


def unsigned(data: bytes) -> int:
    """Decode a number that is sent low byte first."""
    return int.from_bytes(data, "little")


# Guards, which keep a command from ruining a card.


def consent(permanent: bool, why: str) -> int:
    """Insist on `permanent=True`, and return the flag for such a command."""
    if permanent is not True:
        raise ValueError(why + "; say permanent=True")
    return ONCE


def within_sector(block: int, count: int, most: int) -> None:
    """Check that `count` blocks, `most` at most, end within the sector in which they begin."""
    check_int("block", block, 0, 255)
    check_int("the count of blocks", count, 1, min(most, trailer_of(block) + 1 - block))


def check_access(trailer: bytes) -> None:
    """Refuse a trailer whose access bits would lock its sector for good."""
    decode_access(trailer[6:9])


def block_write(block: int, data: bytes, permanent: bool) -> int:
    """Check a write of whole blocks, and return the flags that it needs."""
    count = len(data) // 16
    within_sector(block, count, count)
    if block + count - 1 == trailer_of(block):
        check_access(data[-16:])
        return consent(permanent, "a sector trailer holds the keys and the access bits")
    return consent(permanent, "block 0 holds the UID") if block == 0 else 0


def page_write(page: int, permanent: bool) -> int:
    """Check the number of a page that is to be written, and return the flags that it needs."""
    check_int("page", page, 0, 255)
    if page < _FIRST_USER_PAGE:
        return consent(permanent, "pages 0 to 3 hold the UID, lock bits and one-time bits")
    if any(first <= page <= last for first, last in _SPECIAL_PAGES):
        why = "page %d locks or configures some tags (Ultralight(card) knows which)" % page
        return consent(permanent, why)
    return 0


def value_block(name: str, block: int) -> int:
    """Return `block` if it can be a value block."""
    if check_int(name, block, 0, 255) in (0, trailer_of(block)):
        raise ValueError("block 0 and sector trailers cannot hold a value")
    return block


def target_block(block: int, target: "int | None") -> int:
    """Return the block that takes the result of an operation on `block`."""
    value_block("block", block)
    if target is None:
        return block
    if trailer_of(value_block("target", target)) != trailer_of(block):
        raise ValueError("target must be in the same sector")
    return target


def packed_value(value: int) -> bytes:
    """Return the four bytes of a signed 32-bit value."""
    return pack("<i", check_int("value", value, ~HIGHEST, HIGHEST))


def packed_amount(amount: int) -> bytes:
    """Return the four bytes of an amount, which may not be negative."""
    return pack("<i", check_int("amount", amount, 0, HIGHEST))


# Methods that several of the classes have.


@operation
def info(self: "Any") -> "Result[version.Info]":
    """Return the module's name and version."""
    return version.info(self.runner)


@operation
def beep(self: "Any", ms: int = 100, count: int = 1) -> "Result[None]":
    """Sound the buzzer `count` times, for `ms` rounded up to the module's step."""
    return controls.beep(self.runner, ms, count)


@operation
def led(self: "Any", on: bool = True, colour: str = "green") -> "Result[None]":
    """Switch the "green" or the "red" LED. Where there is only one, both colours name it."""
    return controls.led(self.runner, on, colour)


@operation
def store_key(self: "Any", slot: int, key: "Key") -> "Result[None]":
    """Keep a key in the module, to be used as `Key(slot=slot, kind=key.kind)`."""
    return controls.store_key(self.runner, slot, key)


@operation
def halt(self: "Any") -> "Result[None]":
    """Put the selected card to sleep, until a request with `wake=True`."""
    return self._card("halting", self._field.dialect.HALT)


def request_code(wake: bool) -> int:
    """Return the code of WUPA or of REQA."""
    return _ALL_CARDS if flag("wake", wake) else _AWAKE_CARDS


def select_code(level: int) -> int:
    """Return the code of a cascade level."""
    return choice("level", level, {1: 0x93, 2: 0x95, 3: 0x97})


@operation
def configure(self: "Any") -> "Result[None]":
    """Restart the reader chip for Type A cards, with its field on. Kept settings follow."""
    return self._run(self._configure())


@operation
def close(self: "Any") -> "Result[None]":
    """Switch the reader chip off. The next card command configures it again."""
    return self._switch_off("closing", (_CLOSE, 0))


@operation
def request(self: "Any", wake: bool = True) -> "Result[int | None]":
    """Return the ATQA, or None if no card answers. `wake` reaches halted cards too."""
    return self._find((self._CLASS | _REQUEST, 2, request_code(wake)), unsigned)


@operation
def anticollision(
    self: "Any", level: int = 1, bits: int = 0, known: bytes = b""
) -> "Result[bytes]":
    """Return the four UID bytes of a cascade level, which begin with `bits` bits of `known`."""
    known = check_bytes("known", known, 4 if check_int("bits", bits, 0, 31) else 0)
    return self._card(
        "anticollision", (self._CLASS | _ANTICOLLISION, 4, select_code(level), bits, known)
    )


@operation
def select(self: "Any", part: bytes, level: int = 1) -> "Result[int]":
    """Select the card with these four bytes from `anticollision`, and return its SAK."""
    part = check_bytes("part", part, 4)
    return self._card("selecting", (self._CLASS | _SELECT, 1, select_code(level), part), unsigned)


@operation
def halt_in_class(self: "Any") -> "Result[None]":
    """Put the selected card to sleep, until a request with `wake=True`."""
    return self._card("halting", (self._CLASS | _HALT, 0))


@operation
def authenticate(self: "Any", uid: bytes, block: int, key: "Any") -> "Result[None]":
    """Open the sector of `block` on the selected card, with a key or a stored key."""
    uid = check_bytes("uid", uid, 4, 10)[-4:]
    request = self._field.dialect.authenticate(self._key(key), byte("block", block), uid)
    return self._card("authentication", request)


@operation
def read(self: "Any", block: int) -> "Result[bytes]":
    """Return a block of the open sector, or four pages of an Ultralight."""
    return self._card("reading", self._field.dialect.read(None, byte("block", block), 1))


@operation
def write(self: "Any", block: int, data: bytes, *, permanent: bool = False) -> "Result[None]":
    """Write a block of the open sector. Block 0 and trailers need `permanent=True`."""
    data = check_blocks(data, 1)
    flags = block_write(block, data, permanent)
    request = self._field.dialect.write(None, block, data)
    return self._card("writing", (request[0] | flags,) + request[1:])


@operation
def write_page(self: "Any", page: int, data: bytes, *, permanent: bool = False) -> "Result[None]":
    """Write an Ultralight page. One that may lock or configure it needs `permanent=True`."""
    flags = page_write(page, permanent)
    request = self._extras.WRITE_PAGE | flags, 0, page, check_bytes("data", data, 4)
    return self._card("writing", request)


def change_value(
    self: "Any", how: int, block: int, amount: int, target: "int | None"
) -> "Result[None]":
    """Send the command that changes a value and stores the result."""
    target = target_block(block, target)
    packed = packed_amount(amount)
    code = self._field.dialect.add(None, how, block, packed)[0] | ONCE
    return self._card("changing the value", (code, 0, how, block, packed, target))


@operation
def increment(self: "Any", block: int, amount: int, target: "int | None" = None) -> "Result[None]":
    """Add to a value, and store the sum there or in `target`. It is sent only once."""
    return change_value(self, INCREMENT, block, amount, target)


@operation
def decrement(self: "Any", block: int, amount: int, target: "int | None" = None) -> "Result[None]":
    """Subtract from a value, and store the rest there or in `target`. It is sent only once."""
    return change_value(self, DECREMENT, block, amount, target)


@operation
def set_value(self: "Any", block: int, value: int) -> "Result[None]":
    """Make a block of the open sector a value block that holds this signed 32-bit number."""
    request = _SET_VALUE, 0, value_block("block", block), packed_value(value)
    return self._card("setting the value", request)


@operation
def get_value(self: "Any", block: int) -> "Result[int]":
    """Return the number in a value block of the open sector."""
    return self._card("reading the value", (_GET_VALUE, 4, byte("block", block)), signed)
