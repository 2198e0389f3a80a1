"""A column of UIDs in hex or decimal, and what a spreadsheet does to them. Nothing is guessed."""

import re

from cardwire import uids

from ..errors import InputError
from ..textfile import tidy

HEX = "hex"

_AS_TEXT = re.compile(r"""="(.*)"|'(.*)""")  # The two ways to tell Excel that it is no number.
_SCIENTIFIC = re.compile(r"\d+([.,]\d+)?E[+-]\d+|\d[.,]\d+E\d+", re.I)
_DECIMAL = re.compile(r"([0-9]+|[0-9]{1,3}(?:,[0-9]{3})+)(?:\.0+)?")
_EXCELS_DIGITS = 15
_NEITHER_4_NOR_7_BYTES = range(1 << 32, 1 << 40)
_RANDOM_UID = 0x08
_ORDERS = "--decimal little or --decimal big (`cardwire scan` shows which fits a card)"
_RETYPE = "format the column as text, and enter it again"


def read_uids(cells: dict[int, str], heading: str, base: str | None) -> dict[int, bytes]:
    """Give each row's UID. `base` is "hex", a decimal byte order, or None if it was not given."""
    texts = {row: _unwrapped(cell) for row, cell in cells.items()}
    for row, text in texts.items():
        if _SCIENTIFIC.fullmatch(text):
            raise InputError(
                f"row {row}: the spreadsheet has turned the number into {text}, "
                f"and its digits are lost; {_RETYPE}"
            )
    base = base or _evident_base(texts, heading)
    if base != HEX:
        _check_rounding(cells)
    found = {}
    for row, text in texts.items():
        try:
            found[row] = _from_hex(text) if base == HEX else _from_decimal(text, base)
        except ValueError as error:
            raise InputError(f"row {row}: '{text}': {error}") from None
    return found


def identifies_nobody(uid: bytes) -> bool:
    """Tell the UIDs that the door refuses: those of ID cards and of phones."""
    return set(uid) in ({0x00}, {0xFF}) or (len(uid) == 4 and uid[0] == _RANDOM_UID)


def _unwrapped(cell: str) -> str:
    text = tidy(cell).strip()
    marked = _AS_TEXT.fullmatch(text)
    return (marked[1] or marked[2] or "") if marked else text


def _evident_base(texts: dict[int, str], heading: str) -> str:
    row, text = next(iter(texts.items()))
    if re.search("hex|十六进制|16进制", heading, re.I):
        return HEX
    if re.search(r"\bdec|十进制|10进制", heading, re.I):
        raise InputError(f"row {row}: '{text}' is decimal by its heading; give {_ORDERS}")
    if any(not _DECIMAL.fullmatch(text) and _is_hex(text) for text in texts.values()):
        return HEX
    if not _DECIMAL.fullmatch(text):
        return HEX  # Which will say what is wrong with it.
    if _is_hex(text):
        raise InputError(f"row {row}: '{text}' could be decimal or hex; give --hex, or {_ORDERS}")
    raise InputError(
        f"row {row}: '{text}' is decimal, or hex that has lost its leading zeros; "
        f"for decimal give {_ORDERS}"
    )


def _is_hex(text: str) -> bool:
    try:
        uids.from_text(text)
    except ValueError:
        return False
    return True


def _from_hex(text: str) -> bytes:
    if _DECIMAL.fullmatch(text) and not _is_hex(text):
        raise ValueError(f"in a column of hex, this is decimal or has lost its zeros; {_RETYPE}")
    return uids.from_text(text)


def _from_decimal(text: str, order: str) -> bytes:
    if re.fullmatch(r"\d{3}[, ]+\d{5}", text):
        raise ValueError("this short form has only a part of the UID; use the ten-digit number")
    if not (number := _DECIMAL.fullmatch(text)):
        raise ValueError("--decimal was given, and this is not a decimal number")
    digits = number[1].replace(",", "")
    if int(digits) in _NEITHER_4_NOR_7_BYTES:
        raise ValueError("too large for a UID of 4 bytes, and too small for one of 7")
    return uids.from_decimal(digits, order)


def _check_rounding(cells: dict[int, str]) -> None:
    """Refuse long numbers if all of them end as Excel's do, which keeps 15 digits."""
    long = {
        row: cell
        for row, cell in cells.items()
        if cell.isdecimal() and len(cell) > _EXCELS_DIGITS and cell[0] != "0"
    }
    if long and not any(cell[_EXCELS_DIGITS:].strip("0") for cell in long.values()):
        row, cell = next(iter(long.items()))
        raise InputError(
            f"row {row}: the spreadsheet may have rounded {cell} to 15 digits; {_RETYPE}, "
            "or, if it is right, put ' before it in the file"
        )
