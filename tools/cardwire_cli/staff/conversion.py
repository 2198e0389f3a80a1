"""Turns a sheet's rows into the lines of the door's list, and says which rows were left out."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

from cardwire import uids

from ..errors import InputError
from ..terminal import in_ranges
from .card_numbers import identifies_nobody, partial_rows, read_uids, refuse_facility_code
from .contents import refuse_hidden_limits
from .dates import evident_order, read_period
from .headings import CARD_ROLES, DATE_ROLES, LIMIT_ROLES, STATUS_ROLES, Role, has_a_uid, role_of
from .hours import read_hours, says_never
from .sheet import Sheet, refuse_barring_title
from .statuses import barred_rows
from .words import fold, quoted

_LONGEST_ENTRY = 400  # What the door reads of a line before its #.
_LONGEST_LIST_OF_ROWS = 200  # characters
_CARRIED_OVER = (Role.UID, Role.NAME, *LIMIT_ROLES)
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|count|[合总小共]计|总人?数|共(?= ?\d))"
    r"([\W\d]|number|count|of|cards?|fobs?|staff|people|employees|users|records?|rows?"
    r"|[人张条个卡数]|记录)*"
)
_COUNT = re.compile(r"[\d,. ]*(cards?|[人张条个])?")
# The door takes a file of no bytes for a failed copy, and would keep its old list.
_NOBODY = "# The sheet bars every card."


@dataclass
class Options:
    """What the user has said about the cells."""

    base: str | None  # "hex", or the byte order of decimal UIDs.
    date_order: str | None
    admit: Collection[str]
    bar: Collection[str]


class Conversion:
    """The `lines` of the door's list for a sheet, and the `notes` for the user."""

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self._sheet, self._options = sheet, options
        self._left_out: dict[str, list[int]] = defaultdict(list)  # The rows, for each cause.
        self._warnings: list[str] = []
        [self._uid_column] = sheet.columns(Role.UID)

        self._leave_out_rows_without_cards()
        card_uids = self._read_uids()
        # A barred row's dates can still show whether the day or the month comes first.
        self._date_order = options.date_order or evident_order(
            {cell for column in sheet.columns(*DATE_ROLES) for cell in sheet.cells(column).values()}
        )
        barred = self._leave_out_barred_rows()
        refuse_hidden_limits(sheet)
        self.lines = self._make_lines(card_uids, barred)
        if not self.lines and not barred:
            raise InputError(f"it lists no card that the door would admit; {self._omissions()[-1]}")
        self.lines = self.lines or [_NOBODY]
        self.notes = [*self._unused_columns(), *sheet.table.notes, *self._omissions()]
        self.notes += self._warnings

    def _leave_out(self, rows: Iterable[int], cause: str) -> None:
        for row in rows:
            if self._sheet.table.rows.pop(row, None):
                self._left_out[cause].append(row)

    def _leave_out_rows_without_cards(self) -> None:
        sheet = self._sheet
        cards = sheet.cells(self._uid_column)
        empty = [row for row, cell in cards.items() if not cell]
        last_card = max((row for row, cell in cards.items() if cell), default=0)
        statuses = sheet.columns(*STATUS_ROLES)
        for row in empty:
            if row < last_card:
                cells = sheet.table.rows[row]
                refuse_barring_title(row, [c for at, c in enumerate(cells) if at not in statuses])
        # A UID beside the word "Total" is somebody's card, unless it ends the table as a sum does.
        totals = [
            row
            for row, cell in cards.items()
            if not has_a_uid([cell]) or (row == last_card and cell.isdecimal())
            if _is_total(cell, sheet.table.rows[row])
        ]
        self._leave_out(totals, "a total")
        self._leave_out(empty, "no card")
        if not sheet.table.rows:
            raise InputError("it lists no card")

    def _read_uids(self) -> dict[int, bytes]:
        sheet, base = self._sheet, self._options.base
        cells = sheet.cells(self._uid_column)
        for column in sheet.columns(Role.FACILITY_CODE):
            refuse_facility_code(cells, sheet.cells(column), sheet.label(column))
        heading, is_csv = sheet.headings[self._uid_column], bool(sheet.table.separator)
        try:
            found = read_uids(cells, heading, base, may_be_rounded=is_csv)
        except InputError:
            self._refuse_titles_among_cards(cells)
            raise
        if rows := partial_rows(cells, found, base):
            self._warnings.append(
                f"{_named(rows)} may hold only part of a UID, which the door will not match. The "
                "number of up to 8 digits on many cards has only 3 of the UID's bytes; "
                "compare one card with `cardwire scan`"
            )
        return found

    def _refuse_titles_among_cards(self, cells: dict[int, str]) -> None:
        """Name the real cause if what is not a UID is a title or another row of headings."""
        for row, cell in cells.items():
            if not re.search(r"\d", cell):
                refuse_barring_title(row, self._sheet.table.rows[row])
                if role_of(cell) in CARD_ROLES:
                    raise InputError(
                        f"row {row} is another row of headings; keep one table, with one such row"
                    )

    def _leave_out_barred_rows(self) -> set[int]:
        sheet, options = self._sheet, self._options
        before = set(sheet.table.rows)
        used = sheet.columns(*_CARRIED_OVER)
        crossed_out = (row for row, column in sheet.table.crossed_out if column in used)
        self._leave_out(crossed_out, "crossed out")
        for column in sheet.columns(*STATUS_ROLES):
            try:
                rows = barred_rows(
                    sheet.cells(column), sheet.roles[column], options.admit, options.bar
                )
            except InputError as error:
                raise InputError(f"column {sheet.label(column)}, {error}") from None
            self._leave_out(rows, f"barred by column {sheet.label(column)}")
        for column in sheet.columns(Role.DAYS, Role.HOURS):
            cells = sheet.cells(column)
            never = set(filter(says_never, set(cells.values())))
            rows = [row for row, cell in cells.items() if cell in never]
            self._leave_out(rows, f"barred by column {sheet.label(column)}")
        return before.difference(sheet.table.rows)

    def _make_lines(self, card_uids: dict[int, bytes], barred: set[int]) -> list[str]:
        limits = self._read_limits()
        names = [self._sheet.cells(column) for column in self._sheet.columns(Role.NAME)]
        barring_rows = {card_uids[row]: row for row in barred}
        first_rows: dict[bytes, int] = {}
        lines = []
        for row, limit in limits.items():
            uid = card_uids[row]
            first = first_rows.setdefault(uid, row)
            if identifies_nobody(uid):
                self._left_out["a UID that identifies nobody"].append(row)
            elif uid in barring_rows:
                raise InputError(
                    f"row {row} admits the card that row {barring_rows[uid]} bars; keep one"
                )
            elif limits[first] != limit:
                raise InputError(
                    f"row {row} has the card of row {first}, with other limits; keep one"
                )
            elif first != row:
                self._left_out["the card of an earlier row"].append(row)
            else:
                lines.append(_line(row, uid, limit, " ".join(name[row] for name in names)))
        if hidden := self._sheet.table.hidden_rows.intersection(limits):
            self._warnings.append(f"hidden rows count like any other: {_named(hidden)}")
        return lines

    def _read_limits(self) -> dict[int, str]:
        """Give what follows each row's UID in the door's list."""
        first_days, last_days = self._read_days()
        days, hours = self._only_column(Role.DAYS), self._only_column(Role.HOURS)
        limits = {}
        for row in self._sheet.table.rows:
            first, last = first_days.get(row), last_days.get(row)
            if first and last and first > last:
                raise InputError(f"row {row}: the first day, {first}, is after the last, {last}")
            cells = days.get(row, ""), hours.get(row, "")
            try:
                weekly = read_hours(*cells)
            except ValueError as error:
                raise InputError(f"row {row}: {quoted(' '.join(cells).strip())} {error}") from None
            parts = [f"from {first}" if first else "", f"until {last}" if last else "", *weekly]
            limits[row] = "".join([f"; {part}" for part in parts if part])
        if first_days:
            self._warnings.append(
                "the list has first days. A door that runs 0.2.0 or older rejects such a list, "
                "so upgrade the door first"
            )
        return limits

    def _only_column(self, role: Role) -> dict[int, str]:
        columns = self._sheet.columns(role)
        return self._sheet.cells(columns[0]) if columns else {}

    def _read_days(self) -> tuple[dict[int, date], dict[int, date]]:
        """Give the rows' first days and last days. Of several, the strictest counts."""
        sheet, order = self._sheet, self._date_order
        first_days: dict[int, date] = {}
        last_days: dict[int, date] = {}
        with_times = set()
        for column in sheet.columns(*DATE_ROLES):
            role = sheet.roles[column]
            for row, cell in sheet.cells(column).items():
                try:
                    first, last, has_time = read_period(cell, role is Role.FIRST_DAY, order)
                except ValueError as error:
                    raise InputError(
                        f"column {sheet.label(column)}, row {row}: "
                        f"the {role.value} {quoted(cell)} {error}"
                    ) from None
                if first:
                    first_days[row] = max(first, first_days.get(row, first))
                if last:
                    last_days[row] = min(last, last_days.get(row, last))
                if has_time:
                    with_times.add(row)
        if with_times:
            self._warnings.append(
                f"dropped the time after a date in {_named(with_times)}. The door counts whole "
                "days, so a card works for all of its first day and all of its last day"
            )
        return first_days, last_days

    def _unused_columns(self) -> list[str]:
        sheet = self._sheet
        labels = [
            sheet.label(column) if heading else f"column {sheet.label(column)}"
            for column, heading in enumerate(sheet.headings)
            if sheet.roles.get(column) not in _CARRIED_OVER
            and (heading or any(any(row[column : column + 1]) for row in sheet.table.rows.values()))
        ]
        return [f"not carried over: {', '.join(labels)}"] if labels else []

    def _omissions(self) -> list[str]:
        return [f"left out {_named(rows)}: {cause}" for cause, rows in self._left_out.items()]


def _is_total(card: str, cells: Iterable[str]) -> bool:
    if _COUNT.fullmatch(card):
        return any(_TOTAL.fullmatch(fold(cell)) for cell in cells)
    return bool(_TOTAL.fullmatch(fold(card)))


def _line(row: int, uid: bytes, limits: str, name: str) -> str:
    entry = uids.to_text(uid) + limits
    if len(entry) + len("  ") > _LONGEST_ENTRY:
        raise InputError(f"row {row} has more hours than a line of the door's list can hold")
    name = " ".join(name.split())
    if not name.isprintable():
        name = "".join(filter(str.isprintable, name))
    return f"{entry}  # {name}" if name else entry


def _named(rows: Collection[int]) -> str:
    """Name some rows, and only count the rest if there are very many."""
    named = in_ranges("row", sorted(rows))
    if len(named) <= _LONGEST_LIST_OF_ROWS:
        return named
    return f"{named[:_LONGEST_LIST_OF_ROWS].rpartition(',')[0]} and more, {len(rows)} in all"
