"""Checks the settings that `make flash` and `make pack` share."""

from pathlib import Path

import click

import cardwire

BUSES = {name: getattr(cardwire, kind).dialect.BUSES for name, kind in cardwire.READERS.items()}


def choose_file(what: str, value: str, folder: Path) -> Path:
    """One of the project's files by its name, or the user's own by its path."""
    files = {file.stem: file for file in sorted(folder.glob("*.py"))}
    chosen = files.get(value.replace("-", "_"), Path(value))
    if not chosen.is_file():
        raise click.ClickException(f"the {what} must be a .py file or one of: {', '.join(files)}")
    return chosen


def check_reader(reader: str, bus: str) -> None:
    """Refuse a reader that does not exist, or a bus that it does not have."""
    if reader not in BUSES:
        raise click.ClickException(f"the reader must be one of: {', '.join(BUSES)}")
    if bus not in BUSES[reader]:
        buses = " or ".join(BUSES[reader])
        raise click.ClickException(f"the bus must be {buses} for the {reader}")


def names_in(keep: str) -> list[str]:
    """The names in the setting KEEP, which spaces or commas set apart."""
    return keep.replace(",", " ").split()
