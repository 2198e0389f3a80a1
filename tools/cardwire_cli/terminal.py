"""Output that is safe on a terminal, whatever a card or a file holds."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from itertools import groupby

import click
from rich.console import Console
from rich.progress import Progress
from rich.text import Text

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")

_bars: ContextVar[Progress | None] = ContextVar("bars", default=None)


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


def in_ranges(unit: str, numbers: Sequence[int]) -> str:
    """Name ascending numbers briefly: "blocks 1-2, 4"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"{unit}{'s' * (len(numbers) > 1)} {spans}" if numbers else f"no {unit}"


def say(line: str) -> None:
    """Print a plain line."""
    click.echo(printable(line))


def note(line: str, only_to_a_person: bool = False) -> None:
    """Print a line that is no part of the result, on stderr."""
    if sys.stderr.isatty() or not only_to_a_person:
        # Not click.echo: a progress bar takes sys.stderr over, to keep lines clear of itself.
        print(printable(line), file=sys.stderr, flush=True)


def print_result(as_json: bool, value: object, lines: Iterable[str]) -> None:
    """Print a command's result, for a script or for a person."""
    if as_json:
        print_json(value)
    else:
        for line in lines:
            say(line)


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Show a bar on a terminal's stderr, and give the function that moves it on a step.

    It has the time that is left, and stands below any bar that is there already.
    """
    with ExitStack() as stack:
        bars = _bars.get()
        if bars is None:
            console = Console(stderr=True)
            bars = Progress(console=console, transient=True, disable=not sys.stderr.isatty())
            stack.enter_context(bars)
            stack.callback(_bars.reset, _bars.set(bars))
        task = bars.add_task(title, total=total)
        stack.callback(bars.remove_task, task)
        yield lambda: bars.advance(task)
