"""A simulated site's AES cards, laid out as docs/secure-cards.md says."""

from cardwire import Site
from cardwire_sim import DesfireCard, Ntag424Card
from cardwire_sim.cards.stored import BackupFile, StandardFile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SECRETS = """cardwire-site 1
desk 000102030405060708090a0b0c0d0e0f c1a1
door 101112131415161718191a1b1c1d1e1f d989
wallet 202122232425262728292a2b2c2d2e2f 3f73
"""
_AID = 0xCA4D01
_MAC, _WALLET_RIGHTS = 1, 0xF030


class _Seen:
    """A card as a reader reports it."""

    random_uid = False

    def __init__(self, uid: bytes) -> None:
        self.uid = uid


def secrets(*roles: str) -> str:
    """Return the site's file for a terminal with these roles."""
    lines = SECRETS.split("\n")
    return "\n".join(lines[:1] + [line for line in lines if line.split(" ")[0] in roles])


def issued(uid: bytes) -> "Any":
    """Return a card with the site's keys: a DESFire if its UID is odd, or else an NTAG 424."""
    site = Site(SECRETS)
    seen: Any = _Seen(uid)
    card: Any = DesfireCard(uid) if uid[-1] % 2 else Ntag424Card(uid)
    if uid[-1] % 2:
        card.add_application(_AID, [bytes(16)] * 5, 0x03)
    kind = BackupFile if uid[-1] % 2 else StandardFile
    _application(card).files[3] = kind(_MAC, _WALLET_RIGHTS, bytes(32))
    for number, key in enumerate(_application(card).keys):
        key.value, key.version = site.key(seen, number), 1
    return card


def clone(card: "Any") -> "Any":
    """Return all that can be copied of a card: everything but its keys."""
    copy = type(card)(card.uid)
    copy.restore(card.snapshot())
    for key in _application(copy).keys:
        key.value = bytes(16)
    return copy


def wallet_file(card: "Any") -> "Any":
    """Return the file whose `data` has the wallet's records, from byte 2."""
    return _application(card).files[3]


def _application(card: "Any") -> "Any":
    return card if isinstance(card, Ntag424Card) else card.applications[_AID]
