"""Works out whether daylight saving time is in force, from a rule such as "M3.2.0,M11.1.0".

The rule is the end of a POSIX TZ string. Each change has a month, a week (5 is the last), a weekday
(0 is Sunday), and after a slash the local hour at which it happens, which is 2 if left out.
"""

from .timing import DAY_S, calendar_of

HOUR_S = 3600

_NAMED_RULES = {"us": "m3.2.0,m11.1.0", "au": "m10.1.0,m4.1.0/3", "nz": "m9.5.0,m4.1.0/3"}
_MONTH_DAYS = b"\x1f\x1c\x1f\x1e\x1f\x1e\x1f\x1f\x1e\x1f\x1e\x1f"


class DaylightSaving:
    """A rule, for a place whose standard time is `offset_s` ahead of UTC."""

    def __init__(self, rule: str, offset_s: int) -> None:
        rule = rule.lower()
        if rule == "eu":  # All of its zones change together, at 01:00 UTC.
            hour = 1 + offset_s // HOUR_S
            rule = "m3.5.0/%d,m10.5.0/%d" % (hour, hour + 1)
        self._start, self._end = map(_parse_change, _NAMED_RULES.get(rule, rule).split(","))

    def shift_s(self, standard_time: int) -> int:
        """Return what to add to a local standard time, which is an hour or nothing."""
        has_started = _has_passed(self._start, standard_time, 0)
        has_ended = _has_passed(self._end, standard_time, HOUR_S)
        if self._start < self._end:
            return HOUR_S if has_started and not has_ended else 0
        return HOUR_S if has_started or not has_ended else 0  # Summer spans the new year.


def read_rule(rule: str, offset_s: int) -> DaylightSaving:
    """Return the rule of the setting, or raise a ValueError that says how to write one."""
    try:
        return DaylightSaving(rule, offset_s)
    except ValueError:
        raise ValueError("daylight_saving must be eu, us, au, nz or a rule like M3.2.0,M11.1.0")


def _parse_change(text: str) -> "tuple[int, int, int, int]":
    day, _, hour = text.strip().partition("/")
    month, week, weekday = map(int, day[1:].split("."))
    if not (day[:1] == "m" and 1 <= month <= 12 and 1 <= week <= 5 and 0 <= weekday <= 6):
        raise ValueError
    return month, week, weekday, int(hour or "2")


def _has_passed(change: "tuple[int, int, int, int]", local_time: int, shift_s: int) -> bool:
    """Say whether this year's change has happened. Until it does, clocks are `shift_s` ahead."""
    month, week, weekday, hour = change
    year, this_month, today, _, _, _, days_since_monday = calendar_of(local_time)[:7]
    if this_month != month:
        return this_month > month
    day = (today + weekday - days_since_monday - 2) % 7 + 1 + 7 * (week - 1)
    if day > _MONTH_DAYS[month - 1] + (month == 2 and year % 4 == 0):
        day -= 7
    return (today - day) * DAY_S + local_time % DAY_S + shift_s >= hour * HOUR_S
