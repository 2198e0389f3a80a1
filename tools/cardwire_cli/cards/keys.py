"""The keys that the user has, and which of them open a sector."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from cardwire.access import sector_blocks
from cardwire.classic import Key
from cardwire.errors import CardError, CardGone

from ..errors import Failure
from ..hexinput import Cells
from ..sectors import ACCESS, FACTORY_KEY, KEYS, MAD_KEY, NDEF_KEY, rights

PUBLIC_KEYS = (FACTORY_KEY, MAD_KEY, NDEF_KEY)
_UNKNOWN_KEY = (None,) * 6


@dataclass(frozen=True)
class Secrets:
    """The Classic keys and the NTAG password from the command line."""

    keys: list[bytes] = field(repr=False)
    password: bytes | None = field(repr=False)


class Keyring:
    """Tries keys on one Classic card, those that worked lately first."""

    def __init__(self, tag: Any, secrets: Iterable[bytes]) -> None:
        self.tag = tag
        self._secrets = list(dict.fromkeys(secrets))

    def open(self, number: int, likely: Iterable[bytes | None] = ()) -> "Sector | None":
        """Give a sector if any key opens it. The `likely` keys are tried before the ring's."""
        sector = Sector(self, number, [secret for secret in likely if secret])
        return sector if sector.key("A") or sector.key("B") else None

    def must_open(self, number: int, likely: Iterable[bytes | None] = ()) -> "Sector":
        """Like `open`, but fail if no key does."""
        if sector := self.open(number, likely):
            return sector
        # This module gives no size, and takes an Ultralight for a Classic.
        other = ", or the card has no such sector" if self.tag.card.sak is None else ""
        raise Failure(f"no key opens sector {number}{other}; give yours with --key or --keys")

    def find(self, block: int, kind: str, likely: list[bytes]) -> tuple[bytes, bytes] | None:
        """Give the key of this kind that reads a trailer, and what it read."""
        for secret in dict.fromkeys(likely + self._secrets):
            try:
                trailer = self.tag.read(block, key=Key(secret, kind))
            except CardGone:
                raise
            except CardError:
                continue
            if secret in self._secrets:
                self._secrets.remove(secret)
                self._secrets.insert(0, secret)
            return secret, trailer
        return None


class Sector:
    """One sector of the card on the reader. Each key is looked for when it is first needed."""

    def __init__(self, ring: Keyring, number: int, likely: list[bytes]) -> None:
        self.number = number
        self.blocks = sector_blocks(number)
        self._ring = ring
        self._likely = likely
        self._secrets: dict[str, bytes | None] = {}
        self._middle = b""  # The access bytes and the user byte.
        self._access = b""

    def key(self, kind: str) -> bytes | None:
        """Give key "A" or "B", if it opened the sector or the card showed it."""
        if kind not in self._secrets:
            found = self._ring.find(self.blocks[-1], kind, self._likely)
            self._secrets[kind] = found[0] if found else None
            if found:
                trailer = found[1]
                self._access = trailer[ACCESS]
                self._middle = trailer[KEYS["A"].stop : KEYS["B"].start]
                if kind in self._rights(self.blocks[-1])["read key B"]:
                    self._secrets["B"] = trailer[KEYS["B"]]
        return self._secrets[kind]

    def trailer(self) -> Cells:
        """Give the trailer as it really is. A key that the card hides is not taken for zeros."""
        return (*(self.key("A") or _UNKNOWN_KEY), *self._middle, *(self.key("B") or _UNKNOWN_KEY))

    def key_for(self, operation: str, block: int) -> Key | None:
        """Give a key that the access bits allow this operation, as `sectors.rights` names it."""
        for kind in self._rights(block)[operation]:
            if secret := self.key(kind):
                return Key(secret, kind)
        return None

    def need_key(self, operation: str, block: int) -> Key:
        """Like `key_for`, but fail with the reason if there is none."""
        if key := self.key_for(operation, block):
            return key
        if kinds := self._rights(block)[operation]:
            raise Failure(f"block {block} needs key {kinds} to {operation}, and none given fits")
        raise Failure(f"the access bits of block {block} allow no key to {operation}")

    def _rights(self, block: int) -> dict[str, str]:
        try:
            return rights(block, self._access)
        except ValueError:
            raise Failure(f"sector {self.number} has inconsistent access bits") from None
