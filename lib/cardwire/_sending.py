"""The steps that the parts share: setting the module up, and sending a command or raising."""

from . import _load, clock, const
from ._command import forget_card

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Reader
    from ._types import Request, Steps


def set_up(reader: "Reader") -> "Steps[None]":
    """Configure the module, and restart every card in its field."""
    forget_card(reader)
    for step in reader._set_up:  # not `yield from`: a tuple cannot be sent a status
        yield step
    reader._set_up_at = clock.ticks_ms()


def ask(reader: "Reader", request: "Request", what: str) -> "Steps[bytes]":
    """Send a request, and return its reply's data or raise. The field is left as it is."""
    if (yield request):
        raise _load("_refusals").refused(reader, what + " failed")
    return bytes(reader._reply())


def send(reader: "Reader", request: "Request", what: str) -> "Steps[bytes]":
    """Set the module up if need be, then `ask`."""
    if reader._set_up_at < 0:
        yield from set_up(reader)
    return (yield from ask(reader, request, what))


def keep_setting(reader: "Reader", request: "Request", fields: int = 0) -> None:
    """Have each set-up send a request, in place of one with the same command and first `fields`."""
    steps: "Any" = reader._set_up
    same = 2 + fields
    for at in range(2, len(steps) - 1):
        if steps[at][:same] == request[:same]:
            reader._set_up = steps[:at] + (request,) + steps[at + 1 :]
            return
    reader._set_up = steps[:-1] + (request, steps[-1])
