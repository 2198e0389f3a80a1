"""`Classic.write`, and the way to the other methods that change a card."""

from . import _checks, _load, const
from .classic import _trailer

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._types import Request, Result, Steps
    from .classic import Classic, Key

_BLOCK = const(16)


def find(tag: "Classic", name: str) -> "Any":
    """Return a method of Classic."""
    if name == "write":
        function = write
    elif name in ("get_value", "set_value", "increment", "decrement"):
        function = getattr(_load("values"), "_" + name)
    elif name in ("get_access", "write_trailer"):
        function = getattr(_load("access"), "_" + name)
    else:
        raise AttributeError(name)
    return lambda *args, **keywords: function(tag, *args, **keywords)


def check_data_block(tag: "Classic", block: int) -> None:
    """Refuse a block that is not there, or that ordinary data would ruin."""
    _checks.number("block", block, 0, tag.blocks - 1)
    if block == 0:
        raise ValueError("block 0 holds the UID and the maker's data")
    if block == _trailer(block):
        raise ValueError("block %d is a sector trailer; use write_trailer" % block)


def write(tag: "Classic", block: int, data: bytes, *, key: "Key | None" = None) -> "Result[None]":
    """Write one or more whole blocks. Block 0 and trailers are refused."""
    data = _checks.data("data", data, _BLOCK, 15 * _BLOCK)
    if len(data) % _BLOCK:
        raise ValueError("data must be whole blocks of 16 bytes")
    check_data_block(tag, block)
    for later in range(1, len(data) // _BLOCK):
        check_data_block(tag, block + later)
    return tag.card._owner._run(write_steps(tag, block, data, tag._choose(key)))


def write_steps(tag: "Classic", block: int, data: bytes, key: "Key") -> "Steps[None]":
    """Write blocks of one sector, as many at a time as the module can."""
    requests = _load(tag._reader._PACKAGE + "._writes")
    size = requests.MOST_BLOCKS * _BLOCK
    for offset in range(0, len(data), size):
        at = block + offset // _BLOCK
        yield from _write(tag, at, key, requests.write(key, at, data[offset : offset + size]))


def _write(tag: "Classic", block: int, key: "Key", request: "Request") -> "Steps[None]":
    reader = tag._reader
    for _ in range(reader._retries + 1):
        try:
            if not reader._authenticate:
                # This module's commands name no card, so make sure which one is listening.
                yield from tag._select()
            is_open = yield from tag._open(block, key)
            reader._has_read = False
            if not is_open or (yield request):
                yield from _load("_classic_faults").try_again(tag, block, key, request)
            return
        except _load("errors").OutcomeUnknown:
            pass  # the same data may be written twice, once it is known to be the same card
    raise _load("errors").NoReply("no good reply to a write; check the wiring, and write again")


def change_once(tag: "Classic", block: int, key: "Key", build: "Any") -> "Steps[None]":
    """Send the request that `build` makes from a block's contents, and never repeat it.

    Reading first shows that the card is there and open, so that its absence is not taken for a
    change that may have happened.
    """
    before = yield from tag._read(block, 1, key)
    request = build(before)
    tag._reader._has_read = False
    if (yield request):
        yield from _load("_classic_faults").explain_change(tag, block, key, before)
