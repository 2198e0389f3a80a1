"""The 16-byte keys of MIFARE Plus cards, which only the ZSN603 takes."""

from .._runtime import check_bytes, const
from ..classic import Key, check_key

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any


class AesKey:
    """A 16-byte key, for the ZSN603's native commands. `kind` is "A" or "B"."""

    def __init__(self, secret: bytes, kind: str = "A") -> None:
        self.code = Key(slot=0, kind=kind).code
        self.secret = check_bytes("an AES key", secret, 16)
        self.kind = kind

    def __repr__(self) -> str:
        return "<AesKey %s>" % self.kind


def either_key(self: "Any", key: "Any") -> "Any":
    """Return `key` if it is an AesKey, or a Key that this module can use."""
    return key if isinstance(key, AesKey) else check_key(self.runner.field.dialect, key)
