"""Reads the secrets of a site whose cards are DESFire or NTAG 424 DNA. See docs/secure-cards.md."""

from cardwire.errors import Unsupported
from unattended import is_missing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cardwire import Site

SITE_FILE = "site.txt"

_WITHOUT_APDUS = ("Mifare522", "ZLG500B")


def load_site(role: str, reader: object) -> "Site | None":
    """Return the site, or None if there is no file. What else is missing is a ValueError."""
    try:
        with open(SITE_FILE, "rb") as file:
            secrets = file.read()
    except OSError as error:
        if is_missing(error):
            return None
        raise
    if type(reader).__name__ in _WITHOUT_APDUS:
        raise ValueError("%s is for AES cards, which this module cannot reach" % SITE_FILE)
    from cardwire import Site  # here, so that a site without AES cards does not pay for them

    try:
        site = Site(secrets)
    except (ValueError, Unsupported) as error:
        raise ValueError("%s: %s" % (SITE_FILE, error))
    if role not in site.roles:
        raise ValueError("%s lacks the %s secret" % (SITE_FILE, role))
    return site
