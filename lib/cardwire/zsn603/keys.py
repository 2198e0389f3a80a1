"""The 16-byte keys of MIFARE Plus cards, which only the ZSN603 takes."""

from .._core import check_bytes
from ..classic import Key


class AesKey:
    """A 16-byte key, for the ZSN603's native commands. `kind` is "A" or "B"."""

    def __init__(self, secret: bytes, kind: str = "A") -> None:
        self.code = Key(slot=0, kind=kind).code
        self.secret = check_bytes("an AES key", secret, 16)
        self.kind = kind

    def __repr__(self) -> str:
        return "<AesKey %s>" % self.kind
