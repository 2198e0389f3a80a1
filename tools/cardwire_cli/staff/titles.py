"""Rows that hold no card, but may speak for the cards below them, as "Lost cards" does."""

import re
from collections.abc import Collection, Sequence

from ..errors import InputError
from .headings import DATE_ROLES, STATUS_ROLES, Role
from .statuses import ALARMING_WORD, says_barred
from .words import fold, quoted

_ALARMING = re.compile(ALARMING_WORD)
# A title may say that the lost cards are not in the list, or may explain a column of dates.
_HARMLESS = re.compile(
    r"\b(?:excluding|except|without|not including)\b.*|(?:不含|不包[含括]|已剔除).*"
    r"|[^(,;]*\b(?:removed|excluded)\b|[^(,;]*除外|(?:失效|过期|离职|停用)(?:时间|日期)"
)
_LIMIT = re.compile(
    r"(?:\b(?:until|expir(?:es?|y)|(?:valid|effective) (?:to|from|through))\b|有效期|生效|到期)"
    r".{0,12}\d|\d日? ?(?:到期|起?生效)"
)


def refuse_limiting_title(number: int, cells: Sequence[str], roles: Collection[Role] = ()) -> None:
    """Raise if a title seems to bar the cards below it, or to give them a first or last day.

    `roles` are those of the columns that the title stands above. Text above a column of statuses
    or dates often explains that column, so there only a title that says nothing else counts.
    """
    title = " ".join(" ".join(cells).split())
    words = fold(title)
    has_statuses = any(role in STATUS_ROLES for role in roles)
    has_dates = any(role in DATE_ROLES for role in roles)
    if says_barred(title) or (not has_statuses and _ALARMING.search(_HARMLESS.sub("", words))):
        raise InputError(
            f"row {number}: the title {quoted(title)} seems to bar the cards below it; "
            "delete those rows, or delete the title if they may enter"
        )
    if not has_dates and _LIMIT.search(words):
        raise InputError(
            f"row {number}: the title {quoted(title)} seems to give the cards below it a first or "
            "last day; move that date to a column, or delete the title if it limits no card"
        )


def refuse_title_among_cards(number: int, cells: Sequence[str]) -> None:
    """Check a row between the cards. If it has several cells, it is a person and not a title."""
    if sum(map(bool, cells)) == 1:
        refuse_limiting_title(number, cells)
