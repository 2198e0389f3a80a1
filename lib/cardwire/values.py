"""Classic value blocks: their format, and the methods of Classic that work on them."""

from struct import pack, unpack

from . import _checks, _load, const
from ._classic_writes import change_once, check_data_block, write_steps

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._types import Bytes, Request, Steps
    from .classic import Classic, Key

_HIGHEST = 0x7FFFFFFF


def encode_value(value: int, address: int = 0) -> bytes:
    """Return the value block that holds a signed 32-bit `value`, and a spare `address` byte."""
    _checks.number("value", value, ~_HIGHEST, _HIGHEST)
    _checks.number("address", address, 0, 255)
    return pack("<iii", value, ~value, value) + bytes((address, address ^ 0xFF)) * 2


def decode_value(block: "Bytes") -> "int | None":
    """Return the value in 16 bytes, or None if they are not a value block."""
    block = _checks.data("a block", block, 16)
    value: int = unpack("<i", block[:4])[0]
    return value if block == encode_value(value, block[12]) else None


def _value_of(block: int, data: bytes) -> int:
    value = decode_value(data)
    if value is None:
        raise _load("errors").CardError("block %d is not a value block; use set_value" % block)
    return value


def _get_value(tag: "Classic", block: int, *, key: "Key | None" = None) -> "Any":
    check_data_block(tag, block)
    chosen = tag._choose(key)

    def steps() -> "Steps[int]":
        # Checking the three copies here also catches damage on the line.
        return _value_of(block, (yield from tag._read(block, 1, chosen)))

    return tag.card._owner._run(steps())


def _set_value(tag: "Classic", block: int, value: int, *, key: "Key | None" = None) -> "Any":
    check_data_block(tag, block)
    data = encode_value(value, block)
    return tag.card._owner._run(write_steps(tag, block, data, tag._choose(key)))


def _increment(tag: "Classic", block: int, amount: int, *, key: "Key | None" = None) -> "Any":
    return _add(tag, block, amount, True, tag._choose(key))


def _decrement(tag: "Classic", block: int, amount: int, *, key: "Key | None" = None) -> "Any":
    return _add(tag, block, amount, False, tag._choose(key))


def _add(tag: "Classic", block: int, amount: int, up: bool, key: "Key") -> "Any":
    check_data_block(tag, block)
    _checks.number("amount", amount, 0, _HIGHEST)

    def build(before: bytes) -> "Request":
        if not ~_HIGHEST <= _value_of(block, before) + (amount if up else -amount) <= _HIGHEST:
            raise _load("errors").CardError("the value in block %d would overflow" % block)
        requests = _load(tag._reader._PACKAGE + "._writes")
        return requests.add(key, block, pack("<i", amount), up)

    return tag.card._owner._run(change_once(tag, block, key, build))
