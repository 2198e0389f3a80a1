"""What `make test-pico` runs on the emulated board, straight after examples/read_write.py.

A line that starts with ">" asks pico.py to do something to the simulated reader.
"""

import sys

import cardwire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LARGE_SECTOR = 128  # The first block of a 4K card's sectors of 16 blocks.


def _ask(action: str) -> None:
    print(">", action)
    input()


def _long_frames_and_values(reader: "Any") -> None:
    tag = cardwire.Classic(reader.wait(2000))
    data = bytes(range(240))
    tag.write(_LARGE_SECTOR, data)
    assert tag.read(_LARGE_SECTOR, 15) == data
    tag.set_value(5, 100)
    tag.decrement(5, 130)
    assert tag.get_value(5) == -30

    _ask("lose a reply")
    try:
        tag.increment(5, 1)
    except cardwire.OutcomeUnknown:
        assert cardwire.Classic(reader.wait(2000)).get_value(5) == -29
    else:
        raise AssertionError("a lost reply went unnoticed")


def _with_asyncio(reader: "Any") -> None:
    import asyncio

    async def read_block() -> None:
        card = await cardwire.AsyncReader(reader).wait(2000)
        assert await cardwire.Classic(card).read(4) == b"Hello, cardwire!"

    asyncio.run(read_block())


def _idle_without_a_heap(reader: "Any") -> None:
    import micropython

    micropython.heap_lock()
    try:
        assert reader.poll() is None
    finally:
        micropython.heap_unlock()


def _unplugged(reader: "Any") -> None:
    _ask("unplug")
    try:
        reader.poll()
    except cardwire.NoReply:
        _ask("plug")
    else:
        raise AssertionError("a silent reader went unnoticed")
    assert reader.poll() is None


def check(reader: "Any") -> None:
    """Raise unless the driver does its work on this firmware."""
    _long_frames_and_values(reader)
    # CircuitPython has neither asyncio built in nor a lock on its heap.
    micropython = sys.implementation.name == "micropython"
    if micropython:
        _with_asyncio(reader)
    _ask("remove the card")
    assert reader.poll() is None
    assert reader.poll() is None
    if micropython:
        _idle_without_a_heap(reader)
    _unplugged(reader)
    print("passed")
