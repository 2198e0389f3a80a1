"""A CSV file as people save it: finds its encoding and its separator."""

import csv
import io
import re
from collections.abc import Iterator

from ..errors import InputError
from ..textfile import marked_encoding
from .headings import find_header, role_of, squeezed
from .table import Row, Table, has_content

_SEPARATORS = ",;\t|，；"
_TOP = 20_000  # The headings are looked for in this many characters.
_CHINESE = ("gb18030", "big5")
# What people may take for a spreadsheet, by its first bytes or its first text.
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or a workbook with a password",
    b"%PDF-": "a PDF file",
    b"\x1f\x8b": "a compressed file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format": "a database",
}
_OTHER_TEXTS = {
    r'\s*(\[\s*)?\{\s*"|\s*\[\s*("[^"]*"\s*[,\]]|\[)': "JSON",
    r"(?i)\s*<(\?xml|!doctype|html|head|meta|table)": "HTML or XML",
}


def read_csv(content: bytes, encoding: str | None, uid_heading: str | None) -> Table:
    """Read a file's bytes. `uid_heading` names the UIDs' column, if its heading is unusual."""
    for start, kind in _OTHER_FILES.items():
        if content.startswith(start):
            raise _not_a_sheet(kind)
    text, notes = _decode(content, encoding)
    for pattern, kind in _OTHER_TEXTS.items():
        if re.match(pattern, text):
            raise _not_a_sheet(kind)
    separator, _ = _find_separator(text, uid_heading)
    rows = _rows(text, separator, strict=True)
    return Table({number: cells for number, cells in rows if has_content(cells)}, notes, separator)


def _not_a_sheet(kind: str) -> InputError:
    return InputError(f"it is {kind}, which this command cannot read; save it as CSV or .xlsx")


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
        _, header = _find_separator(_decodes(content, encoding).replace("\r", "\n"), None)
        if header and any(_is_chinese_heading(cell) for cell in header[1]):
            return encoding, True
    # An accented letter and the next one may pass for a character of GBK, but for a rare one.
    letters = [letter for letter in _decodes(content, "gb18030") if not letter.isascii()]
    common = sum(bool(letter.encode("gb2312", "ignore")) for letter in letters)
    return ("gb18030" if 2 * common > len(letters) else "cp1252"), False


def _is_chinese_heading(cell: str) -> bool:
    return any(map(role_of, re.findall("[^a-z]+", squeezed(cell))))


def _find_separator(text: str, uid_heading: str | None) -> tuple[str, Row | None]:
    """Give the separator that yields the best row of headings, and that row if there is one."""
    found = {
        separator: find_header(_rows(text[:_TOP], separator, strict=False), uid_heading)
        for separator in _SEPARATORS
    }
    best = max(found, key=lambda separator: found[separator][0])
    _, header = found[best]
    return (best if header else max(_SEPARATORS, key=text.count)), header


def _rows(text: str, separator: str, strict: bool) -> Iterator[Row]:
    text = re.sub(f'" +(?=[{separator}\n]|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, tuple(map(str.strip, cells))
    except csv.Error as error:
        if strict:
            raise InputError(f"row {number + 1} {_in_plain_words(error)}") from None


def _in_plain_words(error: csv.Error) -> str:
    if "expected after" in str(error):
        return "opens a quote that does not close at the end of a cell; put quotes round all of it"
    if "field limit" in str(error):
        return f"has a cell of over {csv.field_size_limit():,} characters, or a quote left open"
    if "NUL" in str(error):
        return "has a zero byte, which is not text"
    return "has a quote that is not closed"
