"""The words that say whether a card may enter."""

import re
from collections.abc import Collection

from ..errors import InputError
from .headings import Role
from .words import fold, quoted

# These bar a card wherever they stand, even in the middle of a remark.
_ALARMING = (
    r"lost(?! (?:and|&) found| property)|stolen|missing|blocked|barred|banned|disabled|inactive"
    "|de-?activated|suspended|revoked|expired|cancell?ed|terminated|resigned|dismissed|withdrawn"
    "|(?:black|block)[ -]?list(?:ed)?|voided|denied|no access|no entry|do not (?:admit|use|allow)"
    "|(?:not|no longer) (?:active|valid|allowed|enabled|employed|authori[sz]ed|in use)"
    "|unauthori[sz]ed|leaver|has left|left (?:the )?company|returned|quit|on hold"
)
_ALARMING_ZH = (
    "挂失|丢失|遗失|丢了|丢卡|被盗|禁用|停用|注销|销户|销卡|作废|冻结|过期|失效|无效|离职|辞职|辞退"
    "|开除|黑名单|禁止|退卡|吊销|撤销|停职|无权限"
    "|停卡|暂停|离岗|不可用|不允许"
)
# These have other meanings, so they bar a card only when they fill the cell.
_BARRING = (
    "left|former|ex|retired|fired|void|invalid|locked|frozen|deleted|removed|archived|closed|ended"
    "|damaged|broken|destroyed|replaced|pending|gone|departed|lapsed|on leave"
    "|paused|unassigned|not issued"
    "|disable|deny|block|suspend|lost ?(?:/|or) ?stolen"
    "|锁定|退休|删除|损坏|回收|收回|退还|到期|终止|停止|取消"
    "|离校|毕业|待审核|未(?:启用|激活|生效|授权)"
)
_ADMITTING = (
    "active|activated|enabled?|valid|allowed|allow|granted|permitted|approved|authori[sz]ed"
    "|in use|employed|已?(?:启用|激活|生效|授权)"
    "|正常(?:卡|使用)?|有效|在职|在用|使用中|可用|允许(?:通行)?"
)
_ADMITTING_BUT_COMMON = "ok|normal|current|live|good|issued|assigned|在校|在岗"
_YES = "yes|y|true|t|on|是|[✓✔√☑✅]\ufe0f?"
_NO = "no|n|false|f|off|否|[✗✘×☐❌]\ufe0f?"

# Patterns for text that `fold` has prepared.
ALARMING_WORD = rf"(?<![a-z])(?:{_ALARMING})(?![a-z])|{_ALARMING_ZH}"
BARRED = (
    rf"(?:card |已经?)?(?:{_ALARMING}|{_ALARMING_ZH}|{_BARRING})"
    "(?:s|[ -](?:cards?|fobs?|badges?|staff|employees?|users?|list))*"
    "(?:卡片?|人员|员工|通行|使用|中)?(?:名单|列表)?[.!:。]?"
)
STATUS_WORD = f"{BARRED}|{_ADMITTING}"
YES_OR_NO = f"{_YES}|{_NO}|x|ok"

_IS_BARRED = re.compile(BARRED)
_IS_ADMITTED = re.compile(f"{_ADMITTING}|{_ADMITTING_BUT_COMMON}")
# Under a heading such as "Lost", the word "Active" could describe the card or the ban.
_IS_NOT_BARRED = re.compile(rf"|-+|0|{_NO}|normal|正常|(?:not |未)(?:{_ALARMING}|{_ALARMING_ZH})")


def says_barred(cell: str) -> bool:
    """Say whether a cell is a word such as "Lost", or a title such as "Lost cards"."""
    return bool(_IS_BARRED.fullmatch(fold(cell)))


def barred_rows(
    cells: dict[int, str], role: Role, admit: Collection[str], bar: Collection[str]
) -> list[int]:
    """Give the rows that a status column bars. `admit` and `bar` are the user's own words."""
    own_words = {fold(word).strip(): True for word in admit}
    own_words |= {fold(word).strip(): False for word in bar}
    verdicts = {text: _admits(fold(text), role, own_words) for text in set(cells.values())}
    # Where only the barred cards are marked, an empty cell admits. Beside "Active", it may not.
    if verdicts.get("", True) is None and True not in verdicts.values():
        verdicts[""] = True
    for row, text in cells.items():
        if verdicts[text] is None:
            doubt = f"the status {quoted(text)} is not known" if text else "the status is empty"
            raise InputError(
                f"row {row}: {doubt}; say whether such cards may enter, "
                f'with --admit "{text}" or --bar "{text}"'
            )
    return [row for row, text in cells.items() if not verdicts[text]]


def _admits(word: str, role: Role, own_words: dict[str, bool]) -> bool | None:
    """Say whether a status lets the card in, or give None if that is not known."""
    # Only the heading can tell what "yes" and 1 mean. In many systems, the status 0 is "normal".
    if role is Role.ENABLED and re.fullmatch(f"1|0|{_YES}|{_NO}", word):
        return bool(re.fullmatch(f"1|{_YES}", word))
    if role is Role.DISABLED and _IS_NOT_BARRED.fullmatch(word):
        return True
    if role is Role.DISABLED and re.fullmatch(f"1|x|{_YES}", word):
        return False
    if word in own_words:
        return own_words[word]
    if _IS_BARRED.fullmatch(word):
        return False
    if role is not Role.DISABLED and _IS_ADMITTED.fullmatch(word):
        return True
    return None
