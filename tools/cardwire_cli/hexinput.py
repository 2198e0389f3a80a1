"""Hex as people paste it: from a manual, a serial monitor, C source or a Python prompt."""

import ast
import re
import warnings

from .errors import InputError
from .textfile import tidy

Cells = tuple[int | None, ...]
"""Bytes of which some may be missing: hidden in a trace, or never read from a card."""

_BYTES_LITERAL = re.compile(r"""(?<!\w)b(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")""")
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*", re.DOTALL)
_PREFIX = re.compile(r"0x|\\+x|\$", re.IGNORECASE)
_SEPARATORS = re.compile(r"""[\s,;:.|_\-–—、。'"‘’“”`()\[\]{}<>【】\\]+""")
_STRAY = re.compile(r"[^0-9A-Fa-f*]")


def parse_hex(text: str) -> Cells:
    """Give the bytes that `text` spells, with None for each `**`, as traces print a key."""
    literals = _BYTES_LITERAL.findall(text)
    if literals:
        if not any("\\" in literal for literal in literals):  # The repr of hex digits.
            return parse_hex(" ".join(literal[2:-1] for literal in literals))
        return tuple(b"".join(map(_evaluate, literals)))
    text = _COMMENT.sub(" ", tidy(text))
    text = text.rpartition("=")[2]  # What is before it declares an array.
    cells: list[int | None] = []
    for word in _SEPARATORS.split(_PREFIX.sub(" ", text)):
        for digits in re.split("(?<=[0-9A-Fa-f])[hH]", word):
            cells += _parse_digits(digits, len(cells) + 1)
    if not cells:
        raise InputError("no hex bytes were given")
    return tuple(cells)


def format_hex(cells: Cells | bytes, missing: str = "??", separator: str = " ") -> str:
    """Spell `cells` in upper-case hex, with `missing` for each None."""
    return separator.join(missing if cell is None else f"{cell:02X}" for cell in cells)


def to_hex(data: bytes) -> str:
    """Spell `data` in upper-case hex, run together."""
    return data.hex().upper()


def parse_bytes(text: str, what: str) -> bytes:
    """Give the bytes of an argument, none of which may be missing."""
    try:
        cells = parse_hex(text)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if None in cells:
        raise InputError(f"{what}: ** stands for a hidden byte, which cannot be sent")
    return zero_filled(cells)


def zero_filled(cells: Cells) -> bytes:
    """Give `cells` with a zero for each None."""
    return bytes(cell or 0 for cell in cells)


def _evaluate(literal: str) -> bytes:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # Python merely warns of an unknown escape.
            return bytes(ast.literal_eval(literal))
    except (SyntaxError, ValueError):
        raise InputError("the b'...' literal is not valid Python") from None


def _parse_digits(digits: str, position: int) -> list[int | None]:
    if stray := _STRAY.search(digits):
        raise InputError(f"{stray[0]!r} at byte {position + stray.start() // 2} is not a hex digit")
    if len(digits) == 1:  # Serial monitors drop a leading zero,
        digits = "0" + digits
    elif re.fullmatch("0[A-Fa-f].", digits):  # and assemblers add one.
        digits = digits[1:]
    if len(digits) % 2:
        raise InputError(f"an odd number of hex digits ({len(digits)}) from byte {position} on")
    pairs = re.findall("..", digits)
    if any(pair.count("*") == 1 for pair in pairs):
        raise InputError(f"a lone '*' near byte {position}; a hidden byte is written **")
    return [None if pair == "**" else int(pair, 16) for pair in pairs]
