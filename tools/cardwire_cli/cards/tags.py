"""From a card that was found to the driver's object for its memory."""

from typing import Any

from cardwire.classic import Classic
from cardwire.errors import AuthError, CardError, CardGone
from cardwire.ultralight import Ultralight

from ..dumps import Dump
from ..dumps.model import ULTRALIGHT_C, ULTRALIGHT_KINDS
from ..errors import Failure
from ..keyfile import Secrets
from ..link.modules import Card
from .keys import if_out_of_reach

_LOCK_PAGE, _CONTAINER_PAGE = 2, 3
_CONTAINER_LOCK = 0x08
_CONTAINER_MAGIC = 0xE1
_PAGES_PER_SIZE = 2
_PAGES_BY_CONTAINER_SIZE = {0x10: 41, 0x12: 45, 0x3E: 135, 0x6D: 231}
_NTAG_SIZES = (45, 135, 231)
MOST_PAGES = 256
_IF_WRONG = "if that is wrong, give --treat-as"
_IF_CLASSIC = "if it is a Classic card, give --treat-as classic-1k or classic-4k"


def has_pages(card: Card) -> bool:
    """Tell an Ultralight or NTAG from a Classic card, and fail for a card that is neither."""
    if card.kind == "ultralight":
        return True
    if card.kind.startswith("classic") or (card.sak or 0) & 0x08:
        return False
    advice = (card.kind == "iso14443-4" and if_out_of_reach(card)) or _IF_WRONG
    raise Failure(f"this needs a Classic, Ultralight or NTAG card, and got: {card.kind}; {advice}")


def classic(card: Card, secrets: Secrets) -> Any:
    """Give the Classic for a card."""
    if secrets.password:
        raise Failure("--password is for an NTAG, and this is a Classic card")
    if card.kind == "iso14443-4" and (advice := if_out_of_reach(card)):
        raise Failure(advice)
    return Classic(card)


def password_advice(card: Card, dump: Dump) -> str:
    """Say how to get at the protected pages of a tag of this dump's size."""
    if len(dump.blocks) == ULTRALIGHT_C:
        return "an Ultralight C's 3DES key cannot be used here"
    if "transmit" not in card.runner.field.dialect.ABILITIES:
        return "a password is given with --password, and only a ZSN603, ZLG600 or PN532 can send it"
    return "give --password"


class Pages:
    """An Ultralight or NTAG as `tag`, opened with the password if one was given."""

    def __init__(self, card: Card, secrets: Secrets) -> None:
        if secrets.keys:
            raise Failure(
                f"keys are for a Classic card, and this card answers as a tag; {_IF_CLASSIC}"
            )
        self.tag: Any = Ultralight(card)
        self.password = secrets.password
        self._pack = self.tag.authenticate(self.password) if self.password else b""
        try:
            self.tag.read(0)
        except (AuthError, CardGone):
            raise
        except CardError:  # Some Classic cards have a tag's SAK.
            raise Failure(
                f"this card answers as a tag, but refuses even page 0; {_IF_CLASSIC}"
            ) from None

    def blank_dump(self) -> Dump:
        """Start a dump of the tag's size, with the password if it is known."""
        model = self.tag.model()
        count = self._size_beyond(model.pages) if self.exceeds_model() else model.pages
        if count not in _NTAG_SIZES:
            # On most modules the size is found by reading, which a password cuts short.
            magic, _, size, _ = self.tag.read(_CONTAINER_PAGE)
            if magic == _CONTAINER_MAGIC and size * _PAGES_PER_SIZE > len(model.user_pages):
                count = max(count, _PAGES_BY_CONTAINER_SIZE.get(size, 0))
        dump = Dump.ultralight(count)
        if self.password and dump.secret_pages:
            dump.put(count - 2, self.password)
            dump.put(count - 1, self._pack + bytes(2))
        return dump

    def exceeds_model(self) -> bool:
        """Tell a tag that is larger than the model which the driver takes it for."""
        return bool(self.tag.runner.run(self.tag.steps.exceeds_model()))

    def _size_beyond(self, least: int) -> int:
        """Give the size of a tag that has more pages than these."""
        count = least
        try:
            while count < MOST_PAGES and self.tag.read(count)[:3] != self.tag.card.uid[:3]:
                count += 1
        except CardGone:
            raise
        except CardError:
            pass
        if count > least:
            return count
        # A password hides the rest, which must show in the dump as pages that were not read.
        return min((size for size in ULTRALIGHT_KINDS if size > least), default=MOST_PAGES)

    def is_container_blank(self) -> bool:
        """Tell whether the one-time page can still become an NDEF capability container."""
        _, _, locks, _, *container = self.tag.read(_LOCK_PAGE, 2)
        return not (locks & _CONTAINER_LOCK or any(container))

    def read_into(self, dump: Dump, pages: range) -> None:
        """Read pages into a dump, all but the secret ones, for which a tag gives zeros."""
        pages = range(pages.start, min(pages.stop, dump.secret_pages.start))
        data = self.tag.read(pages.start, len(pages)) if pages else b""
        for index, page in enumerate(pages):
            dump.put(page, data[4 * index : 4 * index + 4])
