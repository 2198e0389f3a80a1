"""`cardwire allow-list`."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

from ..errors import InputError
from ..staff.card_numbers import HEX
from ..staff.conversion import Conversion, Options
from ..staff.csv_file import read_csv
from ..staff.headings import Role
from ..staff.sheet import read_sheet
from ..staff.table import Table
from ..terminal import note
from ..textfile import read_limited
from ..writing import check_free, write_whole

_MOST_MIB = 32
_ZIP_FILE = b"PK\x03\x04"
# The options that give a column its meaning, by the names of their parameters.
_COLUMN_OPTIONS = {
    "name": (Role.NAME, "This column holds names."),
    "status": (Role.STATUS, "This column says whether a card may enter."),
    "first_day": (Role.FIRST_DAY, "This column holds the first day on which a card works."),
    "last_day": (Role.LAST_DAY, "This column holds the last day on which a card works."),
    "days": (Role.DAYS, "This column holds days of the week."),
    "hours": (Role.HOURS, "This column holds hours, such as Mon-Fri 08:00-18:00."),
    "ignore": (Role.IGNORED, "Ignore this column, because it keeps no card out."),
}

_Command = TypeVar("_Command", bound=Callable[..., None])


def _column_options(command: _Command) -> _Command:
    for name, (_, text) in reversed(_COLUMN_OPTIONS.items()):
        flag = "--" + name.replace("_", "-")
        command = click.option(flag, metavar="COLUMN", multiple=True, help=text)(command)
    return command


@click.command("allow-list")
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@click.option(
    "--decimal",
    type=click.Choice(["little", "big"]),
    help="The UIDs are decimal, in this byte order. `cardwire scan` shows a card in both orders.",
)
@click.option(
    "--hex", "is_hex", is_flag=True, help="The UIDs are hex, even though they have only digits."
)
@click.option("--column", metavar="HEADING", help="The column with this heading holds the UIDs.")
@_column_options
@click.option("--admit", metavar="STATUS", multiple=True, help="This status lets a card in.")
@click.option("--bar", metavar="STATUS", multiple=True, help="This status keeps a card out.")
@click.option(
    "--dates",
    type=click.Choice(["dmy", "mdy"]),
    help="In a date such as 01/02/2027, the day (dmy) or the month (mdy) comes first.",
)
@click.option("--encoding", metavar="NAME", help="The CSV file's encoding, such as gbk or cp1252.")
@click.option("--sheet", metavar="NAME", help="The sheet to read, if the workbook has several.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="Save the list in this file, instead of printing it.",
)
@click.option("--force", is_flag=True, help="Replace the output file if it exists.")
def allow_list(
    file: Path,
    decimal: str | None,
    is_hex: bool,
    column: str | None,
    admit: tuple[str, ...],
    bar: tuple[str, ...],
    dates: str | None,
    encoding: str | None,
    sheet: str | None,
    output: Path | None,
    force: bool,
    **columns: tuple[str, ...],
) -> None:
    """Make a door's list of cards from a spreadsheet.

    FILE is a staff list in CSV or .xlsx. The list gets each card's name, first day, last day and
    weekly hours. A card that is marked as lost or blocked is left out. If the command is unsure
    about a row or a column, it says why and makes no list.

    COLUMN is a heading, or a letter such as C. Repeat an option to name more columns or statuses.
    """
    if decimal and is_hex:
        raise click.UsageError("give only one of --decimal and --hex")
    if output:
        check_free(output, force)
    choices = [(typed, _COLUMN_OPTIONS[name][0]) for name in columns for typed in columns[name]]
    options = Options(HEX if is_hex else decimal, dates, admit, bar)
    try:
        table = _read_table(file, encoding, sheet, column)
        result = Conversion(read_sheet(table, column, choices), options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    content = ("\n".join(result.lines) + "\n").encode()  # UTF-8, whatever the terminal's is.
    if output:
        write_whole(output, content, force)
    else:
        click.echo(content, nl=False)
    for words in result.notes:
        note(f"Note: {words}")


def _read_table(
    file: Path, encoding: str | None, sheet_name: str | None, uid_heading: str | None
) -> Table:
    with click.open_file(file, "rb") as source:
        content = read_limited(source, _MOST_MIB)
    if content.startswith(_ZIP_FILE):
        # Imported here, because loading openpyxl would slow the start of every other command.
        from ..staff.workbook import read_workbook

        return read_workbook(content, sheet_name, uid_heading)
    if sheet_name:
        raise InputError("it is not an .xlsx workbook, so it has no sheets; leave out --sheet")
    return read_csv(content, encoding, uid_heading)
