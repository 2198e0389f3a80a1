"""The methods of a reader that its core leaves out, so that only their users pay for them."""

from . import _load, _since, clock, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card, Reader

WAIT_INTERVAL_MS = const(20)


def find(owner: "Any", name: str) -> "Any":
    """Return a method of a Reader or an AsyncReader."""
    if name == "wait":
        function = wait
    elif name == "events":
        function = _load("_events").Events
    elif name in ("info", "beep", "led", "field", "store_key", "halt", "cards", "command"):
        function = getattr(_load("_controls"), name)
    else:
        raise AttributeError(name)
    return lambda *args, **keywords: function(owner, *args, **keywords)


def wait(reader: "Reader", timeout_ms: "int | None" = None) -> "Card | None":
    """Poll until a card comes, or return None after `timeout_ms`."""
    if timeout_ms is not None:
        _load("_checks").duration("timeout_ms", timeout_ms)
    started = clock.ticks_ms()
    while True:
        try:
            card = reader.poll()
        except _load("errors").CardGone:  # still at the edge of the field
            card = None
        if card or (timeout_ms is not None and _since(started) >= timeout_ms):
            return card
        clock.sleep_us(WAIT_INTERVAL_MS * 1000)
