"""The file of a site's secrets: reading it however it was saved, and changing it.

No message quotes it.
"""

import os
import re
from pathlib import Path

from cardwire.credentials import SECRET_SIZE, Site
from cardwire.credentials._history import CURRENT, LAST_VERSION, OLD, RETIRED, History, Secret
from cardwire.credentials._site_file import first_history, text_of

from .errors import InputError
from .textfile import decode_text, marked_encoding, read_limited
from .writing import write_whole

ALL_ROLES = ("desk", "door", "wallet")

_SECRET = re.compile("[0-9a-f]{32}", re.IGNORECASE)
# The second sign is the full-width one. Zeros that pad the file would make it look like UTF-16.
_COMMENT = re.compile(r"[#\uff03]([^\r\n\0]*)")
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


def rewrite_site(path: Path, site: Site) -> None:
    """Put these secrets in place of a file's, all at once. Its comments are kept, at the end."""
    content = path.read_bytes()
    encoding = marked_encoding(content)
    # A comment in a legacy code page keeps its bytes.
    text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    comments = "".join(f"#{comment}\n" for comment in _COMMENT.findall(text))
    content = (site.export() + comments).encode("utf-8", "surrogateescape")
    write_whole(path.resolve(), content, overwrite=True)


def with_new_secrets(site: Site, roles: tuple[str, ...]) -> Site:
    """Give the site with a new secret for each of these roles, and their changeover begun."""
    history = site.history()
    added = []
    for role in roles:
        version = history.of_role(role)[0].version + 1
        if version > LAST_VERSION:
            raise InputError(
                f"this secret cannot be replaced again: a card can tell only {LAST_VERSION} "
                f"{role} secrets apart"
            )
        added.append(Secret(role, version, CURRENT, os.urandom(SECRET_SIZE)))
    return _site_of(added + _with_state(history, roles, CURRENT, OLD), site)


def with_changeover_ended(site: Site, roles: tuple[str, ...]) -> Site:
    """Give the site with the old secrets of these roles retired."""
    return _site_of(_with_state(site.history(), roles, OLD, RETIRED), site)


def roles_in_changeover(site: Site) -> tuple[str, ...]:
    """Give the roles of which terminals still accept an old secret."""
    return tuple(sorted({secret.role for secret in site.history().entries if secret.state == OLD}))


def door_of_version(site: Site, version: int) -> Site:
    """Give a site that has only the door's secret of this version, or else only the newest one."""
    secrets = site.history().of_role("door")
    fitting = (each for each in secrets if each.version == version and each.state != RETIRED)
    return Site(text_of(first_history({"door": next(fitting, secrets[0]).value}), ("door",)))


def _with_state(history: History, roles: tuple[str, ...], before: str, after: str) -> list[Secret]:
    return [
        Secret(secret.role, secret.version, after, secret.value)
        if secret.role in roles and secret.state == before
        else secret
        for secret in history.entries
    ]


def _site_of(secrets: list[Secret], like: Site) -> Site:
    return Site(text_of(History(secrets), like.roles))
