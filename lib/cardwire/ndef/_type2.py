"""NDEF on Type 2 tags: a capability container in page 3, and TLVs from page 4."""

from .. import const
from ..errors import CardError
from ..ultralight import Ultralight
from ._area import EMPTY, Area, prepared

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._types import Steps

_PAGE = const(4)
_CONTAINER_AT = const(12)
_DATA_AT = const(16)
_MAGIC = const(0xE1)
_VERSION = const(0x10)
_SIZE_UNIT = const(8)
_WRITE_ACCESS = const(0x0F)
# What NXP puts in the container, which is a little less than the larger tags have.
_SIZES = {"ultralight": 0x06, "ntag213": 0x12, "ntag215": 0x3E, "ntag216": 0x6D}

attach = Ultralight


class Memory:
    """A tag's pages, for an Area."""

    unit = _PAGE
    size = 256 * _PAGE  # as far as a page's number reaches

    def __init__(self, tag: Ultralight) -> None:
        self._tag = tag

    def read(self, address: int, size: int) -> "Steps[bytes]":
        """Read whole pages."""
        steps = self._tag._read(address // _PAGE, size // _PAGE)
        return self._tag._explained(steps, (address + size) // _PAGE - 1)

    def write(self, address: int, data: bytes) -> "Steps[None]":
        """Write a page."""
        return self._tag._explained(self._tag._write(address // _PAGE, data), address // _PAGE)


def find_area(memory: "Any", to_change: bool = False) -> "Steps[Area | None]":
    """Return the area that the capability container describes."""
    magic, version, size, access = yield from memory.read(_CONTAINER_AT, _PAGE)
    if magic != _MAGIC or version >> 4 != _VERSION >> 4 or not size:
        return None
    if to_change and access & _WRITE_ACCESS:
        raise CardError("this tag is marked read-only")
    return Area(memory, [(_DATA_AT, min(_DATA_AT + size * _SIZE_UNIT, memory.size))])


def read(tag: Ultralight) -> "Steps[bytes]":
    """Return the message."""
    return (yield from prepared((yield from find_area(Memory(tag)))).read())


def write(tag: Ultralight, message: bytes) -> "Steps[None]":
    """Replace the message."""
    memory = yield from _user_memory(tag)
    yield from prepared((yield from find_area(memory, True))).write(message)


def format(tag: Ultralight, permanent: bool) -> "Steps[None]":
    """Empty the message, and write the capability container if there is none."""
    memory = yield from _user_memory(tag)
    area = yield from find_area(memory, True)
    if area:
        yield from area.erase()
        return
    container = bytes((_MAGIC, _VERSION, _SIZES[(yield from tag._identify()).name], 0))
    present = yield from memory.read(_CONTAINER_AT, _PAGE)
    if any(has & ~wanted for has, wanted in zip(present, container)):
        raise CardError("this tag's one-time page is in other use, so it cannot hold NDEF")
    if not permanent:
        raise ValueError("formatting this tag sets its one-time page; say permanent=True")
    yield from memory.write(_DATA_AT, EMPTY + b"\0")
    yield from memory.write(_CONTAINER_AT, container)


def _user_memory(tag: Ultralight) -> "Steps[Memory]":
    """Return a memory that ends before the lock pages, whatever size the container claims."""
    memory = Memory(tag)
    memory.size = ((yield from tag._identify()).user_pages[-1] + 1) * _PAGE
    return memory
