"""The keys that the user has, and which of them open a sector."""

from contextlib import ExitStack
from typing import Any

import cardwire
from cardwire.access import sector_blocks
from cardwire.classic import Key
from cardwire.errors import CardError, CardGone

from ..dumps.model import CLASSIC_4K, blocks_for_sak
from ..errors import Failure
from ..hexinput import Cells
from ..keyfile import Secrets
from ..link.modules import Card
from ..sectors import ACCESS, FACTORY_KEY, KEYS, MAD_KEY, NDEF_KEY, USER_BYTE, rights, sector_of
from ..terminal import note, progress

PUBLIC_KEYS = Secrets([FACTORY_KEY, MAD_KEY, NDEF_KEY])
GIVE_KEYS = "give yours with --key or --keys"

_UNKNOWN_KEY = (None,) * 6
_FEW_KEYS = 8
_LONG_LIST = 50
_TIMED_TRIES = 10
_TICKS_WRAP = 1 << 29


def sectors_by_sak(card: Card) -> int:
    """Give the most sectors that the card can have, unless its SAK misleads."""
    return sector_of((blocks_for_sak(card.sak) or CLASSIC_4K) - 1) + 1


def if_out_of_reach(card: Card) -> str:
    """Give the advice for a CPU card whose Classic side this module cannot reach, or else ""."""
    cause = card.runner.field.dialect.NO_CLASSIC_SIDE
    return f"{cause}; the other modules can" if cause and card.ats is not None else ""


def if_a_tag(card: Card) -> str:
    """Begin the advice for a card that no key opens, where the module takes tags for Classics."""
    if card.sak is None and len(card.uid) == 7:
        return (
            "this module cannot read an Ultralight or NTAG, and every other reader can; "
            "if it is a Classic card, "
        )
    return ""


class Keyring:
    """Tries keys on one Classic card: those known for the sector, then those that worked lately."""

    def __init__(self, tag: Any, secrets: Secrets) -> None:
        self.tag = tag
        self._keys = list(dict.fromkeys(secrets.keys))
        self._placed = secrets.placed
        self._has_told_the_time = False

    def open(self, number: int) -> "Sector | None":
        """Give a sector if any key opens it."""
        sector = Sector(self, number)
        kinds = sorted(KEYS, key=lambda kind: (number, kind) not in self._placed)
        return sector if any(map(sector.key, kinds)) else None

    def must_open(self, number: int) -> "Sector":
        """Like `open`, but fail if no key does."""
        if sector := self.open(number):
            return sector
        raise self.refusal(number)

    def refusal(self, number: int | None = None) -> Failure:
        """Give the error for a sector that no key opens, or for a card that has no other."""
        card = self.tag.card
        if advice := if_out_of_reach(card):
            return Failure(advice)
        words = "no key opens " + ("any sector" if number is None else f"sector {number}")
        if number and (card.sak is None or number >= sectors_by_sak(card)):
            words += ", or the card has no such sector"
        return Failure(f"{words}; {if_a_tag(card)}{GIVE_KEYS}")

    def shortened(self) -> "Keyring":
        """Give a ring of the likeliest keys, for sectors that may not be there at all."""
        return Keyring(self.tag, Secrets(self._keys[:_FEW_KEYS], None, self._placed) | PUBLIC_KEYS)

    def find(self, number: int, kind: str) -> tuple[bytes, bytes] | None:
        """Give the key of this kind that reads a sector's trailer, and what it read."""
        placed = [key for which in (kind, *KEYS) for key in self._placed.get((number, which), ())]
        keys = list(dict.fromkeys(placed + self._keys))
        started = cardwire.clock.ticks_ms()
        with ExitStack() as stack:
            advance = None
            for tried, key in enumerate(keys):
                if tried == _TIMED_TRIES and len(keys) >= _LONG_LIST:
                    self._tell_the_time((cardwire.clock.ticks_ms() - started) % _TICKS_WRAP)
                    title = f"Sector {number}, key {kind}"
                    advance = stack.enter_context(progress(title, len(keys) - tried))
                if trailer := self._try(number, Key(key, kind)):
                    self._keys.sort(key=lambda other: other != key)
                    return key, trailer
                if advance:
                    advance()
        return None

    def _try(self, number: int, key: Key) -> bytes | None:
        try:
            return bytes(self.tag.read(sector_blocks(number)[-1], key=key))
        except CardGone:
            raise
        except CardError:
            return None

    def _tell_the_time(self, timed_ms: int) -> None:
        if not self._has_told_the_time:
            self._has_told_the_time = True
            seconds = len(KEYS) * len(self._keys) * timed_ms / _TIMED_TRIES / 1000
            time = f"{seconds / 60:.0f} minutes" if seconds >= 90 else f"{seconds:.0f} seconds"
            note(f"Trying {len(self._keys):,} keys takes up to {time} a sector. Ctrl-C stops it.")


class Sector:
    """One sector of the card on the reader. Each key is looked for when it is first needed."""

    def __init__(self, ring: Keyring, number: int) -> None:
        self.number = number
        self.blocks = sector_blocks(number)
        self._ring = ring
        self._secrets: dict[str, bytes | None] = {}
        self.access = b""  # This and the user byte are known once a key is found.
        self.user_byte = 0

    def key(self, kind: str) -> bytes | None:
        """Give key "A" or "B", if it opened the sector or the card showed it."""
        if kind not in self._secrets:
            found = self._ring.find(self.number, kind)
            self._secrets[kind] = found[0] if found else None
            if found:
                trailer = found[1]
                self.access, self.user_byte = trailer[ACCESS], trailer[USER_BYTE]
                if kind in self._rights(self.blocks[-1])["read key B"]:
                    self._secrets["B"] = trailer[KEYS["B"]]
        return self._secrets[kind]

    def trailer(self) -> Cells:
        """Give the trailer as it really is. A key that the card hides is not taken for zeros."""
        key_a, key_b = (self.key(kind) or _UNKNOWN_KEY for kind in KEYS)
        return (*key_a, *self.access, self.user_byte, *key_b)

    def allowed(self, operation: str, block: int) -> str:
        """Give the kinds of key that the access bits allow this operation: "A", "B", "AB" or ""."""
        return self._rights(block)[operation]

    def key_for(self, operation: str, block: int) -> Key | None:
        """Give a key that the access bits allow this operation, as `sectors.rights` names it."""
        # One that is at hand saves a search for the other.
        for kind in sorted(self.allowed(operation, block), key=lambda k: not self._secrets.get(k)):
            if secret := self.key(kind):
                return Key(secret, kind)
        return None

    def need_key(self, operation: str, block: int) -> Key:
        """Like `key_for`, but fail with the reason if there is none."""
        if key := self.key_for(operation, block):
            return key
        if kinds := self.allowed(operation, block):
            raise Failure(f"block {block} needs key {kinds} to {operation}; {GIVE_KEYS}")
        raise Failure(f"the access bits of block {block} allow no key to {operation}")

    def _rights(self, block: int) -> dict[str, str]:
        try:
            return rights(block, self.access)
        except ValueError:
            raise Failure(f"sector {self.number} has inconsistent access bits") from None
