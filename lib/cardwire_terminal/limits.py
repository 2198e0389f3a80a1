"""When a card may enter: "from 2027-01-04; until 2027-06-30; Mon-Fri 08:00-18:00; Sat".

The door reads its list with this parser, and `cardwire allow-list` checks what it writes with it.
docs/door.md has the format.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

FIRST_YEAR = 2025  # a clock that nobody has set starts in 1970, 2000, 2020 or 2021

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_DAY_MINUTES = 24 * 60
_WEEK_MINUTES = 7 * _DAY_MINUTES
_ONE_PM = 13 * 60


class Limits:
    """A card's first day, last day and weekly hours. Any other text is a ValueError."""

    def __init__(self, text: str) -> None:
        self._first_day: "tuple[int, ...]" = ()
        self._last_day: "tuple[int, ...]" = ()
        self._hours: "list[tuple[int, int]]" = []  # a minute of the week, and a length in minutes
        for limit in text.split(";"):
            try:
                self._add(limit.lower().replace(",", " ").split())
            except ValueError:
                hint = "write one from 2027-01-04, one until 2027-06-30, or Mon-Fri 08:00-18:00"
                raise ValueError('"%s" is no limit: %s' % (limit.strip(), hint))

    def objection(self, now: "Sequence[int]") -> str:
        """Return why the card may not enter at the `time.localtime()` given, or "" if it may."""
        year, month, day, hour, minute, weekday = now[0], now[1], now[2], now[3], now[4], now[6]
        if (self._first_day or self._last_day or self._hours) and year < FIRST_YEAR:
            return "it has limits, and the clock is not set"
        if self._first_day and (year, month, day) < self._first_day:
            return "its first day is %d-%02d-%02d" % self._first_day
        if self._last_day and (year, month, day) > self._last_day:
            return "its last day was %d-%02d-%02d" % self._last_day
        minute_of_week = weekday * _DAY_MINUTES + hour * 60 + minute
        for start, length in self._hours:
            if (minute_of_week - start) % _WEEK_MINUTES < length:
                return ""
        return "outside its hours" if self._hours else ""

    def _add(self, words: "list[str]") -> None:
        if not words:
            return
        # A second "from" or "until" is refused below, because it is not the name of a day.
        if words[0] == "from" and not self._first_day:
            self._first_day = _parse_date(words)
        elif words[0] == "until" and not self._last_day:
            self._last_day = _parse_date(words)
        else:
            self._add_hours(words)

    def _add_hours(self, words: "list[str]") -> None:
        days: "list[int]" = []
        while words and ":" not in words[0]:
            days.extend(_parse_days(words.pop(0)))
        for word in words or ["0:00-24:00"]:
            start, length = _parse_times(word)
            self._hours.extend((day * _DAY_MINUTES + start, length) for day in days or range(7))


def _parse_date(words: "list[str]") -> "tuple[int, int, int]":
    """Return the year, month and day of ["until", "2027-06-30"]."""
    _, date = words
    year, month, day = map(int, date.split("-"))
    if not (2000 <= year <= 9999 and 1 <= month <= 12):
        raise ValueError
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    days_in_month = 29 if month == 2 and is_leap else _MONTH_DAYS[month - 1]
    if not 1 <= day <= days_in_month:
        raise ValueError
    return year, month, day


def _parse_days(word: str) -> range:
    """Return the days of "wed" or "fri-mon". Monday is 0, and 7 is the next Monday."""
    first_name, dash, last_name = word.partition("-")
    first = _parse_day(first_name)
    last = _parse_day(last_name) if dash else first
    return range(first, first + (last - first) % 7 + 1)


def _parse_day(word: str) -> int:
    for number, name in enumerate(_DAY_NAMES):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise ValueError


def _parse_times(word: str) -> "tuple[int, int]":
    """Return the first minute of "22:00-06:00", and its length in minutes."""
    start_text, end_text = word.split("-")
    start, end = _parse_minute(start_text), _parse_minute(end_text)
    # "8:30-5:30" may mean 17:30. Whoever means the next morning writes "05:30".
    may_mean_afternoon = 0 < end < start < _ONE_PM and len(end_text) == len("5:30")
    if start in (end, _DAY_MINUTES) or may_mean_afternoon:
        raise ValueError
    return start, end - start if end > start else end + _DAY_MINUTES - start


def _parse_minute(text: str) -> int:
    hours, minutes = text.split(":")
    minute = int(hours) * 60 + int(minutes)
    if len(minutes) != 2 or int(minutes) > 59 or minute > _DAY_MINUTES:
        raise ValueError
    return minute
