"""The requests that change a Classic card."""

from .. import const
from .._command import ONCE
from . import _key_fields

_TYPING = const(0)
if _TYPING:
    from .._types import Request
    from ..classic import Key

# These name no card, so even a write is not repeated until the card has been checked again.
_WRITE = 0x22 | ONCE
_WRITE_BLOCKS = 0x2B | ONCE
_INCREMENT = 0x25 | ONCE
_DECREMENT = 0x26 | ONCE

MOST_BLOCKS = 15


def write(key: "Key", block: int, data: bytes) -> "Request":
    """Write blocks of one sector."""
    flags, secret = _key_fields(key)
    if len(data) > 16:
        return _WRITE_BLOCKS, 0, flags, block, len(data) // 16, secret, data
    return _WRITE, 0, flags, block, secret, data


def add(key: "Key", block: int, amount: bytes, up: bool) -> "Request":
    """Change a value and store it in the same block."""
    flags, secret = _key_fields(key)
    return _INCREMENT if up else _DECREMENT, 0, flags, block, secret, amount
