"""Plays a simulated day of a reference application under real MicroPython."""

from pathlib import Path

import click

from cardwire_dev import EXAMPLES, LIB, imports, interpreters
from cardwire_dev.pack import packed_folder
from cardwire_dev.pack.program import mentions_of
from cardwire_dev.settings import BUSES
from cardwire_terminal.settings import Settings

SCRIPTS = Path(__file__).parent

_SCRIPT = """
from on_board.day import Day
from on_board.{application}_day import play

day = Day({reader!r}, {bus!r})
day.stops_when_wrong = True
day.uses_aes = {uses_aes}
play(day)
assert not day.wrong, "an outcome was wrong"
"""
_CASES = "from on_board.cases import play\nplay({!r}, {!r}, {!r})"
_COLOURS = {"ok:": "green", "WRONG:": "red", "|": "bright_black"}


def run(source: str, *first: Path) -> interpreters.Result:
    """Run source text that imports the days' scripts from `on_board`, looking in `first` first."""
    return interpreters.run(source, path=[*first, *interpreters.SOURCE_PATH, SCRIPTS])


def can_use_aes(reader: str) -> bool:
    """Whether the module has APDUs, and the interpreter AES, which WebAssembly's lacks."""
    return reader not in ("mifare522", "zlg500b") and bool(interpreters.unix_port())


def play(
    application: str,
    reader: str,
    bus: str = "uart",
    *first: Path,
    uses_aes: bool = False,
    packed: bool = False,
) -> interpreters.Result:
    """Play the day of "door" or "pile". The status is 0 only if every outcome was right."""
    script = _SCRIPT.format(application=application, reader=reader, bus=bus, uses_aes=uses_aes)
    if not packed:
        return run(script, *first)
    settings = Settings("door", iter([b"cards = aes" if uses_aes else b"cards = classic"]))
    mentions = mentions_of(EXAMPLES / f"{application}.py", bus, settings=settings)
    # The day's script uses the driver too.
    for name in ("day", "aes_cards", f"{application}_day"):
        mentions.read(imports.parse(SCRIPTS / "on_board" / f"{name}.py"))
    mentions.words -= {"aes", "classic"}  # These are the script's own choices.
    with packed_folder(reader, mentions) as folder:
        return run(script, folder)


def _tell(result: interpreters.Result) -> None:
    for line in result.output.splitlines():
        click.secho(line, fg=_COLOURS.get(line.strip().partition(" ")[0]))
    if result.status:
        raise click.ClickException("the day went wrong")


def command(application: str) -> click.Command:
    """Return the command line of an application's demo."""

    @click.command(help=f"Play a day of examples/{application}.py, and fail if it goes wrong.")
    @click.option("--reader", type=click.Choice(list(BUSES)), default="zlg600a-dcp")
    @click.option("--bus", type=click.Choice(["uart", "i2c"]), default="uart")
    @click.option(
        "--cards", type=click.Choice(["aes", "classic"]), help="By default AES, where it can be."
    )
    @click.option(
        "--lib",
        type=click.Path(exists=True, file_okay=False, path_type=Path),
        default=LIB,
        help="A folder with your own version of cardwire_terminal.",
    )
    def main(reader: str, bus: str, cards: str | None, lib: Path) -> None:
        if bus not in BUSES[reader]:
            raise click.UsageError(f"the {reader} has no {bus}")
        if cards == "aes" and not can_use_aes(reader):
            raise click.UsageError("AES cards need a module with APDUs, and the unix port")
        uses_aes = cards != "classic" and can_use_aes(reader)
        click.echo(f"{application}.py on a simulated {reader}, under {interpreters.describe()}")
        click.echo(f"The cards are {'DESFire and NTAG 424 DNA' if uses_aes else 'Classic'}.")
        click.echo("Lines after | are the application's own log.\n")
        _tell(play(application, reader, bus, lib, uses_aes=uses_aes))
        click.echo("\nSome other days, with Classic cards.")
        _tell(run(_CASES.format(application, reader, bus), lib))
        click.secho("\nEvery outcome was right.", fg="green")

    return main
