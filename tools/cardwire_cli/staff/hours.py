"""Weekly hours in English or Chinese, put as the door reads them: Mon-Fri 08:00-18:00; Sat."""

import re

from ..textfile import tidy

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CHINESE_DAYS = dict(zip("一二三四五六日天", (*_DAYS, "sunday"), strict=True))
_NO_LIMIT = re.compile(r"|-+|always|any(time)?|all|none|n/?a|24[/x]7|7[/x]24|24 ?h|全天|不限|无")
_IN_PLAIN_WORDS = {
    r"weekdays?|工作日": " mon-fri ",
    r"weekends?|周末": " sat-sun ",
    r"daily|every ?day|每[天日]": " mon-sun ",
    r"all day|全天": " 0:00-24:00 ",
    r"\s*(?:[-–—~至到]|\bto\b)\s*": "-",
    r"[,、/&和]|\band\b": " ",
    r"(?<=\d) (?=[ap]m)": "",
    r"(?<=[a-z]):": " ",
}
_TIME = re.compile(r"(\d\d?)(?::(\d\d)(?::00)?)?([ap]m)?")
_DAY_MINUTES = 24 * 60
_ONE_PM = 13 * 60


def read_hours(days: str, hours: str) -> list[str]:
    """Give the door's limits for a row's cells of days and of hours, or raise ValueError."""
    day_groups, groups = _groups(days), _groups(hours)
    if not (day_groups and groups):
        groups = day_groups or groups
    elif any(times for _, times in day_groups) or any(named for named, _ in groups):
        raise ValueError
    else:
        groups = [(named, times) for named, _ in day_groups for _, times in groups]
    return [" ".join(filter(None, [",".join(named), ", ".join(times)])) for named, times in groups]


def _groups(cell: str) -> list[tuple[list[str], list[str]]]:
    """Give each run of days with its times."""
    text = tidy(cell).lower().strip()
    if _NO_LIMIT.fullmatch(text):
        return []
    text = re.sub(
        "每?(?:周|週|星期|礼拜)([一二三四五六日天])|(?<=[至到、])([一二三四五六日])",
        lambda day: f" {_CHINESE_DAYS[day[1] or day[2]]} ",
        text,
    )
    for pattern, plain in _IN_PLAIN_WORDS.items():
        text = re.sub(pattern, plain, text)
    groups: list[tuple[list[str], list[str]]] = []
    for words in filter(None, map(str.split, text.split(";"))):
        shape = "".join("t" if word[0].isdigit() else "d" for word in words)
        if not re.fullmatch("t+d*|d[dt]*", shape):
            raise ValueError
        for run in re.finditer("^t+d*|d+t*", shape):
            part = words[run.start() : run.end()]
            named = [_days(word) for word in part if not word[0].isdigit()]
            groups.append((named, [_times(word) for word in part if word[0].isdigit()]))
    return groups


def _days(word: str) -> str:
    ends = word.split("-")
    if len(ends) > 2 or not all(
        len(end) >= 3 and any(day.startswith(end) for day in _DAYS) for end in ends
    ):
        raise ValueError
    return "-".join(end[:3].title() for end in ends)


def _times(word: str) -> str:
    start, end = map(_minute, word.split("-"))
    # "9:00-5:00pm" and "8:30-5:30" leave the half of the day open.
    halves = word.count("m")
    if start in (end, _DAY_MINUTES) or halves == 1 or (not halves and 0 < end < start < _ONE_PM):
        raise ValueError
    return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (start, end))


def _minute(text: str) -> int:
    time = _TIME.fullmatch(text)
    if not time or not (time[2] or time[3]):  # "9-5" would be read as a night.
        raise ValueError
    hour, minute = int(time[1]), int(time[2] or 0)
    if time[3]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (time[3] == "pm")
    if minute > 59 or hour * 60 + minute > _DAY_MINUTES:
        raise ValueError
    return hour * 60 + minute
