"""The native commands that ZLG's modules share. Each class takes those that its module has."""

from . import _checks, _guards, _load, clock, const
from ._command import ONCE, forget_card
from ._controls import flag
from ._native import byte, choice, signed, switch_off, unsigned
from ._sending import ask

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._native import Native
    from ._types import Result, Steps

_CLOSE = const(0x0143)
_WRITE_PAGE = const(0x0249)
_SET_VALUE = const(0x0250)
_GET_VALUE = const(0x0251)
# The ZSN603 has these in two classes, so the class is added to them.
_REQUEST = const(0x41)
_ANTICOLLISION = const(0x42)
_SELECT = 0x43 | ONCE
_HALT = const(0x44)

_AWAKE_CARDS = const(0x26)
_ALL_CARDS = const(0x52)
DECREMENT = const(0xC0)
INCREMENT = const(0xC1)


def request_code(wake: bool) -> int:
    """Return the code of WUPA or of REQA."""
    return _ALL_CARDS if flag("wake", wake) else _AWAKE_CARDS


def select_code(level: int) -> int:
    """Return the code of a cascade level."""
    return choice("level", level, {1: 0x93, 2: 0x95, 3: 0x97})


def configure(self: "Native") -> "Result[None]":
    """Restart the reader chip for Type A cards, with its field on. Kept settings follow."""
    reader = self._reader

    def steps() -> "Steps[None]":
        forget_card(reader)
        reader._set_up_at = -1
        for step in reader._set_up[2:-1]:
            yield from ask(reader, step, "configuring")
        yield reader._set_up[-1]
        reader._set_up_at = clock.ticks_ms()

    return self._run(steps())


def close(self: "Native") -> "Result[None]":
    """Switch the reader chip off. The next card command configures it again."""
    return switch_off(self, "closing", (_CLOSE, 0))


def request(self: "Native", wake: bool = True) -> "Result[int | None]":
    """Return the ATQA, or None if no card answers. `wake` reaches halted cards too."""
    return self._find((self._CLASS | _REQUEST, 2, request_code(wake)), unsigned)


def anticollision(
    self: "Native", level: int = 1, bits: int = 0, known: bytes = b""
) -> "Result[bytes]":
    """Return the four UID bytes of a cascade level, which begin with `bits` bits of `known`."""
    known = _checks.data("known", known, 4 if _checks.number("bits", bits, 0, 31) else 0)
    return self._card(
        "anticollision", (self._CLASS | _ANTICOLLISION, 4, select_code(level), bits, known)
    )


def select(self: "Native", part: bytes, level: int = 1) -> "Result[int]":
    """Select the card with these four bytes from `anticollision`, and return its SAK."""
    part = _checks.data("part", part, 4)
    return self._card("selecting", (self._CLASS | _SELECT, 1, select_code(level), part), unsigned)


def halt(self: "Native") -> "Result[None]":
    """Put the selected card to sleep, until a request with `wake=True`."""
    return self._card("halting", (self._CLASS | _HALT, 0))


def authenticate(self: "Native", uid: bytes, block: int, key: "Any") -> "Result[None]":
    """Open the sector of `block` on the selected card, with a key or a stored key."""
    uid = _checks.data("uid", uid, 4, 10)[-4:]
    request = self._reader._authenticate(self._key(key), byte("block", block), uid)
    return self._card("authentication", request)


def read(self: "Native", block: int) -> "Result[bytes]":
    """Return a block of the open sector, or four pages of an Ultralight."""
    return self._card("reading", self._reader._read(None, byte("block", block), 1))


def write(self: "Native", block: int, data: bytes, *, permanent: bool = False) -> "Result[None]":
    """Write a block of the open sector. Block 0 and trailers need `permanent=True`."""
    data = _guards.whole_blocks(data, 1)
    flags = _guards.block_write(block, data, permanent)
    request = _load(self._PACKAGE + "._writes").write(None, block, data)
    return self._card("writing", (request[0] | flags,) + request[1:])


def write_page(
    self: "Native", page: int, data: bytes, *, permanent: bool = False
) -> "Result[None]":
    """Write an Ultralight page. One that may lock or configure it needs `permanent=True`."""
    flags = _guards.page_write(page, permanent)
    return self._card("writing", (_WRITE_PAGE | flags, 0, page, _checks.data("data", data, 4)))


def change_value(
    self: "Native", operation: int, block: int, amount: int, target: "int | None"
) -> "Result[None]":
    """Send the command that changes a value and stores the result."""
    target = _guards.target_block(block, target)
    packed = _guards.packed_amount(amount)
    code = _load(self._PACKAGE + "._writes").add(None, block, packed, True)[0]
    return self._card("changing the value", (code, 0, operation, block, packed, target))


def increment(
    self: "Native", block: int, amount: int, target: "int | None" = None
) -> "Result[None]":
    """Add to a value, and store the sum there or in `target`. It is sent only once."""
    return change_value(self, INCREMENT, block, amount, target)


def decrement(
    self: "Native", block: int, amount: int, target: "int | None" = None
) -> "Result[None]":
    """Subtract from a value, and store the rest there or in `target`. It is sent only once."""
    return change_value(self, DECREMENT, block, amount, target)


def set_value(self: "Native", block: int, value: int) -> "Result[None]":
    """Make a block of the open sector a value block that holds this signed 32-bit number."""
    request = _SET_VALUE, 0, _guards.value_block("block", block), _guards.packed_value(value)
    return self._card("setting the value", request)


def get_value(self: "Native", block: int) -> "Result[int]":
    """Return the number in a value block of the open sector."""
    return self._card("reading the value", (_GET_VALUE, 4, byte("block", block)), signed)
