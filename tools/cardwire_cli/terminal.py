"""Output that is safe on a terminal, whatever a card or a file holds."""

import json
from collections.abc import Iterable

import click
from rich.console import Console
from rich.text import Text

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")


def printable(text: str) -> str:
    """Spell out as escapes the control, direction-changing and invisible characters in `text`."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def print_lines(lines: Iterable[Text]) -> None:
    """Print styled lines. Only `Text` is taken, because rich never reads markup in it."""
    console = Console(soft_wrap=True)
    for line in lines:
        line.rstrip()
        console.print(line)


def print_json(value: object) -> None:
    """Print `value` as JSON, in ASCII alone."""
    click.echo(json.dumps(value, indent=2))
