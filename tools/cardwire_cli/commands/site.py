"""`new-site` and `export-site`: the files of a site's secrets."""

from pathlib import Path

import click

from cardwire.credentials import Site

from ..errors import InputError
from ..sitefile import load_site
from ..terminal import json_option, print_result
from ..writing import check_free, write_whole

_ROLES = {"door": "door", "pile": "wallet"}  # By what holds the secret.
_ON_A_BOARD = "site.txt"  # Where the terminals look.
_WARNING = "# Keep this file off the boards. Without it, no card of this site can be reset.\n"

site_argument = click.argument("file", type=click.Path(path_type=Path))


@click.command("new-site")
@site_argument
@json_option
def new_site(file: Path, as_json: bool) -> None:
    """Make a site's secrets for AES cards, in a new FILE.

    Only you can read the file. One that exists is never replaced.
    """
    site = Site.create()
    _save(file, site.export() + _WARNING)
    lines = [
        f"Made a new site's secrets in {file}",
        "Back it up, and keep it off the boards: `cardwire export-site` gives each its part.",
    ]
    print_result(as_json, {"file": str(file), "roles": site.roles}, lines)


@click.command("export-site")
@site_argument
@click.option(
    "--for",
    "holders",
    type=click.Choice(list(_ROLES), case_sensitive=False),
    multiple=True,
    required=True,
    help="What will hold it. A till or a top-up desk takes a pile's. May be repeated.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default=_ON_A_BOARD,
    help=f"The new file. {_ON_A_BOARD} if left out.",
)
@json_option
def export_site(file: Path, holders: tuple[str, ...], output: Path, as_json: bool) -> None:
    """Copy just a door's or a pile's secret to a new file.

    FILE is from `cardwire new-site`. Neither secret can issue or reset a card.
    """
    roles = tuple(sorted({_ROLES[holder] for holder in holders}))
    site = load_site(file, roles)
    _save(output, site.export(*roles), "; name another with --output")
    what = " and ".join(roles) + " secret" + "s" * (len(roles) > 1)
    line = f"Saved the {what} to {output}. It goes on the board as {_ON_A_BOARD}."
    print_result(as_json, {"file": str(output), "roles": roles}, [line])


def _save(path: Path, text: str, advice: str = "") -> None:
    try:
        check_free(path)
    except InputError as error:
        raise InputError(f"{error}{advice}") from None
    write_whole(path, text.encode(), overwrite=False)
