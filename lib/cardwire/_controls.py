"""What a reader does besides cards, under the same names on every module."""

from ._dialect import ONCE, SECOND, VARIABLE
from ._runtime import check_bytes, check_int, const
from .errors import Unsupported

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._dialect import Card
    from ._field import Field
    from ._types import AnyRunner, Request, Result, Steps

_SLOWEST_MS = const(500_000)


def flag(name: str, value: "Any") -> int:
    """Return True or False as 1 or 0. A text such as "off" would otherwise count as true."""
    if value not in (False, True):
        raise ValueError("%s must be True or False" % name)
    return int(value)


def slow(slow_ms: int) -> int:
    """Return the flags of a command that may take this much longer than the reader's timeout."""
    return (check_int("slow_ms", slow_ms, 0, _SLOWEST_MS) + 999) // 1000 * SECOND


def most_sent(field: "Field") -> int:
    """Return the most data that one request can carry."""
    return getattr(field.extras(), "MOST_SENT", field.dialect.MOST_DATA)


def ask(field: "Field", what: str, request: "Request", set_up: bool = False) -> "Steps[Any]":
    """Return a request's data, None if it expects none, or raise. It may need the `set_up`."""
    if set_up and field.set_up_at is None:
        yield from field.set_up()
    if (yield request):
        raise field.exchange.refusal(what + " failed")
    return bytes(field.exchange.reply()) if request[1] else None


def _require(part: object, name: str, who: str = "the other four do") -> None:
    if not hasattr(part, name):
        raise Unsupported("this module has no %s command; %s" % (name.lower(), who))


def beep(runner: "AnyRunner", ms: int, count: int) -> "Result[None]":
    """Sound the buzzer."""
    extras = runner.field.extras()
    _require(extras, "beep", "the ZLG600A-DCP, the ZLG500B and the ZSN603 do")
    return runner.run(ask(runner.field, "the beep", extras.beep(ms, count)))


def led(runner: "AnyRunner", on: bool, colour: str) -> "Result[None]":
    """Switch an LED."""
    extras = runner.field.extras()
    _require(extras, "led", "the ZLG600A-DCP and the ZSN603 do")
    level = flag("on", on)
    if colour not in ("green", "red"):
        raise ValueError('colour must be "green" or "red"')

    def steps() -> "Steps[None]":  # the request depends on the other LED, so it is made in turn
        yield from ask(runner.field, "switching the LED", extras.led(level, colour))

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
    extras = runner.field.extras()
    _require(extras, "store_key")
    check_int("slot", slot, 0, runner.field.dialect.KEY_SLOTS - 1)
    if len(getattr(key, "secret", None) or b"") != 6:
        raise ValueError("key must be a Key with its six bytes: a stored one cannot be read back")
    return runner.run(ask(runner.field, "storing the key", extras.store_key(slot, key), True))


def halt(runner: "AnyRunner") -> "Result[None]":
    """Halt the selected card."""
    field = runner.field
    dialect, extras = field.dialect, field.extras()
    _require(dialect, "HALT")

    def steps() -> "Steps[None]":
        is_deaf = field.ats is not None  # a card in an ISO 14443-4 session ignores a halt
        field.forget()
        yield dialect.HALT  # no card answers it, so its status tells nothing
        if is_deaf and hasattr(extras, "DESELECT"):
            yield extras.DESELECT
        elif is_deaf:
            yield from field.set_up()

    return runner.run(steps())


def cards(runner: "AnyRunner") -> "Result[list[Card]]":
    """List the cards in the field."""
    from ._selection import survey

    _require(runner.field.dialect, "HALT")
    return runner.run(survey(runner))


def command(
    runner: "AnyRunner", code: int, data: bytes, repeatable: bool, slow_ms: int
) -> "Result[bytes]":
    """Send any command."""
    field = runner.field
    dialect = field.dialect
    check_int("code", code, 0, field.extras().HIGHEST_CODE)
    data = check_bytes("data", data, 0, most_sent(field))
    flags = VARIABLE | slow(slow_ms) | (0 if flag("repeatable", repeatable) else ONCE)

    def steps() -> "Steps[bytes]":
        field.forget()
        field.open_sam(None)
        request = code | flags, dialect.MOST_DATA, data
        return (yield from ask(field, "command %02X" % code, request, True))

    return runner.run(steps())
