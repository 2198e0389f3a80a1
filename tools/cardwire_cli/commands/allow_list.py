"""`cardwire allow-list`."""

from pathlib import Path

import click

from ..errors import InputError
from ..hexinput import to_hex
from ..staff.card_numbers import HEX, identifies_nobody, read_uids
from ..staff.hours import read_hours
from ..staff.last_days import read_last_days
from ..staff.sheet import DAYS, HOURS, LAST_DAY, NAME, UID, Sheet, read_sheet
from ..terminal import in_ranges, note
from ..textfile import read_limited
from ..writing import check_free, write_whole

_MOST_MIB = 32
_LONGEST_ENTRY = 400  # What the door reads of a line before its #.


@click.command("allow-list")
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@click.option(
    "--decimal",
    type=click.Choice(["little", "big"]),
    help="The UIDs are decimal, in this byte order. `scan` shows both for a card.",
)
@click.option("--hex", "is_hex", is_flag=True, help="The UIDs are hex, though none has a letter.")
@click.option("--column", metavar="HEADING", help="The UIDs' column, if it is not recognised.")
@click.option("--dates", type=click.Choice(["dmy", "mdy"]), help="How to read 01/02/2027.")
@click.option("--encoding", metavar="NAME", help="The file's code page, if it is not recognised.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Save the list here.")
@click.option("--force", is_flag=True, help="Replace that file.")
def allow_list(
    file: Path,
    decimal: str | None,
    is_hex: bool,
    column: str | None,
    dates: str | None,
    encoding: str | None,
    output: Path | None,
    force: bool,
) -> None:
    """Print the door's allow-list from a staff list in CSV.

    A name, a last day and weekly hours are carried over. A row in doubt stops it all.
    """
    if decimal and is_hex:
        raise click.UsageError("give only one of --decimal and --hex")
    if output:
        check_free(output, force)
    try:
        with click.open_file(file, "rb") as source:
            sheet = read_sheet(read_limited(source, _MOST_MIB), encoding, column)
        lines = _lines(sheet, HEX if is_hex else decimal, dates)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    content = "".join(f"{line}\n" for line in lines).encode()  # UTF-8, whatever the terminal's is.
    if output:
        write_whole(output, content, force)
    else:
        click.echo(content, nl=False)
    for words in sheet.notes:
        note(f"Note: {words}")


def _lines(sheet: Sheet, base: str | None, dates: str | None) -> list[str]:
    """Give a line for each card, and add to the sheet's notes what was left out."""
    cells = sheet.cells(UID)
    left_out = {"no card": [row for row, cell in cells.items() if not cell]}
    sheet.rows = [(row, content) for row, content in sheet.rows if cells[row]]
    if not sheet.rows:
        raise InputError("it lists no card")
    uids = read_uids(sheet.cells(UID), sheet.headings[sheet.columns[UID][0]], base)
    entries, names = _entries(sheet, uids, dates), sheet.cells(NAME)
    first_rows: dict[bytes, int] = {}
    lines = []
    for row, uid in uids.items():
        first = first_rows.setdefault(uid, row)
        if identifies_nobody(uid):
            left_out.setdefault("a UID that identifies nobody", []).append(row)
        elif entries[first] != entries[row]:
            raise InputError(f"row {row} has the card of row {first}, with other limits; keep one")
        elif first != row:
            left_out.setdefault("the card of an earlier row", []).append(row)
        else:
            name = "".join(filter(str.isprintable, names[row]))
            lines.append(entries[row] + f"  # {name}" * bool(name))
    sheet.notes += [
        f"left out {in_ranges('row', rows)}: {cause}" for cause, rows in left_out.items() if rows
    ]
    if not lines:
        raise InputError(f"it lists no card that the door would admit; {sheet.notes[-1]}")
    return lines


def _entries(sheet: Sheet, uids: dict[int, bytes], dates: str | None) -> dict[int, str]:
    """Give each row's UID and limits."""
    last_days = read_last_days(sheet.cells(LAST_DAY), dates)
    days, hours = sheet.cells(DAYS), sheet.cells(HOURS)
    entries = {}
    for row, uid in uids.items():
        try:
            weekly = read_hours(days[row], hours[row])
        except ValueError:
            text = f"{days[row]} {hours[row]}".strip()
            raise InputError(
                f"row {row}: '{text}' is not weekly hours such as Mon-Fri 08:00-18:00; Sat. "
                "Write times up to 24:00, or both with am or pm"
            ) from None
        until = [f"until {last_days[row]}"] if row in last_days else []
        entries[row] = "; ".join([to_hex(uid), *until, *weekly])
        if len(entries[row]) + 2 > _LONGEST_ENTRY:
            raise InputError(f"row {row} has more hours than a line of the door's list can hold")
    return entries
