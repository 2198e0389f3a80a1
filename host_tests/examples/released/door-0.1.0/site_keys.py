"""A different key for every Classic card, derived from its UID and one secret for the site.

Classic's cipher is broken: whoever holds a card can recover its keys and copy it. With derived
keys that gives away one card, and not all of them.
"""

import hashlib

from cardwire import Card, Classic, Key
from cardwire.errors import AuthError, CardError

# Make your own with `python -c "import os; print(os.urandom(32))"`, and keep it out of git.
SECRET = b""

_SHORTEST_SECRET = 16
_HASH_BLOCK = 64
_FACTORY_KEY = b"\xff" * 6


def _sha256(data: bytes) -> bytes:
    # CircuitPython has only hashlib.new, and MicroPython only hashlib.sha256.
    new = getattr(hashlib, "new", None)
    return bytes((new("sha256", data) if new else hashlib.sha256(data)).digest())


def hmac_sha256(key: bytes, message: bytes) -> bytes:
    """Return the HMAC of RFC 2104. Boards have no hmac module."""
    if len(key) > _HASH_BLOCK:
        key = _sha256(key)
    key += bytes(_HASH_BLOCK - len(key))
    inner = _sha256(bytes(byte ^ 0x36 for byte in key) + message)
    return _sha256(bytes(byte ^ 0x5C for byte in key) + inner)


def check_secret() -> None:
    """Refuse a secret that could be guessed."""
    if not isinstance(SECRET, bytes) or len(SECRET) < _SHORTEST_SECRET:
        raise ValueError("set SECRET in site_keys.py to at least 16 random bytes")


def _derive(card: Card, sector: int) -> "tuple[bytes, bytes, bytes]":
    """Return key A, key B and the proof for one of a card's first 32 sectors."""
    check_secret()
    digest = hmac_sha256(SECRET, b"cardwire1" + bytes((sector,)) + card.uid)
    return digest[:6], digest[6:12], digest[16:]


def key_for(card: Card, sector: int) -> Key:
    """Return the key that opens a protected sector."""
    return Key(_derive(card, sector)[0])


async def protect(card: Card, sector: int) -> None:
    """Give a blank sector its derived keys. If the card is pulled away, call this again."""
    key_a, key_b, _ = _derive(card, sector)
    # The card has the new key, the factory's, or some of each from a write that was cut short.
    for written in (6, 0, 1, 2, 3, 4, 5):
        tag = Classic(card, Key(key_a[:written] + _FACTORY_KEY[written:]))
        try:
            blocks = await tag.read(4 * sector, 4)
        except AuthError:
            continue
        if not written and any(blocks[:48]):
            raise CardError("sector %d holds someone else's data" % sector)
        if written < 6 or blocks[-6:] != key_b:
            # The access bits stay the factory's, since half of a change would lock the sector.
            await tag.write_trailer(sector, key_a, key_b)
        return
    raise AuthError("sector %d has someone else's key" % sector)


async def personalise(card: Card, sector: int) -> None:
    """Protect a sector, and only then put the card's proof in it."""
    await protect(card, sector)
    key_a, _, proof = _derive(card, sector)
    await Classic(card, Key(key_a)).write(4 * sector, proof)
    await verify(card, sector)


async def verify(card: Card, sector: int) -> None:
    """Raise unless the card holds its proof. An emulator might accept whatever key it is given."""
    key_a, _, proof = _derive(card, sector)
    if await Classic(card, Key(key_a)).read(4 * sector) != proof:
        raise AuthError("the card does not hold its proof")
