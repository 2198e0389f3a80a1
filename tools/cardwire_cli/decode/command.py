"""`cardwire decode`."""

import sys
from collections.abc import Iterator

import click
from rich.text import Text

from ..hexinput import format_hex, parse_hex
from ..terminal import json_option, print_json, print_lines
from ..textfile import decode_text, read_limited
from .explain import Reading, Row, explain
from .protocol import Protocol, Sender
from .readers import PROTOCOLS

_BYTES_PER_LINE = 16
_MOST_NAMES_IN_TITLE = 4


@click.command()
@click.option(
    "--reader",
    required=True,
    type=click.Choice(list(PROTOCOLS), case_sensitive=False),
    help="The module whose protocol the frame is in.",
)
@click.option(
    "--from",
    "sender",
    type=click.Choice(["host", "reader"], case_sensitive=False),
    help="Who sent the frame. By default this is worked out from the frame.",
)
@click.option(
    "--reply-to", metavar="COMMAND", help="The command that the frame answers, such as read."
)
@json_option
@click.argument("words", metavar="[HEX]...", nargs=-1)
def decode(
    reader: str, sender: Sender | None, reply_to: str | None, as_json: bool, words: tuple[str, ...]
) -> None:
    """Explain the bytes of one frame to or from a module.

    HEX can be hex with or without spaces, a C array, or a Python bytes literal. If you leave it
    out, the command reads standard input. Keys are hidden.
    """
    protocol = PROTOCOLS[reader]
    if reply_to is not None:
        if sender == "host":
            raise click.UsageError("--reply-to and --from host contradict each other")
        reply_to = _command_name(protocol, reply_to)
    readings = explain(protocol, parse_hex(_pasted(words)), sender, reply_to)
    if as_json:
        print_json({"reader": reader, "readings": [_as_json(reading) for reading in readings]})
    else:
        print_lines(_as_lines(readings))


def _pasted(words: tuple[str, ...]) -> str:
    if words and words != ("-",):
        return " ".join(words)
    if not words and sys.stdin.isatty():
        raise click.UsageError("give the frame in hex, as an argument or on standard input")
    return decode_text(read_limited(sys.stdin.buffer))


def _command_name(protocol: Protocol, typed: str) -> str:
    names = {command.name for group in protocol.commands.values() for command in group.values()}
    name = typed.strip().lower().replace("-", "_").replace(" ", "_")
    if name not in names:
        raise click.UsageError(f"--reply-to takes one of: {', '.join(sorted(names))}")
    return name


def _as_json(reading: Reading) -> dict[str, object]:
    return {
        "from": reading.sender,
        "commands": reading.commands,
        "status": reading.status,
        "fields": [
            {"name": row.name, "hex": format_hex(row.cells, "**", ""), "meaning": row.meaning}
            for row in reading.rows
        ],
    }


def _as_lines(readings: list[Reading]) -> Iterator[Text]:
    first, *others = readings
    rows = [row for reading in readings for row in reading.rows]
    name_width = max((len(row.name) for row in rows), default=0)
    # A long field with nothing to say about it need not push the other meanings aside.
    size = max((len(row.cells) for row in rows if row.meaning), default=0)
    hex_width = 3 * min(size, _BYTES_PER_LINE) - 1

    def table(shown: list[Row]) -> Iterator[Text]:
        for row in shown:
            for start in range(0, len(row.cells), _BYTES_PER_LINE):
                name, meaning = ("", "") if start else (row.name, row.meaning)
                digits = format_hex(row.cells[start : start + _BYTES_PER_LINE], "**")
                yield Text.assemble(
                    f"  {name:{name_width}}  ", (f"{digits:{hex_width}}  ", "cyan"), meaning
                )

    yield Text(_title(first), "bold")
    yield from table(list(first.rows))
    for other in others:
        yield Text(f"or {_title(other)}", "bold")
        yield from table([row for row in other.rows if row not in first.head + first.tail])
    if len({reading.sender for reading in readings}) > 1:
        yield Text("The frame does not say who sent it. Choose with --from.", "dim")
    elif others or len(first.commands) > 1:
        yield Text("The frame does not say what it answers. Choose with --reply-to.", "dim")


def _title(reading: Reading) -> str:
    names = " or ".join(reading.commands)
    if reading.sender == "host":
        return f"host to reader: {names or reading.status or 'unknown command'}"
    if not 0 < len(reading.commands) <= _MOST_NAMES_IN_TITLE:
        return f"reader to host: {reading.status}"
    return f"reader to host: reply to {names}: {reading.status}"
