"""Looks in the columns that are not understood for anything that could bar a card."""

import re
from typing import NamedTuple

from ..errors import InputError
from .dates import MONTH_NAME, NO_LAST_DAY
from .headings import LIMIT_ROLES, Role, squeezed
from .sheet import Sheet
from .statuses import ALARMING_WORD, BARRED, STATUS_WORD, YES_OR_NO
from .words import fold, quoted

_DAY, _MONTH = "(?:[12][0-9]|3[01]|0?[1-9])", "(?:1[0-2]|0?[1-9])"
_YEAR = r"(?:19\d\d|2[01]\d\d|[29]999)"
_DATE = (
    rf"(?<![\d.])(?:{_YEAR} ?[-/.年] ?{_MONTH} ?[-/.月] ?{_DAY}日?|{_YEAR}年{_MONTH}月"
    rf"|{_DAY}[-/.] ?{_DAY}[-/.] ?{_YEAR}|{_DAY}/{_DAY}/\d\d|{_MONTH}月{_DAY}[日号]"
    rf"|{_DAY}(?:st|nd|rd|th)?[-/. ]*(?:{MONTH_NAME})(?![a-z])(?:[-/,. ]*\d{{2,4}})?)(?!\.?\d)"
    rf"|\b(?:{MONTH_NAME})[-/,. ]+\d{{1,4}}(?:st|nd|rd|th)?\b(?:,? {_YEAR})?"
)
_TIME = r"(?<![\w:+])(?:[01]?\d|2[0-4])(?::[0-5]\d(?::[0-5]\d)?(?![\w:])|(?::\d\d)? ?[ap]\.?m\b)"
_TIME_WITHOUT_COLON = r"(?:[01]?\d|2[0-4])[.h]?[0134][05]"
_WEEKDAY = "(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:days?)?"
_TO = " ?(?:[-–—~至到]|to) ?"
_HOURS = (
    rf"{_TIME}(?:{_TO}{_TIME})?|\d:\d\d{_TO}\d\d?:\d\d|\d[点时]半?{_TO}\d"
    rf"|\b{_WEEKDAY}(?:{_TO}|[,/&; ]+){_WEEKDAY}\b"
    rf"|\b(?:week(?:day|end)s?|{_WEEKDAY}(?: only|(?<=days)))\b"
    r"|\b(?:office|business|working) hours\b|(?:星期|礼拜)[一二三四五六日天]|工作日|周末"
    r"|周[一二三四五六日](?:[至到周]|(?![\u4e00-\u9fff]))"  # 周 is also a surname.
)
_LIMIT_IN_WORDS = r"\b(?:until|expires?|expiry|valid (?:to|from))\b|\bexp\.? \d|有效期|到期|截止"


class _Kind(NamedTuple):
    """Something that could bar a card, and the patterns that find it."""

    name: str
    options: tuple[str, ...]
    in_any_cell: str  # This is enough in a part of one cell.
    as_any_cell: str  # This is enough if it fills one cell.
    as_every_cell: str  # This could be chance, so it must fill every cell that is not empty.


_DATES = _Kind(
    "a date",
    ("--last-day", "--first-day"),
    in_any_cell=f"{_DATE}|{_LIMIT_IN_WORDS}",
    as_any_cell=rf"(?:{_DATE})(?:[ t]\d\d?:\d\d.*)?",
    as_every_cell=rf"{_YEAR}(?:0[1-9]|1[0-2])[0-3]\d(?:[ t]?\d{{6}}z?)?|{_YEAR}[-/.]{_MONTH}"
    rf"|{_MONTH}[-/.]{_YEAR}|\d\d?([-/.]){_DAY}\1\d\d|{_YEAR} {_MONTH} {_DAY}",
)
_WEEKLY_HOURS = _Kind(
    "days or hours",
    ("--hours", "--days"),
    in_any_cell=_HOURS,
    as_any_cell=f"(?:{_HOURS})(?: (?:{_HOURS}))?|24[/x]7|always|全天"
    f"|(?!sun$){_WEEKDAY}",  # Sun is a surname.
    as_every_cell=rf"sun|m-f.*|{_TIME_WITHOUT_COLON}{_TO}{_TIME_WITHOUT_COLON}"
    rf"|0?[6-9]{_TO}(?:[3-6]|1[2-9]|2[0-2])h?",
)
_STATUSES = _Kind(
    "a word like a status",
    ("--status",),
    in_any_cell=f"{ALARMING_WORD}|^(?:yes|no|true|false|是|否)$|^left\\b(?! wing|.hand)",
    as_any_cell=STATUS_WORD,
    as_every_cell=f"{YES_OR_NO}|0|1",
)
_KINDS = (_DATES, _WEEKLY_HOURS, _STATUSES)

# The cells under these headings may look like anything, as the address "1 May Street" does.
_ORDINARY_HEADING = re.compile(
    r"(?:\b(?:id|no|nr|num|number|code|dept|department|division|team|group|unit|company|title"
    r"|position|job|role|(?:tele)?phone|tel|mobile|fax|ext|extension|e-?mail|address|street|city"
    r"|state|country|building|floor|level|room|office|desk|class|grade|gender|sex|pin|card|fob)"
    r"|#|号码?|编码|部门|单位|公司|组织|职[位务称]|岗位|电话|手机|分机|邮箱|[地住]址|楼层|房间"
    r"|[班年等]级|性别)\W*$"
)
# Under these headings even a code, such as the status 3, may bar a card.
_WORRYING_HEADING = re.compile(
    "expir|valid(?!at)|until|(?<!marital)status|enabled|disabled|blocked|revoked|suspend|deactiv"
    "|lost(?!and|prop)|stolen|barred|banned|cancel|blacklist"
    "|schedule|有效|期限|到期|失效|截止|(?<!婚姻)状态|挂失|禁用|停用|注销|黑名单|时段"
)
_ACCESS_HEADING = re.compile("access|door|permission|rights|权限|通行")
_NO_ACCESS = re.compile("^(?:none|never|无)$", re.MULTILINE)
_DATE_HEADING = re.compile(r"\b(?:date|day|time|start|end|from|to)\b|日期|时间")
_COUNT_OF_DAYS_OR_SECONDS = re.compile(r"[3-7]\d{4}(?:\.\d+)?|[1-4]\d{9}(?:\d{3})?")
# A remark that was added to a name, as in "Ann (lost)".
_REMARK_IN_NAME = re.compile(
    rf"(?:^|[(\[*:,]|- )\s*(?:{BARRED})\s*(?:$|[)\]*:]| -)|[ -](?:lost|stolen)$|挂失|离职|注销|停用"
    rf"|\b(?:until|expire[sd]) \d|^(?:{_DATE})$",
    re.MULTILINE,
)


def refuse_hidden_limits(sheet: Sheet) -> None:
    """Raise if a column that will not be carried over, or a name, may say who must stay out."""
    for column, heading in enumerate(sheet.headings):
        role = sheet.roles.get(column)
        if column in sheet.chosen or role in (Role.UID, *LIMIT_ROLES):
            continue
        cells = sheet.cells(column)
        texts = [text for text in dict.fromkeys(cells.values()) if text]
        if role is Role.NAME and heading:
            _check_names(sheet, column, cells, texts)
        elif texts and (found := _find_limit(heading, texts, set(cells.values()) == {"1"})):
            text, kind = found
            raise _refusal(sheet, column, _first_row(cells, text), text, kind)


def _check_names(sheet: Sheet, column: int, cells: dict[int, str], texts: list[str]) -> None:
    if _all_match(re.compile(YES_OR_NO), texts) and len(texts) > 1:  # As under "Member".
        raise _refusal(sheet, column, _first_row(cells, texts[0]), texts[0], _STATUSES)
    if text := _search(_REMARK_IN_NAME, texts, fold("\n".join(texts))):
        raise InputError(
            f"row {_first_row(cells, text)}: the name {quoted(text)} seems to hold a status or a "
            f"date; move that to a column of its own, or give --name {sheet.option_value(column)} "
            "if it is only a name"
        )


def _find_limit(
    heading: str, texts: list[str], is_all_ones: bool
) -> tuple[str, _Kind | None] | None:
    """Give a cell that may bar a card, and what it looks like."""
    joined = fold("\n".join(texts))  # One search through all the cells is far quicker than many.
    is_worrying = _WORRYING_HEADING.search(squeezed(heading))
    words = re.sub(r"_|\(.*\)", " ", fold(heading))
    is_ordinary = _ORDINARY_HEADING.search(words) and not is_worrying
    for kind in _KINDS:
        pattern = f"^(?:{kind.as_any_cell})$" + ("" if is_ordinary else f"|{kind.in_any_cell}")
        if text := _search(re.compile(pattern, re.MULTILINE), texts, joined):
            return text, kind
    if _ACCESS_HEADING.search(squeezed(heading)) and (text := _search(_NO_ACCESS, texts, joined)):
        return text, _STATUSES
    # A count that is 1 in every row tells no card from another.
    if not (is_ordinary or is_all_ones):
        filled = [text for text in texts if not NO_LAST_DAY.fullmatch(fold(text))]
        for kind in _KINDS:
            if _all_match(re.compile(kind.as_every_cell), filled):
                return filled[0], kind
        if _DATE_HEADING.search(words) and _all_match(_COUNT_OF_DAYS_OR_SECONDS, filled):
            return filled[0], _DATES
    return (texts[0], None) if is_worrying else None


def _search(pattern: re.Pattern[str], texts: list[str], joined: str) -> str | None:
    found = pattern.search(joined)
    return texts[joined.count("\n", 0, found.start())] if found else None


def _all_match(pattern: re.Pattern[str], texts: list[str]) -> bool:
    return bool(texts) and all(pattern.fullmatch(fold(text)) for text in texts)


def _first_row(cells: dict[int, str], text: str) -> int:
    return next(row for row, cell in cells.items() if cell == text)


def _refusal(sheet: Sheet, column: int, row: int, text: str, kind: _Kind | None) -> InputError:
    options = kind.options if kind else ("--status", "--last-day", "--hours")
    value = sheet.option_value(column)
    doubt = f"holds {kind.name}" if kind else "its heading suggests a limit"
    return InputError(
        f"column {sheet.label(column)} is not understood, and {doubt}: {quoted(text)} in row "
        f"{row}. Give it a meaning with {' or '.join(f'{option} {value}' for option in options)}, "
        f"or give --ignore {value} if it bars no card"
    )
