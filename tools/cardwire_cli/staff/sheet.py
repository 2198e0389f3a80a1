"""A table with its meaning: where the headings are, and what each column is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import InputError
from .headings import (
    CARD_ROLES,
    DATE_ROLES,
    MOST_ROWS_ABOVE,
    STATUS_ROLES,
    Role,
    find_header,
    is_same_heading,
    is_vague,
    role_of,
)
from .statuses import STATUS_WORD, says_barred
from .table import Table, column_letter
from .words import fold, quoted

_LIKE_A_UID = re.compile(r"""[='"]*(0x)?[0-9a-f][0-9a-fx:.+ -]{5,}"?""", re.I)
_LIKE_A_DATE = re.compile(r"\d[-/.年]\d\d?[-/.月]\d")
_DOORS_LIMIT = re.compile(r"(from|until) \d{4}-\d\d-\d\d\b")
_LIKE_A_STATUS = re.compile(rf"{STATUS_WORD}|yes|no|true|false|y|n|\d")

Choice = tuple[str, Role]  # A column's heading or letter, and the role that the user gave it.


@dataclass
class Sheet:
    """A `table` that has only the rows below the headings, and the `roles` of its columns."""

    table: Table
    headings: Sequence[str]
    roles: dict[int, Role] = field(default_factory=dict)
    chosen: set[int] = field(default_factory=set)  # The columns whose role the user gave.

    def columns(self, *roles: Role) -> list[int]:
        """Give the columns that have any of these roles."""
        return sorted(column for column, role in self.roles.items() if role in roles)

    def cells(self, column: int) -> dict[int, str]:
        """Give each row's text in a column, on one line."""
        line_break = ";" if self.roles.get(column) is Role.HOURS else " "
        return {
            number: _on_one_line(row[column], line_break) if column < len(row) else ""
            for number, row in self.table.rows.items()
        }

    def label(self, column: int) -> str:
        """Name a column in a message."""
        return quoted(self.headings[column]) if self.headings[column] else column_letter(column)

    def option_value(self, column: int) -> str:
        """Name a column as the user would type it after an option, in any shell."""
        heading = self.headings[column]
        if self.headings.count(heading) == 1 and re.fullmatch(r"\w[\w ()./?#:-]*", heading):
            return f'"{heading}"'
        return column_letter(column)


def read_sheet(table: Table, uid_heading: str | None, choices: Sequence[Choice]) -> Sheet:
    """Find the headings and the roles. `uid_heading` and the `choices` overrule the headings."""
    if not table.rows:
        raise InputError("the file is empty")
    _, header = find_header(table.rows.items(), uid_heading)
    if header is None and uid_heading:
        raise InputError(f"no column has the heading '{uid_heading}'")
    if header is None:
        sheet = _without_headings(table)
        _apply_choices(sheet, choices)
        return sheet
    header_number, headings = header
    above = {number: cells for number, cells in table.rows.items() if number < header_number}
    table.rows = {n: row for n, row in table.rows.items() if n > header_number and row != headings}
    sheet = Sheet(table, [_on_one_line(heading, " ") for heading in headings])
    _assign_roles(sheet, uid_heading)
    _apply_choices(sheet, choices)
    _refuse_rivals(sheet, header_number)
    _check_rows(sheet, above)
    return sheet


def _on_one_line(text: str, line_break: str) -> str:
    if text.isprintable() and "  " not in text:  # Most cells are, and need no second copy.
        return text
    return " ".join(text.replace("\n", line_break).split())


def _assign_roles(sheet: Sheet, uid_heading: str | None) -> None:
    for column, heading in enumerate(sheet.headings):
        role = role_of(heading)
        if uid_heading and is_same_heading(heading, uid_heading):
            sheet.roles[column] = Role.UID
        elif uid_heading and role in CARD_ROLES:
            sheet.roles[column] = Role.CARD_NUMBER
        elif role and _cells_agree(sheet, column, role):
            sheet.roles[column] = role


def _cells_agree(sheet: Sheet, column: int, role: Role) -> bool:
    """Say whether a column's cells could be what its heading seems to say."""
    is_sure = not is_vague(sheet.headings[column])
    if role in DATE_ROLES:
        return is_sure or any(re.search(r"\d\d", text) for text in sheet.cells(column).values())
    if role not in STATUS_ROLES:
        return True
    texts = set(sheet.cells(column).values()) - {""}
    if all(map(_LIKE_A_DATE.search, texts)):  # The column is empty, or "Expired" says when.
        return False
    return is_sure or any(_LIKE_A_STATUS.fullmatch(fold(text)) for text in texts)


def _apply_choices(sheet: Sheet, choices: Sequence[Choice]) -> None:
    given: dict[int, Role] = {}
    for typed, role in choices:
        for column in _columns_named(sheet, typed):
            if given.setdefault(column, role) is not role:
                raise InputError(f"the options give column {sheet.label(column)} two meanings")
    for column, role in list(sheet.roles.items()):
        # If the user says which column has the last day, one that only seemed to is in doubt.
        if role in (*DATE_ROLES, Role.DAYS, Role.HOURS) and role in given.values():
            del sheet.roles[column]
        elif role in STATUS_ROLES and given.get(column) is Role.STATUS:
            given[column] = role  # The heading also tells what "yes" means.
    sheet.roles |= given
    sheet.chosen = set(given)
    # Beside a UID, a card's number is the one that is printed on it.
    if not sheet.columns(Role.UID):
        sheet.roles |= dict.fromkeys(sheet.columns(Role.CARD_NUMBER), Role.UID)
    if not sheet.columns(Role.UID):
        raise InputError("the options leave no column for the UID")


def _columns_named(sheet: Sheet, typed: str) -> list[int]:
    """Give the columns with this heading, or else the column with this letter."""
    columns = range(len(sheet.headings))
    found = [column for column in columns if is_same_heading(sheet.headings[column], typed)]
    found = found or [column for column in columns if column_letter(column) == typed.upper()]
    if not found:
        known = ", ".join(map(sheet.label, columns))
        raise InputError(f"no column has the heading or letter '{typed}'; there are {known}")
    return found


def _refuse_rivals(sheet: Sheet, header_number: int) -> None:
    """Refuse two columns for what a card has only one of. Statuses and dates can all apply."""
    for role in (Role.UID, Role.DAYS, Role.HOURS):
        columns = sheet.columns(role)
        if len(columns) > 1:
            both = " and ".join(map(sheet.label, columns))
            way_out = "choose one with --column" if role is Role.UID else "give --ignore for one"
            raise InputError(
                f"row {header_number}: {both} could each be the {role.value}; {way_out}"
            )


def _check_rows(sheet: Sheet, above: dict[int, tuple[str, ...]]) -> None:
    [uid_column] = sheet.columns(Role.UID)
    for number, cells in above.items():
        if uid_column < len(cells) and re.fullmatch("[0-9A-Fa-f]{8,20}", cells[uid_column]):
            raise InputError(f"row {number} has a card above the headings; move them to the top")
        refuse_barring_title(number, cells)
    for number, cells in sheet.table.rows.items():
        if any(cells[len(sheet.headings) :]):
            raise InputError(
                f"row {number} has more cells than there are columns; give each column a "
                f"heading, and put quotes round a cell that holds {sheet.table.separator!r}"
            )


def refuse_barring_title(number: int, cells: Sequence[str]) -> None:
    """Raise if a row that has cards below it is only a title such as "Lost cards"."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and says_barred(filled[0]):
        raise InputError(
            f"row {number}: the title {quoted(filled[0])} seems to bar the cards below it; "
            "delete those rows, or delete the title if they may enter"
        )


def _without_headings(table: Table) -> Sheet:
    """Take a list of bare UIDs, or of UIDs and names. A third column could be a limit."""
    rows = table.rows.values()
    if table.separator == ";" and any(_DOORS_LIMIT.match(row[1]) for row in rows if row[1:]):
        raise InputError("it is in the door's own format already; copy it to the door as it is")
    first = next(iter(rows))
    like_uids = [at for at, cell in enumerate(first) if _LIKE_A_UID.fullmatch(fold(cell))]
    # A date such as 2027-06-30 is made of the same characters as a UID.
    if like_uids == [0, 1] and _LIKE_A_DATE.search(first[1]):
        like_uids = [0]
    if any(any(row[2:]) for row in rows) or len(like_uids) != 1:
        raise InputError(
            f"no column is headed UID, Card number or 卡号 in the first {MOST_ROWS_ABOVE} rows; "
            "give each column a heading, or name the cards' heading with --column"
        )
    [uid_column] = like_uids
    return Sheet(table, ["", ""], {uid_column: Role.UID, 1 - uid_column: Role.NAME})
