"""DESFire and NTAG 424 DNA cards: naming one, and a desk's work on one, put into words."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard

from cardwire._aes.channel import NO_APPLICATION
from cardwire.credentials import AID, DOOR_KEY, WALLET_KEY, Site
from cardwire.credentials._issuing import Desk
from cardwire.desfire import Desfire, Ntag424
from cardwire.errors import AuthError, CardError, CardGone, LinkError, OutcomeUnknown
from cardwire.wallet import Wallet, WalletError

from ..errors import Failure
from ..link.modules import Card

CPU_CARD = "iso14443-4"
NTAG_424 = "NTAG 424 DNA"
REFUSED, CUT_SHORT = "refused", "cut short"

_KEYS = 5
_ANY_TERMINAL = 1  # Reading a balance leaves no terminal's number on the card.
_WRONG_KEY, _WRONG_OLD_KEY = 0x91AE, 0x911E
_LATE_IN_A_PROGRAM, _LATE_HERE = "rekey it with late=True", "run `cardwire rekey --late`"
_NXP_DESFIRE = b"\x04\x01"  # The maker and the type, of any generation.


@dataclass(frozen=True)
class Outcome:
    """What became of a card, and why if that is not what was asked for."""

    result: str
    name: str | None = None
    reason: str | None = None


Work = Callable[[Site, Card, str], str]
"""Takes a card and its name. Gives the result, or raises Failure with the reason to refuse."""


def name_of(card: Card) -> str | None:
    """Ask a CPU card what it is, which needs no key. Give None for a card of another family."""
    if card.kind != CPU_CARD:
        return None
    tag: Any = Desfire(card)
    try:
        version = tag.version()
    except CardError as error:
        if _is_cut(error):
            raise
        return None
    return version.name or ("DESFire" if version.data.startswith(_NXP_DESFIRE) else None)


def can_hold_credential(name: str | None) -> TypeGuard[str]:
    """Tell whether a card of this name is one that a site can issue."""
    return name not in (None, "DESFire Light")


def key_versions(card: Card, name: str) -> list[int]:
    """Give the versions of the credential's keys, trying no key. A new DESFire has none."""
    tag = _selected(card, name)
    return [tag.key_version(number) for number in range(_KEYS)] if tag else []


def attempt(work: Work, site: Site, card: Card) -> Outcome:
    """Do `work` on a card, whatever that turns out to be."""
    name = None
    try:
        if card.random_uid:
            raise Failure("its UID is random, so it can hold no credential")
        name = name_of(card)
        if not can_hold_credential(name):
            raise Failure("it is no DESFire EV1, EV2 or EV3, nor an NTAG 424 DNA")
        return Outcome(work(site, card, name), name)
    except (Failure, CardError, OutcomeUnknown, LinkError) as error:
        if isinstance(error, AuthError) and error.status == _WRONG_KEY:
            return Outcome(REFUSED, name, "it has another site's or system's keys")
        reason = str(error).replace(_LATE_IN_A_PROGRAM, _LATE_HERE)
        return Outcome(CUT_SHORT if _is_cut(error) else REFUSED, name, reason)


def issue(site: Site, card: Card, name: str) -> str:
    """Give a card the site's keys."""
    try:
        return "issued" if site.issue(card) else "issued already"
    except AuthError as error:
        if error.status != _WRONG_OLD_KEY:
            raise
        raise Failure(
            "one of its keys is not the factory's; `cardwire reset` undoes what was issued"
        ) from None


def rekey(site: Site, card: Card, name: str, late: bool = False) -> str:
    """Move a card to the site's newest secrets."""
    return "rekeyed" if site.rekey(card, late=late) else "rekeyed already"


def verify(site: Site, card: Card, name: str) -> str:
    """Do just what a door does, and after a refusal find out why."""
    try:
        site.verify(card)
    except AuthError:
        versions = key_versions(card, name)
        if not any(versions):
            raise Failure("it has not been issued; see `cardwire issue`") from None
        if versions[0] and not versions[DOOR_KEY]:
            raise Failure("it is half issued or half reset; run that command again") from None
        site.history().accepted_secret("door", versions[DOOR_KEY])  # It raises any other reason.
        raise Failure("it did not prove this site's key: another site's card, or a copy") from None
    return "genuine"


def reset(site: Site, card: Card, name: str) -> str:
    """Return a card to the factory's keys, whatever its wallet holds."""
    return "reset" if site.reset(card) else "not issued"


def reset_unless_funded(site: Site, card: Card, name: str) -> str:
    """Reset a card, unless that might destroy money."""
    tag = _selected(card, name)
    if tag and tag.key_version(WALLET_KEY):
        # No option would help for a card whose keys are not the site's, so that is said first.
        Desk(site, card).check_ownership()
        if obstacle := _money_on(site, card):
            raise Failure(f"its wallet {obstacle}; --wipe-wallet resets it all the same")
    return reset(site, card, name)


def _money_on(site: Site, card: Card) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        wallet: Any = Wallet(_ANY_TERMINAL, str(Path(folder, "journal")), site=site)
        try:
            balance, locker = wallet.status(card)
        except CardError as error:
            if _is_cut(error):
                raise
            is_blank = isinstance(error, WalletError) and error.reason == "not issued"
            return None if is_blank else f"cannot be read: {error}"
    if locker is not None:
        return f"holds {balance}, and is locked by terminal {locker}"
    return f"holds {balance}" if balance else None


def _selected(card: Card, name: str) -> Any:
    """Give the card with the credential's application selected, or None if it has none."""
    if name == NTAG_424:
        return Ntag424(card)
    tag: Any = Desfire(card)
    try:
        tag.select(AID)
    except CardError as error:
        if error.status != NO_APPLICATION:
            raise
        return None
    return tag


def _is_cut(error: Exception) -> bool:
    """Tell a card that left, or a line that failed, from a card's own answer."""
    return isinstance(error, CardGone | OutcomeUnknown | LinkError)
