"""A column of UIDs in hex or decimal, and what a spreadsheet does to them. Nothing is guessed."""

import re

from cardwire import uids

from ..errors import InputError
from ..textfile import tidy
from .words import quoted

HEX = "hex"

_AS_TEXT = re.compile(r"""="(.*)"|'(.*)""")  # The two ways to tell Excel that it is no number.
_SCIENTIFIC = re.compile(r"\d+([.,]\d+)?E[+-]\d+|\d[.,]\d+E\d+", re.I)
_DECIMAL = re.compile(r"([0-9]+|[0-9]{1,3}(?:,[0-9]{3})+|[0-9]{1,3}(?:[. ][0-9]{3}){2,})(?:\.0+)?")
# A facility code and a card number, as in "213,02000". Together they are 3 bytes of the UID.
_TWO_PARTS = re.compile(r"\d{1,3} ?[,:/. -] ?\d{4,5}|\d{1,3} ?[:/-] ?\d{1,3}")
_SHORT_NUMBER = re.compile(r"[0-9]{1,8}")
_SMALLEST_LIKELY_UID = 1 << 20
_PLAIN_HEX = re.compile("[0-9A-Fa-f]{8}|[0-9A-Fa-f]{14}")
_EXCELS_DIGITS = 15
_NEITHER_4_NOR_7_BYTES = range(1 << 32, 1 << 40)
_RANDOM_UID = 0x08
_ORDERS = "--decimal little or --decimal big (`cardwire scan` shows which fits a card)"
_WHOLE_UID = "export the whole UID, or read each card with `cardwire watch`"
_SEVERAL_UIDS = "this is more than one UID; give each card its own row"
_RETYPE = "format the column as text, and enter it again"


def read_uids(
    cells: dict[int, str], heading: str, base: str | None, may_be_rounded: bool
) -> dict[int, bytes]:
    """Give each row's UID. `base` is "hex", a decimal byte order, or None if it was not given.

    `may_be_rounded` is for CSV, which does not show whether a spreadsheet kept a cell as text.
    """
    texts = {row: _unwrapped(cell) for row, cell in cells.items()}
    for row, text in texts.items():
        if _SCIENTIFIC.fullmatch(text):
            raise InputError(
                f"row {row}: the spreadsheet has turned the number into {text}, "
                f"and its digits may be lost; {_RETYPE}"
            )
        if _TWO_PARTS.fullmatch(text) and not _DECIMAL.fullmatch(text):
            raise InputError(
                f"row {row}: '{text}' is a facility code and a card number, which hold only a "
                f"part of the UID; {_WHOLE_UID}"
            )
    base = base or _evident_base(texts, heading)
    if base != HEX and may_be_rounded:
        _check_rounding(cells)
    found = {}
    for row, text in texts.items():
        try:
            found[row] = _from_hex(text) if base == HEX else _from_decimal(text, base)
        except ValueError as error:
            raise InputError(f"row {row}: {quoted(text)}: {error}") from None
    return found


def refuse_facility_code(cards: dict[int, str], codes: dict[int, str], label: str) -> None:
    """Raise if the cards are short numbers that have a facility code beside them."""
    numbers = {row: _unwrapped(cell) for row, cell in cards.items()}
    is_hex = any(not text.isdecimal() and _is_hex(text) for text in numbers.values())
    short = {
        row: int(digits)
        for row, text in numbers.items()
        if _SHORT_NUMBER.fullmatch(digits := _decimal_digits(text).lstrip("0"))
        and not (is_hex and _is_hex(text))
    }
    for row, number in short.items():
        # Among whole UIDs a few have 8 digits by chance, but hardly any is smaller still.
        is_partial = len(short) == len(cards) or number < _SMALLEST_LIKELY_UID
        if is_partial and re.search(r"\d", codes[row]):
            raise InputError(
                f"row {row}: the card number {number} goes with the facility code in column "
                f"{label}, and together they hold only a part of the UID; {_WHOLE_UID}. "
                "If the number is the whole UID, give --ignore for that column"
            )


def partial_rows(cells: dict[int, str], found: dict[int, bytes], base: str | None) -> list[int]:
    """Give the rows whose numbers look like 3 bytes of a UID, as Wiegand 26 systems keep them."""
    if any(all(len(uid) == 4 and not uid[end] for uid in found.values()) for end in (0, -1)):
        return list(found)  # Whole UIDs would not all have a zero at the same end.
    short = [
        row
        for row, cell in cells.items()
        if _SHORT_NUMBER.fullmatch(_decimal_digits(_unwrapped(cell))) and any(found[row])
    ]
    # Among UIDs in hex, some have no letter by chance.
    return short if base not in (HEX, None) or len(short) == len(cells) else []


def identifies_nobody(uid: bytes) -> bool:
    """Tell the UIDs that the door refuses: those of ID cards and of phones."""
    return set(uid) in ({0x00}, {0xFF}) or (len(uid) == 4 and uid[0] == _RANDOM_UID)


def _unwrapped(cell: str) -> str:
    if cell.isascii() and cell.isalnum():
        return cell
    text = tidy(cell).strip().removesuffix(";")  # Some systems end each card number so.
    marked = _AS_TEXT.fullmatch(text)
    return (marked[1] or marked[2] or "") if marked else text


def _decimal_digits(text: str) -> str:
    """Give a decimal number without the marks between its thousands, or "" if it is none."""
    if text.isascii() and text.isdecimal():
        return text
    number = _DECIMAL.fullmatch(text)
    return re.sub("[,. ]", "", number[1]) if number else ""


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
    caution = ""
    if _SHORT_NUMBER.fullmatch(text):
        caution = ". A number this short, if printed on the card, may be only a part of the UID"
    if _is_hex(text):
        raise InputError(
            f"row {row}: '{text}' could be decimal or hex; give --hex, or {_ORDERS}{caution}"
        )
    raise InputError(
        f"row {row}: '{text}' is decimal, or hex that has lost its leading zeros; "
        f"for decimal give {_ORDERS}{caution}"
    )


def _is_hex(text: str) -> bool:
    try:
        uids.from_text(text)
    except ValueError:
        return False
    return True


def _from_hex(text: str) -> bytes:
    if _PLAIN_HEX.fullmatch(text):  # Nearly all are, and this is far quicker than `from_text`.
        return bytes.fromhex(text)
    if _DECIMAL.fullmatch(text) and not _is_hex(text):
        raise ValueError(
            f"the column is in hex, but this is decimal or has lost its zeros; {_RETYPE}"
        )
    if re.fullmatch("[0-9A-Fa-f]{6}", text):
        raise ValueError(f"these 3 bytes are only a part of the UID; {_WHOLE_UID}")
    try:
        return uids.from_text(text)
    except ValueError:
        groups = re.split(r"[\s:.,;/|-]+", text)
        if len(groups) > 1 and all(map(_is_hex, groups)):
            raise ValueError(_SEVERAL_UIDS) from None
        if any(len(group) % 2 for group in groups) and _is_hex("".join(groups)):
            raise ValueError("a gap splits a byte; write the digits together or in pairs") from None
        raise


def _from_decimal(text: str, order: str) -> bytes:
    if not (digits := _decimal_digits(text)):
        if len(re.findall(r"\d{8,}", text)) > 1:
            raise ValueError(_SEVERAL_UIDS)
        raise ValueError("--decimal was given, and this is not a decimal number")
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
