"""A CSV file as people save it: finds its encoding, its separator and its row of headings."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from ..errors import InputError
from ..textfile import marked_encoding, tidy

UID, CARD_NUMBER, NAME, LAST_DAY, DAYS, HOURS = "UID", "card", "name", "last day", "days", "hours"

# Matched against a heading in lower case, without spaces, marks, or anything in brackets.
_HEADINGS = {
    UID: r"(card|tag|fob|badge|nfc|rfid|chip|卡片?)?(uid|csn)(hex|dec(imal)?|号|码)?|物理卡号",
    CARD_NUMBER: r"(card|tag|(key)?fob|badge|rfid|nfc)(id|no|nr|num(ber)?|serial(no|number)?|code)?"
    r"|serial(no|number)|(门禁|ic|id|员工|十进制|十六进制|10位)?卡片?(号码?|编号|序列号|id)|门禁卡",
    NAME: r"(full|first|last|given|family|staff|employee|user|member|holder|cardholder|sur)?name"
    r"|(card)?holder|employee|person|member|owner|user|(员工|人员|用户)?(姓名|名字|名称)|持卡人|员工",
    LAST_DAY: r"last(valid)?day|lastdate|(valid)?(until|till|thru|through)|validto|end(date|s)?"
    r"|expir(es(on)?|y|ation|e)(date)?|有效(期[至到限]?|日期)|(截止|到期|失效|结束|过期)(日期?|时间)?"
    r"|最后一天",
    DAYS: r"(week|access|allowed)?days|星期|通行日",
    HOURS: r"(weekly|access|allowed|opening|working|work)?(hours|times|schedule)"
    r"|(每周|通行|允许|开门|准入|有效)?(时段|时间段)|(每周|通行|允许|开门|准入)时间",
}
_SIMPLIFIED = str.maketrans("號碼編稱員門時間開許週後過結準", "号码编称员门时间开许周后过结准")
_SEPARATORS = ",;\t|，；"
_TOP, _MOST_ROWS_ABOVE = 20_000, 50  # How far the headings are looked for.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CHINESE = ("gb18030", "big5")
_LIKE_A_UID = re.compile(r"""[='"]*(0x)?[0-9a-f][0-9a-fx:.+ -]{5,}"?""", re.I)

Row = tuple[int, list[str]]


@dataclass
class Sheet:
    """The `rows` below the headings, each with its number, and the `columns` of each role."""

    headings: list[str]
    columns: dict[str, list[int]]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)

    def cells(self, role: str) -> dict[int, str]:
        """Give each row's text for a role, on one line unless it is hours."""
        columns = self.columns.get(role, [])
        texts = ((n, " ".join(row[at] for at in columns if at < len(row))) for n, row in self.rows)
        gap = ";" if role == HOURS else " "
        return {n: " ".join(text.strip().replace("\n", gap).split()) for n, text in texts}


def read_sheet(content: bytes, encoding: str | None, uid_heading: str | None) -> Sheet:
    """Read a file's bytes. `uid_heading` names the UIDs' column, if its heading is unusual."""
    if content.startswith(_WORKBOOKS):
        raise InputError("it is a workbook; in the spreadsheet, save it as CSV")
    text, notes = _decode(content, encoding)
    separator, header = _find_header(text, uid_heading)
    if header is None and uid_heading:
        raise InputError(f"no column has the heading '{uid_heading}'")
    rows = [row for row in _rows(text, separator, strict=True) if _has_content(row[1])]
    sheet = _with_headings(header, rows, uid_heading) if header else _without_headings(rows)
    for number, cells in sheet.rows:
        if any(cells[len(sheet.headings) :]):
            raise InputError(
                f"row {number} has more cells than there are columns; "
                f"put quotes round a cell that holds {separator!r}"
            )
    sheet.notes += notes
    return sheet


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
    if not encoding:
        encoding = marked_encoding(content)
        if encoding == "utf-8" and not _decodes(content, encoding):
            mended = content.decode(encoding, "replace")
            if 4 * mended.count("\ufffd") <= sum(not letter.isascii() for letter in mended):
                text, _ = _decode(mended.encode(), encoding)
                return text, ["it is UTF-8 with damaged letters, which are shown as \ufffd"]
            encoding, is_sure = _code_page(content)
            if not is_sure:
                notes.append(f"read as {encoding}; if the names look wrong, give --encoding")
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"no encoding is called '{encoding}'; try gbk, big5 or cp1252") from None
    except UnicodeError:
        raise InputError(f"it is not text in {encoding}; give its --encoding") from None
    return re.sub("\r\n?", "\n", text.replace("\ufeff", "").rstrip("\0\x1a")), notes


def _decodes(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return ""


def _code_page(content: bytes) -> tuple[str, bool]:
    """Give the code page, and whether a Chinese heading proves it."""
    for encoding in _CHINESE:
        _, header = _find_header(_decodes(content, encoding).replace("\r", "\n"), None)
        if header and any(_role(cell) and not _plain(cell).isascii() for cell in header[1]):
            return encoding, True
    # An accented letter and the next one may pass for a character of GBK, but for a rare one.
    letters = [letter for letter in _decodes(content, "gb18030") if not letter.isascii()]
    common = sum(bool(letter.encode("gb2312", "ignore")) for letter in letters)
    return ("gb18030" if 2 * common > len(letters) else "cp1252"), False


def _rows(text: str, separator: str, strict: bool) -> Iterator[Row]:
    text = re.sub(f'" +(?=[{separator}\n]|$)', '"', text)
    number = 0
    try:
        reader = csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
        )
        for number, cells in enumerate(reader, 1):
            yield number, [cell.strip() for cell in cells]
    except csv.Error:
        if strict:
            raise InputError(f"row {number + 1} has a quote that is not closed") from None


def _has_content(cells: list[str]) -> bool:
    """Tell a row from an empty one, and from a comment, which has nothing in its other cells."""
    return any(cells[1:]) or (any(cells) and not cells[0].startswith(("#", "//")))


def _plain(heading: str) -> str:
    words = tidy(heading).lower().translate(_SIMPLIFIED)
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", words)


def _role(heading: str, uid_heading: str | None = None) -> str | None:
    if uid_heading and tidy(heading).lower() == tidy(uid_heading).strip().lower():
        return UID
    # A heading may be in both languages, as "姓名 Name" is.
    plain = _plain(heading)
    for part in (plain, *re.findall("[a-z0-9]+|[^a-z0-9]+", plain)):
        for role, pattern in _HEADINGS.items():
            if re.fullmatch(pattern, part):
                return None if uid_heading and role in (UID, CARD_NUMBER) else role
    return None


def _find_header(text: str, uid_heading: str | None) -> tuple[str, Row | None]:
    """Give the separator, and the row that names the most columns with it, the UIDs' among them."""
    best: tuple[tuple[int, int], str, Row | None] = (0, 0), _SEPARATORS[0], None
    for separator in _SEPARATORS:
        for row in islice(_rows(text[:_TOP], separator, strict=False), _MOST_ROWS_ABOVE):
            roles = {_role(cell, uid_heading) for cell in row[1]} - {None}
            score = len(roles) * bool(roles & {UID, CARD_NUMBER}), len(row[1])
            if score[0] and score > best[0]:
                best = score, separator, row
    if best[2] is None:
        return max(_SEPARATORS, key=text.count), None
    return best[1:]


def _with_headings(header: Row, rows: list[Row], uid_heading: str | None) -> Sheet:
    header_number, headings = header
    columns: dict[str, list[int]] = {}
    for at, heading in enumerate(headings):
        if role := _role(heading, uid_heading):
            columns.setdefault(role, []).append(at)
    # Beside a UID, a card's number is the one that is printed on it.
    numbers = columns.pop(CARD_NUMBER, [])
    columns.setdefault(UID, numbers)
    for role, places in columns.items():
        if len(places) > 1 and role != NAME:
            both = " and ".join(f"'{headings[at]}'" for at in places)
            way_out = "choose one with --column" if role == UID else "rename or delete one"
            raise InputError(f"row {header_number}: {both} could each be the {role}; {way_out}")
    for number, cells in rows:
        above = cells[columns[UID][0] :][:1] if number < header_number else []
        if above and re.fullmatch("[0-9A-Fa-f]{8,20}", above[0]):
            raise InputError(f"row {number} has a card above the headings; move them to the top")
    below = [(n, cells) for n, cells in rows if n > header_number and cells != headings]
    used = {at for places in columns.values() for at in places}
    unused = [f"'{heading}'" for at, heading in enumerate(headings) if heading and at not in used]
    notes = [f"not carried over: {', '.join(unused)}"] if unused else []
    return Sheet(headings, columns, below, notes)


def _without_headings(rows: list[Row]) -> Sheet:
    """Take a list of bare UIDs, or of UIDs and names. A third column could be a limit."""
    if not rows:
        raise InputError("the file is empty")
    first = rows[0][1]
    width = max(at for _, cells in rows for at, cell in enumerate(cells) if cell) + 1
    like_uids = [at for at, cell in enumerate(first) if _LIKE_A_UID.fullmatch(tidy(cell))]
    if width > 2 or len(like_uids) != 1:
        raise InputError(
            "no column is headed UID, Card number or 卡号; add such a heading, "
            "or name yours with --column"
        )
    return Sheet([""] * width, {UID: like_uids, NAME: [1 - like_uids[0]]}, rows)
