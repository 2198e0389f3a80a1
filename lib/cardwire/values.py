"""Classic value blocks: their format, and the steps that change one."""

from struct import pack, unpack

from ._runtime import check_bytes, check_int, const
from .classic import change_once
from .errors import CardError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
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
