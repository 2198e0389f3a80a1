"""What `make flash` and `make pack` learn from a terminal's settings file."""

from pathlib import Path

import click

from cardwire_cli.errors import InputError
from cardwire_cli.settingsfile import KINDS, load_settings
from cardwire_dev import imports
from cardwire_terminal.settings import Settings

# Each of these settings brings code of its own, which a comment "packed with:" names.
_OPTIONAL = ("broker", "daylight_saving", "home_assistant", "remote_list", "time_server")
_CARDS = ("aes", "classic")


def settings_for(program: Path, file: Path | None) -> Settings | None:
    """Check a settings file as the program's terminal will. Without a file, return None."""
    if not file:
        return None
    modules = imports.modules_of(program).files
    kinds = [kind for kind in KINDS if f"lib/cardwire_terminal/{kind}.py" in modules]
    if len(kinds) != 1:
        raise click.ClickException("only a program that runs one door, pile or desk takes settings")
    try:
        return load_settings(file, kinds[0])
    except InputError as error:
        raise click.ClickException(str(error)) from None


def features(settings: Settings | None) -> list[str]:
    """The optional parts that these settings use. With no settings, any part may be needed."""
    if not settings:
        return [*_CARDS, *_OPTIONAL]
    return [*(settings.cards or _CARDS), *(name for name in _OPTIONAL if getattr(settings, name))]
