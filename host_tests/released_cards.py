"""The site's file and the AES cards that release 0.2.0 made. Each card holds a balance of 750."""

import ast
from pathlib import Path

from cardwire import Site
from secure_rig import plastic_of

_FOLDER = Path(__file__).parent / "secure" / "released"
SITE_TEXT = (_FOLDER / "site-0.2.0.txt").read_text()
_SNAPSHOTS = ast.literal_eval((_FOLDER / "cards-0.2.0.txt").read_text())


def released_site():
    return Site(SITE_TEXT)


def released_card(kind):
    plastic = plastic_of(kind)
    plastic.restore(_SNAPSHOTS[kind])
    return plastic
