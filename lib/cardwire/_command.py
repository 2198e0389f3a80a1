"""How a command says what may be done with it, and how a part sends one.

A command is `code | flags`, written where the code is defined: `_DEBIT = 0x26 | ONCE`.
"""

from . import _load, clock, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Reader
    from ._types import Request, Steps

ONCE = const(0x20000)  # never sent again unless the reader proved that it did not run
INTERRUPTIBLE = const(0x40000)  # the next command cancels it, so nobody need wait for its reply
SECONDS_SHIFT = const(20)


def slow(milliseconds: int) -> int:
    """Return the flags of a command that may take this much longer than the reader's timeout."""
    return (milliseconds + 999) // 1000 << SECONDS_SHIFT


def set_up(reader: "Reader") -> "Steps[None]":
    """Configure the module, and restart every card in its field."""
    forget_card(reader)
    for step in reader._set_up:  # not `yield from`: a tuple cannot be sent a status
        yield step
    reader._set_up_at = clock.ticks_ms()


def forget_card(reader: "Reader") -> None:
    """Note that nothing is known any more about the cards in the field."""
    reader._selected = reader._session = None
    reader._idle = False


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
