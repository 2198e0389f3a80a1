"""What a reader does besides cards, under the same names on every module."""

from ._dialect import ONCE, SECOND, VARIABLE
from ._runtime import check_bytes, check_int, const
from ._selection import survey
from .errors import Unsupported

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._dialect import Card, Dialect
    from ._field import Field
    from ._types import AnyRunner, Request, Result, Steps

_SLOWEST_MS = const(500_000)


class Info:
    """What a module says of itself: `name` and `version` as text, and the `raw` reply."""

    def __init__(self, dialect: "Dialect", raw: bytes) -> None:
        self.raw = raw
        words = text(dialect.describe(raw) if hasattr(dialect, "describe") else raw).rsplit(" ", 1)
        self.name, self.version = words[0].strip(), "".join(words[1:])

    def __repr__(self) -> str:
        return "<Info %s %s>" % (self.name, self.version)


def text(raw: bytes) -> str:
    """Return the printable part of a text that a module sent."""
    return "".join([chr(byte) for byte in raw if 0x20 <= byte < 0x7F]).strip()


def flag(name: str, value: "Any") -> int:
    """Return True or False as 1 or 0. A text such as "off" would otherwise count as true."""
    if value not in (False, True):
        raise ValueError("%s must be True or False" % name)
    return int(value)


def slow(slow_ms: int) -> int:
    """Return the flags of a command that may take this much longer than the reader's timeout."""
    return (check_int("slow_ms", slow_ms, 0, _SLOWEST_MS) + 999) // 1000 * SECOND


def most_sent(dialect: "Dialect") -> int:
    """Return the most data that one request can carry."""
    return getattr(dialect, "MOST_SENT", dialect.MOST_DATA)


def ask(field: "Field", what: str, request: "Request", set_up: bool = False) -> "Steps[Any]":
    """Return a request's data, None if it expects none, or raise. It may need the `set_up`."""
    if set_up and field.set_up_at is None:
        yield from field.set_up()
    if (yield request):
        raise field.exchange.refusal(what + " failed")
    return bytes(field.exchange.reply()) if request[1] else None


def _able(runner: "AnyRunner", name: str, who: str) -> "Dialect":
    """Return the dialect, if it has this ability."""
    if not hasattr(runner.field.dialect, name):
        raise Unsupported("this module has no %s command; %s" % (name.lower(), who))
    return runner.field.dialect


def info(runner: "AnyRunner", kind: "type[Info]" = Info) -> "Result[Any]":
    """Read the version."""
    dialect = runner.field.dialect

    def steps() -> "Steps[Info]":
        return kind(dialect, (yield from ask(runner.field, "reading the version", dialect.VERSION)))

    return runner.run(steps())


def beep(runner: "AnyRunner", ms: int, count: int) -> "Result[None]":
    """Sound the buzzer."""
    dialect = _able(runner, "beep", "the ZLG600A-DCP, the ZLG500B and the ZSN603 do")
    return runner.run(ask(runner.field, "the beep", dialect.beep(ms, count)))


def led(runner: "AnyRunner", on: bool, colour: str) -> "Result[None]":
    """Switch an LED."""
    dialect = _able(runner, "led", "the ZLG600A-DCP and the ZSN603 do")
    level = flag("on", on)
    if colour not in ("green", "red"):
        raise ValueError('colour must be "green" or "red"')

    def steps() -> "Steps[None]":  # the request depends on the other LED, so it is made in turn
        yield from ask(runner.field, "switching the LED", dialect.led(level, colour))

    return runner.run(steps())


def field(runner: "AnyRunner", on: bool) -> "Result[None]":
    """Switch the field."""
    flag("on", on)
    field = runner.field

    def steps() -> "Steps[None]":
        if on and field.selected:
            return  # it is on, and a restart would end the card's session
        field.forget(True)
        yield from field.set_up() if on else ask(field, "switching off", field.dialect.FIELD_OFF)

    return runner.run(steps())


def store_key(runner: "AnyRunner", slot: int, key: "Any") -> "Result[None]":
    """Keep a key in the module."""
    dialect = _able(runner, "store_key", "the other four do")
    check_int("slot", slot, 0, dialect.KEY_SLOTS - 1)
    if len(getattr(key, "secret", None) or b"") != 6:
        raise ValueError("key must be a Key with its six bytes: a stored one cannot be read back")
    return runner.run(ask(runner.field, "storing the key", dialect.store_key(slot, key), True))


def halt(runner: "AnyRunner") -> "Result[None]":
    """Halt the selected card."""
    dialect = _able(runner, "HALT", "the other four do")
    field = runner.field

    def steps() -> "Steps[None]":
        is_deaf = field.ats is not None  # a card in an ISO 14443-4 session ignores a halt
        field.forget()
        yield dialect.HALT  # no card answers it, so its status tells nothing
        if is_deaf and hasattr(dialect, "DESELECT"):
            yield dialect.DESELECT
        elif is_deaf:
            yield from field.set_up()

    return runner.run(steps())


def cards(runner: "AnyRunner") -> "Result[list[Card]]":
    """List the cards in the field."""
    _able(runner, "HALT", "the other four do")
    return runner.run(survey(runner))


def command(
    runner: "AnyRunner", code: int, data: bytes, repeatable: bool, slow_ms: int
) -> "Result[bytes]":
    """Send any command."""
    field = runner.field
    dialect = field.dialect
    check_int("code", code, 0, dialect.HIGHEST_CODE)
    data = check_bytes("data", data, 0, most_sent(dialect))
    flags = VARIABLE | slow(slow_ms) | (0 if flag("repeatable", repeatable) else ONCE)

    def steps() -> "Steps[bytes]":
        field.forget()
        field.sams.clear()
        request = code | flags, dialect.MOST_DATA, data
        return (yield from ask(field, "command %02X" % code, request, True))

    return runner.run(steps())
