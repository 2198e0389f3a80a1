"""Classic value blocks: their format, and the steps that change one."""

from struct import pack, unpack

from ._dialect import ONCE
from ._runtime import check_bytes, check_int, const
from .classic import OpenSector, denial, read_blocks
from .errors import CardError, CardwireError, OutcomeUnknown

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._dialect import Card
    from ._types import Bytes, Request, Steps
    from .classic import Key

    __all__ = ("decode_value", "encode_value")

HIGHEST = 0x7FFFFFFF
DECREMENT = const(0xC0)  # the card's own commands
INCREMENT = const(0xC1)


def encode_value(value: int, address: int = 0) -> bytes:
    """Return the value block that holds a signed 32-bit `value`, and a spare `address` byte."""
    check_int("value", value, ~HIGHEST, HIGHEST)
    check_int("address", address, 0, 255)
    return pack("<iii", value, ~value, value) + bytes((address, address ^ 0xFF)) * 2


def decode_value(block: "Bytes") -> "int | None":
    """Return the value in 16 bytes, or None if they are not a value block."""
    block = check_bytes("a block", block, 16)
    value: int = unpack("<i", block[:4])[0]
    return value if block == encode_value(value, block[12]) else None


def value_in(block: int, data: bytes) -> int:
    """Return the value that was read. Its three copies also show damage on the line."""
    value = decode_value(data)
    if value is None:
        raise CardError("block %d is not a value block; use set_value" % block)
    return value


def add_steps(card: "Card", block: int, sign: int, amount: int, key: "Key") -> "Steps[None]":
    """Check an amount, and return the steps that add it with this sign."""
    packed = pack("<i", check_int("amount", amount, 0, HIGHEST))

    def build(before: bytes) -> "Request":
        if not ~HIGHEST <= value_in(block, before) + sign * amount <= HIGHEST:
            raise CardError("the value in block %d would overflow" % block)
        return card.runner.field.dialect.add(
            key, INCREMENT if sign > 0 else DECREMENT, block, packed
        )

    return change_once(card, block, key, build)


def change_once(
    card: "Card",
    block: int,
    key: "Key",
    build: "Callable[[bytes], Request]",
    has_keys: "Any" = None,
) -> "Steps[None]":
    """Send the request that `build` makes from a block's contents, and never repeat it.

    Reading first shows that the card is there and open, so that its absence is not taken for a
    change that may have happened. For a trailer, `has_keys` says from those contents whether the
    change may reach its keys, which cannot be read back.
    """
    field = card.runner.field
    before = yield from read_blocks(card, block, 1, key)
    request = build(before)
    field.forget()  # the sector must be opened anew, perhaps under new terms
    if not (yield (request[0] | ONCE,) + request[1:]):
        if not has_keys:
            field.open(card.uid, OpenSector(block, key))
        return
    # A card that was pulled away may have made the change all the same.
    denied = denial(card, block, key)
    try:
        is_unchanged = before == (yield from read_blocks(card, block, 1, key))
    except CardwireError:
        is_unchanged = False
    if is_unchanged and not (has_keys and has_keys(before)):
        raise denied
    raise OutcomeUnknown("the card broke off while block %d was changing; check it" % block)
