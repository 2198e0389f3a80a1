"""The requests that change a Classic card, which three of ZLG's modules share."""

from . import const
from ._command import ONCE

_TYPING = const(0)
if _TYPING:
    from ._types import Request
    from .classic import Key

_WRITE = const(0x0248)
_VALUE = 0x024A | ONCE
_DECREMENT = const(0xC0)
_INCREMENT = const(0xC1)

MOST_BLOCKS = 1


def write(key: "Key", block: int, data: bytes) -> "Request":
    """Write a block of the open sector."""
    return _WRITE, 0, block, data


def add(key: "Key", block: int, amount: bytes, up: bool) -> "Request":
    """Change a value and store it in the same block."""
    return _VALUE, 0, _INCREMENT if up else _DECREMENT, block, amount, block
