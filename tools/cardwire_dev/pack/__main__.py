"""The command `python -m cardwire_dev.pack`, which `make pack` runs."""

from pathlib import Path

import click

from cardwire_dev import BOARDS, BUILD, EXAMPLES
from cardwire_dev.settings import BUSES, check_reader, choose_file, names_in
from cardwire_dev.terminal_settings import settings_for

from . import pack
from .program import mentions_of


@click.command()
@click.option("--reader", default="", help=f"One of: {', '.join(BUSES)}.")
@click.option("--program", default="", help="Your program, or a name in examples/.")
@click.option("--board", default="", help="A board file. The code for unused wires is left out.")
@click.option("--bus", default="uart", help="uart, i2c or rs485.")
@click.option("--keep", default="", help="Names that the program works out as it runs.")
@click.option("--settings", type=Path, help="A terminal's settings, which say what it needs.")
@click.option("--output", type=Path, default=BUILD / "pack", help="The folder to write to.")
def main(
    reader: str, program: str, board: str, bus: str, keep: str, settings: Path | None, output: Path
) -> None:
    """Write the driver as one file, which holds what this program needs on this reader."""
    file = choose_file("program", program, EXAMPLES)
    board_file = choose_file("board", board, BOARDS) if board else None
    check_reader(reader, bus)
    mentions = mentions_of(file, bus, names_in(keep), settings_for(file, settings), board_file)
    kept = pack(output, reader, mentions)
    click.echo(f"Kept for {file.name} on the {reader}:\n{kept}")
    for warning in mentions.warnings:
        click.echo(f"Warning: {warning}", err=True)
    for packed in sorted(output.glob("cardwire*.mpy")):
        click.echo(f"Wrote {packed} ({packed.stat().st_size:,} bytes), and its source beside it.")


if __name__ == "__main__":
    main()
