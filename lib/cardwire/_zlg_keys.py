"""How the Mifare522 and the ZSN603 name and store a key."""

from . import const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._types import Request

_LOAD_KEY = const(0x0145)
_KEY_A = const(0x60)


def key_type(key: "Any") -> int:
    """Return the byte that says whether this is a key A or a key B."""
    return _KEY_A + (key.kind == "B")


def store_key(slot: int, key: "Any") -> "Request":
    """Store a key. Each slot holds one A and one B."""
    return _LOAD_KEY, 0, key_type(key), slot, key._secret
