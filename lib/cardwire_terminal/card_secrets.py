"""Loads the secrets for the kinds of card that a terminal takes. Each has a file of its own."""

from .files import read_chunks, size_of
from .settings import SETTINGS_FILE
from .textfile import lines_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cardwire import Card, Site

    from .classic_keys import ClassicKeys
    from .settings import Settings

SITE_FILE = "site.txt"
CLASSIC_FILE = "classic.txt"

_OLD_KEYS_FILE = "site_keys.py"  # Releases up to 0.2.0 kept the Classic secret in this source.


class CardSecrets:
    """`site` is for AES cards and `keys` for Classic ones. Either may be None.

    The setting `cards` says which must be there. Without it, the files on the board decide.
    """

    def __init__(self, settings: "Settings", role: str, sector: int, reader: "Any") -> None:
        self.site: "Site | None" = None
        self.keys: "ClassicKeys | None" = None
        if _is_wanted(settings, "aes", SITE_FILE):
            from .site_file import load_site  # packed with: aes

            self.site = load_site(SITE_FILE, role, reader)
        if _is_wanted(settings, "classic", CLASSIC_FILE):
            from .classic_keys import ClassicKeys  # packed with: classic

            self.keys = ClassicKeys(CLASSIC_FILE, sector)
        # An upgrade must not quietly turn a door with keys into one that goes by the UID.
        if not (settings.cards or self.site or self.keys) and _has_old_secret():
            raise ValueError("this board had a Classic secret: set cards in " + SETTINGS_FILE)

    def keys_for(self, card: "Card") -> "ClassicKeys | None":
        """Return the Classic keys, unless the card is to be treated as an AES card."""
        return None if self.site and card.kind == "iso14443-4" else self.keys


def _is_wanted(settings: "Settings", kind: str, path: str) -> bool:
    is_there = size_of(path) >= 0
    if kind in (settings.cards or ()) and not is_there:
        raise ValueError("copy %s, with the secret for %s cards, to the board" % (path, kind))
    return kind in settings.cards if settings.cards else is_there


def _has_old_secret() -> bool:
    lines = lines_of(read_chunks(_OLD_KEYS_FILE))
    return any(line.startswith(b"SECRET") and line.strip() != b'SECRET = b""' for line in lines)
