"""Plays a simulated day of a reference application under real MicroPython."""

from pathlib import Path

import click

from cardwire_dev import EXAMPLES, interpreters
from cardwire_dev.flash import BUSES

SCRIPTS = Path(__file__).parent

_SCRIPT = """
from on_board.day import Day
from on_board.{application}_day import play

day = Day({reader!r}, {bus!r})
day.stops_when_wrong = True
play(day)
assert not day.wrong, "an outcome was wrong"
"""
_COLOURS = {"ok:": "green", "WRONG:": "red", "|": "bright_black"}


def run(source: str, examples: Path = EXAMPLES) -> interpreters.Result:
    """Run source text that imports the examples, and the days' scripts from `on_board`."""
    return interpreters.run(source, path=[*interpreters.SOURCE_PATH, SCRIPTS, examples])


def play(
    application: str, reader: str, bus: str = "uart", examples: Path = EXAMPLES
) -> interpreters.Result:
    """Play the day of "door" or "pile". The status is 0 only if every outcome was right."""
    return run(_SCRIPT.format(application=application, reader=reader, bus=bus), examples)


def command(application: str) -> click.Command:
    """Return the command line of an application's demo."""

    @click.command(help=f"Play a day of examples/{application}.py, and fail if it goes wrong.")
    @click.option("--reader", type=click.Choice(list(BUSES)), default="zlg600a-dcp")
    @click.option("--bus", type=click.Choice(["uart", "i2c"]), default="uart")
    @click.option(
        "--examples",
        type=click.Path(exists=True, file_okay=False, path_type=Path),
        default=EXAMPLES,
        help="A folder with your own version of the application.",
    )
    def main(reader: str, bus: str, examples: Path) -> None:
        if bus not in BUSES[reader]:
            raise click.UsageError(f"the {reader} has no {bus}")
        click.echo(f"{application}.py on a simulated {reader}, under {interpreters.describe()}")
        click.echo("Lines after | are the application's own log.\n")
        result = play(application, reader, bus, examples)
        for line in result.output.splitlines():
            click.secho(line, fg=_COLOURS.get(line.strip().partition(" ")[0]))
        if result.status:
            raise click.ClickException("the day went wrong")
        click.secho("\nEvery outcome was right.", fg="green")

    return main
