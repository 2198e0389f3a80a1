"""The file of a site's secrets, read however it was saved. No message quotes it."""

import re
from pathlib import Path

from cardwire.credentials import Site

from .errors import InputError
from .textfile import decode_text, read_limited

ALL_ROLES = ("desk", "door", "wallet")

_SECRET = re.compile("[0-9a-f]{32}", re.IGNORECASE)
_THE_ORIGINAL = "give the file that `cardwire new-site` made, or its backup"


def load_site(path: Path, roles: tuple[str, ...]) -> Site:
    """Read a site's file, which must have the secrets of these roles."""
    if _SECRET.search(str(path)) and not path.exists():
        raise InputError("there is no such file; give the name of the site's file, not a secret")
    try:
        with path.open("rb") as file:
            site = Site(decode_text(read_limited(file)).lower())
    except (InputError, ValueError) as error:
        raise InputError(f"{path}: {error}; {_THE_ORIGINAL}") from None
    if missing := [role for role in roles if role not in site.roles]:
        raise InputError(f"{path}: it has no {' or '.join(missing)} secret; {_THE_ORIGINAL}")
    return site
