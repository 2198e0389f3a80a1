"""The activation that waits for a card.

It is sent and then only looked at, so the reader stays unsettled meanwhile. That is what makes
any other command cancel it cleanly.
"""

from .. import _since, clock, const
from .._command import INTERRUPTIBLE, slow
from .._reader import VARIABLE
from .._repeat import NOT_YET, until_done
from .._sending import set_up

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._native import Native
    from .._types import Steps

_ACTIVATE = 0x3224 | VARIABLE | INTERRUPTIBLE
_ENDLESS = const(0xFFFF)
_RENEW_MS = const(5000)  # a module that has restarted or died would never answer an endless wait


def _start(reader: "Any", delay_ms: "int | None") -> "Steps[Any]":
    yield from set_up(reader)
    delay = delay_ms or _ENDLESS
    request = _ACTIVATE | slow(delay_ms or _RENEW_MS), 263, delay >> 8, delay & 0xFF
    reader._start(request)
    return request


def _outcome(commands: "Native") -> "Steps[Any]":
    """Return the card, NOT_YET, or None once this activation is over."""
    reader = commands._reader
    wait = reader._unsettled and reader._look()
    while wait and reader._have:  # the reply has begun
        yield 1
        wait = reader._look()
    if wait:
        return NOT_YET
    if reader._unsettled:  # damaged or overdue, and a poll knows what to do about that
        return (yield from reader._poll(commands._owner))
    data = commands._found()
    return None if data is None else commands._activated(data)


def wait(commands: "Native", delay_ms: "int | None") -> "Any":
    """Wait for a card for that long, or for ever."""
    reader = commands._reader
    request = None
    started = -1
    left = delay_ms

    def step() -> "Steps[Any]":
        nonlocal request, started, left
        if not request:
            request = yield from _start(reader, left)
            if started < 0:
                started = clock.ticks_ms()
        elif reader._request is not request:
            return None
        card = yield from _outcome(commands)
        if card:
            return card
        request = None
        left = delay_ms and delay_ms - _since(started)
        return NOT_YET if left is None or left > 0 else None

    return until_done(commands._owner, step)


def look(commands: "Native") -> "Any":
    """Look once at the endless activation, starting it if need be."""
    reader = commands._reader

    def steps() -> "Steps[Any]":
        if not (reader._unsettled and reader._request is getattr(reader, "_activation", None)):
            reader._activation = yield from _start(reader, None)
        card = yield from _outcome(commands)
        return None if card is NOT_YET else card

    return commands._owner._run(steps())
