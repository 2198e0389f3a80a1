"""A column of dates, as spreadsheets and people write them."""

import re
from contextlib import suppress
from datetime import date, datetime

from ..errors import InputError
from ..textfile import tidy

_NO_LIMIT = re.compile(r"|-+|never|none|n/?a|permanent|unlimited|(长期|永久)(有效)?|无|不限", re.I)
# The door counts whole days, so only a time that says as much may be dropped.
_WHOLE_DAY = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? ?AM|23:59(:59)?)(\.0+)?Z?$", re.I)
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?) ?日?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_WITH_NAMES = [
    f"{day_and_month} {year}"
    for day_and_month in ("%d %b", "%d %B", "%b %d", "%B %d")
    for year in ("%Y", "%y")
]
_MONTHS = 12
_FIRST_YEAR = 2000


def read_last_days(cells: dict[int, str], order: str | None) -> dict[int, date]:
    """Give the date of each row that has one. `order` is "dmy" or "mdy", if it was given."""
    texts = {row: _WHOLE_DAY.sub("", tidy(cell)) for row, cell in cells.items()}
    order = order or _evident_order(list(texts.values()))
    days = {}
    for row, text in texts.items():
        if not _NO_LIMIT.fullmatch(text):
            try:
                days[row] = _date(text, order)
            except ValueError as error:
                raise InputError(f"row {row}: the last day '{text}' {error}") from None
    return days


def _evident_order(texts: list[str]) -> str | None:
    """Give the order that the column's dates with four-digit years prove, if they agree."""
    orders = set()
    for found in map(_YEAR_LAST.fullmatch, texts):
        if found and len(found[4]) == 4:
            if int(found[1]) > _MONTHS or found[2] == ".":
                orders.add("dmy")
            if int(found[3]) > _MONTHS:
                orders.add("mdy")
    return orders.pop() if len(orders) == 1 else None


def _date(text: str, order: str | None) -> date:
    numbers = None
    if found := _YEAR_FIRST.fullmatch(text):
        numbers = [int(number) for number in found.groups() if number]
    elif found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if not order and (first != second or len(found[4]) == 2):
            raise ValueError("could have the day or the month first; give --dates dmy or mdy")
        year += _FIRST_YEAR * (len(found[4]) == 2)
        numbers = [year, first, second] if order == "mdy" else [year, second, first]
    elif re.fullmatch(r"\d{5}(\.\d+)?", text):
        raise ValueError("is a spreadsheet's count of days; format the column as dates")
    for form in () if numbers else _WITH_NAMES:
        with suppress(ValueError):
            numbers = list(datetime.strptime(re.sub("[-/,. ]+", " ", text), form).timetuple()[:3])
    if numbers and numbers[0] >= _FIRST_YEAR:
        with suppress(ValueError):
            return date(*numbers)
    raise ValueError("is not a day of this century; write it as 2027-06-30")
