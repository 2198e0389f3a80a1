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


def send(reader: "Reader", request: "Request", what: str) -> "Steps[bytes]":
    """Set the module up if need be, send a request, and return its reply's data or raise."""
    if reader._set_up_at < 0:
        yield from set_up(reader)
    if (yield request):
        raise _load("_refusals").refused(reader, what + " failed")
    return bytes(reader._reply())


def keep_setting(reader: "Reader", request: "Request") -> None:
    """Have a request sent again after each set-up, in place of any with the same command."""
    steps: "Any" = reader._set_up
    kept = tuple(step for step in steps[3:-1] if step[0] != request[0])
    reader._set_up = steps[:3] + kept + (request, steps[-1])
