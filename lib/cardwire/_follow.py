"""Changes a module's baud rate or address, and takes the host along."""

from . import _load, const
from ._command import ONCE
from ._sending import ask
from .errors import LinkError, NoReply, OutcomeUnknown

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._types import Request, Steps

_SWITCH_MS = const(10)  # no manual says how long a module takes to change over


def baudrate(reader: "Any", request: "Request", rate: int, saved: bool = True) -> "Steps[None]":
    """Change the rate. Unless it is `saved`, a module that restarts is told it again."""
    link = reader._link
    if not link.byte_us:  # on I2C, which it does not affect
        yield from ask(reader, request, "changing the baud rate")
        return

    def move(setting: "tuple[int, Any]") -> None:
        _load("_serial").set_baudrate(link, setting[0])
        reader._baud_change = setting[1]

    again = None if saved or rate == reader._BAUDRATE else (request, rate)
    old = _present_rate(link), getattr(reader, "_baud_change", None)
    yield from _change(reader, request, "baud rate", move, old, (rate, again))


def address(reader: "Any", request: "Request", new: int) -> "Steps[None]":
    """Change the 7-bit address."""

    def move(setting: int) -> None:
        reader._address = setting

    yield from _change(reader, request, "address", move, reader._address, new)


def _present_rate(link: "Any") -> int:
    # A machine.UART tells its rate only in its repr.
    shown = repr(link.bus).partition("baudrate=")[2].split(",")[0]
    rate = int(shown) if shown.isdigit() else 10_000_000 // link.byte_us
    return getattr(link.bus, "baudrate", rate)


def _change(
    reader: "Any", request: "Request", what: str, move: "Any", old: "Any", new: "Any"
) -> "Steps[None]":
    """Send the request. If no reply comes, find out under which setting the module answers."""
    ping = _load(reader._PACKAGE + "._facts").PING
    for _ in range(reader._retries + 1):
        try:
            yield from ask(reader, (request[0] | ONCE,) + request[1:], "changing the " + what)
            answered = True
        except OutcomeUnknown:
            answered = False
        move(new)
        yield _SWITCH_MS
        try:
            if not answered:
                yield ping
            return
        except LinkError:
            move(old)
        yield ping
    raise NoReply("the module answers, but did not take the new " + what)
