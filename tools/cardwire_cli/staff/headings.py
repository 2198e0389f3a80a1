"""What the headings of staff lists mean, in English and Chinese, and which row holds them."""

import re
from collections.abc import Iterable
from enum import Enum
from itertools import islice

from .table import Row
from .words import fold

MOST_ROWS_ABOVE = 50  # The headings are looked for in this many rows.


class Role(Enum):
    """What a column is for. The value is its name in messages."""

    UID = "UID"
    CARD_NUMBER = "card number"
    FACILITY_CODE = "facility code"
    NAME = "name"
    STATUS = "status"
    ENABLED = "enabled"  # A status in which "yes" admits the card.
    DISABLED = "disabled"  # A status in which "yes" bars the card.
    FIRST_DAY = "first day"
    LAST_DAY = "last day"
    DAYS = "days"
    HOURS = "hours"
    IGNORED = "ignored"


CARD_ROLES = (Role.UID, Role.CARD_NUMBER)
STATUS_ROLES = (Role.STATUS, Role.ENABLED, Role.DISABLED)
DATE_ROLES = (Role.FIRST_DAY, Role.LAST_DAY)
LIMIT_ROLES = (*STATUS_ROLES, *DATE_ROLES, Role.DAYS, Role.HOURS)

_OWNER = "(card|badge|tag|fob|token|credential|user|cardholder|employee|member|account|access)?"
_OWNER_ZH = "(卡片?|门禁卡?|人员|员工|用户|账[户号]|权限|授权)?"
_DATE = "(date|day|time|datetime|on|at)?"
_DATE_ZH = "(日期?|时间)?"
# These are matched against a heading in lower case, without its spaces and marks.
_PATTERNS = {
    Role.UID: "(card|tag|fob|badge|nfc|rfid|chip|卡片?)?(uid|csn)(hex|dec(imal)?|号|码)?|物理卡号",
    Role.CARD_NUMBER: "(card|tag|(key)?fob|badge|rfid|nfc)"
    "(id|no|nr|num(ber)?|serial(no|number)?|code)?|serial(no|number)"
    "|(门禁|ic|id|员工|十进制|十六进制|10位)?卡片?(号码?|编号|序列号|id)|门禁卡",
    Role.FACILITY_CODE: "(card)?(facility(code|id|no|number)?|(fac|site)code|fc)"
    "|(设施|设备|区域|站点|厂商)代?码|区号",
    Role.NAME: "(full|first|last|given|family|staff|employee|user|member|holder|cardholder|sur)?"
    "name|(card)?holder|employee|person|member|owner|user"
    "|(员工|人员|用户)?(姓名|名字|名称)|持卡人|员工",
    Role.STATUS: f"({_OWNER}|employment|staff|membership|current)(status|state)"
    f"|({_OWNER_ZH}|使用|在职|当前)状态",
    Role.ENABLED: f"(is)?{_OWNER}(enabled?|active|activated|valid|allowed|authori[sz]ed)|access"
    "|(是否)?(启用|有效|激活|在职|可用|允许通行)|(启用|有效|激活)(状态|标志)",
    Role.DISABLED: f"(is)?{_OWNER}(disabled?|inactive|deactivated|blocked|barred|banned|locked|lost"
    "|stolen|lostorstolen|loststolen|suspended|revoked|cancell?ed|deleted|expired|terminated"
    "|(black|block)list(ed)?)|(是否)?已?(禁用|停用|挂失|注销|冻结|锁定|离职|黑名单)(状态|标志)?"
    "|(是否已?|已)(过期|失效)",
    Role.FIRST_DAY: f"{_OWNER}(first(valid)?da(y|te)|(valid|active|effective|date)(from|since)"
    f"|notbefore|(valid(ity)?|effective)?(from|start(s|ing)?|begins?){_DATE}|datestart"
    f"|(effective|activation|activates?){_DATE})"
    f"|{_OWNER_ZH}((有效(期限?|日期|时间)?)?(开始|起始|生效|起){_DATE_ZH}|有效期[自从]"
    "|(启用|激活)(日期|时间))|第一天",
    Role.LAST_DAY: f"{_OWNER}(last(valid|working)?da(y|te)|notafter|dateend|dateofexpiry"
    f"|(valid(ity)?|active|effective|good|date)?(to|until|till|thru|through|ends?){_DATE}"
    f"|(expir(es?|y|ation)|deactivation|deactivates?){_DATE}"
    "|(exp|expired|leaving|termination|stop|finish)date|validity|(valid(ity)?|effective)period)"
    f"|{_OWNER_ZH}(有效(期限?[至到]?|日期|至)|(离职|停用)(日期|时间)"
    f"|(有效(期限?|日期|时间)?)?(截止|截至|到期|失效|结束|过期|终止|止){_DATE_ZH})|最后一天|起止日期",
    Role.DAYS: "(week|access|allowed)?days|星期|通行日",
    Role.HOURS: "(weekly|access|allowed|opening|working|work)?(hours|times|schedule)"
    "|(每周|通行|允许|开门|准入|有效)?(时段|时间段)|(每周|通行|允许|开门|准入)时间",
}
_HEADINGS = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
# These words have other uses: "State" may be part of an address, and "From" a visitor's firm.
_VAGUE = re.compile("state|access|from|to|start|end")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_UID_IN_FULL = re.compile("[0-9a-f]{8,20}|[0-9a-f]{2}([: -][0-9a-f]{2}){3,9}", re.I)


def role_of(heading: str) -> Role | None:
    """Give the role that a heading names, if it names one."""
    # Brackets may hold a mere remark, as in "UID (hex)", or the meaning, as in "有效期(起)".
    plain = squeezed(heading)
    if role := _match(re.sub(r"[\W_]", "", fold(heading))) or _match(plain):
        return role
    # A heading may be in both languages, as "姓名 Name" is.
    roles = [role for part in re.findall("[a-z0-9]+|[^a-z0-9]+", plain) if (role := _match(part))]
    is_contradictory = len(set(roles)) > 1 and any(role in LIMIT_ROLES for role in roles)
    return roles[0] if roles and not is_contradictory else None


def squeezed(heading: str) -> str:
    """Give a heading without its spaces, its marks, and anything in brackets."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", fold(heading)))


def is_vague(heading: str) -> bool:
    """Say whether a heading has its role only if the cells below it agree."""
    return bool(_VAGUE.fullmatch(squeezed(heading)))


def is_same_heading(heading: str, typed: str) -> bool:
    """Say whether the user means this heading by what they typed in an option."""
    return fold(heading).split() == fold(typed).split()


def has_a_uid(cells: Iterable[str]) -> bool:
    """Say whether any cell could be a whole UID, in hex or in decimal."""
    return any(map(_UID_IN_FULL.fullmatch, cells))


def find_header(rows: Iterable[Row], uid_heading: str | None) -> tuple[tuple[int, int], Row | None]:
    """Give the row that names the most columns, the cards' among them, after a score for it.

    The score is how many roles the row names, and then how many cells it has.
    """
    best_score, best = (0, 0), None
    for number, cells in islice(rows, MOST_ROWS_ABOVE):
        if best and has_a_uid(cells):  # A card's row may hold such words as "Fob" and "Active".
            continue
        roles = {role_of(cell) for cell in cells if cell} - {None}
        if uid_heading:
            roles -= set(CARD_ROLES)
            if any(is_same_heading(cell, uid_heading) for cell in cells):
                roles.add(Role.UID)
        score = len(roles), len(cells)
        if roles.intersection(CARD_ROLES) and score > best_score:
            best_score, best = score, (number, cells)
    return best_score, best


def _match(text: str) -> Role | None:
    return next((role for role, pattern in _HEADINGS.items() if pattern.fullmatch(text)), None)
