"""The command behind `make pack`."""

import ast
import re
import textwrap
from pathlib import Path

import click

from cardwire_dev import BUILD, EXAMPLES
from cardwire_dev.settings import check_reader, choose_file

from . import pack
from .program import mentions_of
from .reach import Reach
from .source import Function


def describe(reach: Reach) -> str:
    """What was kept: each class with its public methods, and a count of the rest."""
    lines, others = [], 0
    for symbol in sorted(symbol for symbol in reach.kept if not symbol.is_foreign):
        node = reach.modules[symbol.module].definitions[symbol.name]
        if isinstance(node, ast.ClassDef):
            methods = [one.name for one in node.body if isinstance(one, Function)]
            lines.append((symbol.name, [name for name in methods if name[0] != "_"]))
        elif symbol in {to for shown in reach.shown.values() for to in shown.values()}:
            lines.append((symbol.name, []))
        else:
            others += 1
    rows = [f"{name}: {', '.join(methods)}" for name, methods in lines if methods]
    rows += [", ".join(name for name, methods in lines if not methods)]
    rows += [f"and {others} functions and tables that these use"]
    return "\n".join(
        textwrap.fill(row, 100, initial_indent="  ", subsequent_indent="    ") for row in rows
    )


@click.command()
@click.option("--reader", default="", help="The module.")
@click.option("--program", default="", help="Your program, or a name in examples/.")
@click.option("--bus", default="uart", help="uart, i2c or rs485.")
@click.option("--keep", default="", help="Names that the program works out as it runs.")
@click.option("--output", type=Path, default=BUILD / "pack", help="The folder to write to.")
def main(reader: str, program: str, bus: str, keep: str, output: Path) -> None:
    """Write the driver as one file, which holds what this program needs on this reader."""
    file = choose_file("PROGRAM", program, EXAMPLES)
    check_reader(reader, bus)
    mentions = mentions_of(file, bus, re.findall(r"[\w.]+", keep))
    reach = pack(output, reader, mentions)
    click.echo(f"Kept for {file.name} on the {reader}:\n{describe(reach)}")
    for warning in mentions.warnings:
        click.echo(f"Warning: {warning}", err=True)
    packed = output / "cardwire.mpy"
    click.echo(f"Wrote {packed} ({packed.stat().st_size:,} bytes), and its source beside it.")


if __name__ == "__main__":
    main()
