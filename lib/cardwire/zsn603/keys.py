"""The 16-byte keys of MIFARE Plus cards, which only the ZSN603 takes."""

from .. import _checks, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._native import Native


class AesKey:
    """A 16-byte key, for the ZSN603's native commands. `kind` is "A" or "B"."""

    def __init__(self, secret: bytes, kind: str = "A") -> None:
        if kind not in ("A", "B"):
            raise ValueError('kind must be "A" or "B"')
        self._secret = _checks.data("an AES key", secret, 16)
        self.kind = kind

    def __repr__(self) -> str:
        return "<AesKey %s>" % self.kind


def _either(self: "Native", key: "Any") -> "Any":
    """Return `key` if it is an AesKey, or a Key that this module can use."""
    if not isinstance(key, AesKey):
        _checks.usable_key(self._reader, key)
    return key
