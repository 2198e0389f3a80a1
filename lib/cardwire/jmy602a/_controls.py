"""The requests behind the JMY602A's controls."""

from .. import const
from .._controls import text

_TYPING = const(0)
if _TYPING:
    from .._types import Request
    from ..classic import Key

_LOAD_KEY = const(0x2D)

HIGHEST_CODE = 0xFF
MOST_SENT = MOST_RECEIVED = 251

beep = led = None


def describe(raw: bytes) -> "tuple[str, str]":
    """Return the name and the version, which have 8 and 4 characters."""
    return text(raw[:8]), text(raw[8:12])


def store_key(slot: int, key: "Key") -> "Request":
    """Store a key. A slot holds one, which serves as A or as B."""
    return _LOAD_KEY, 0, slot, key._secret
