"""Users' own lists of Classic keys: twelve hex digits a line."""

import re
from pathlib import Path

from .errors import InputError
from .hexinput import parse_hex, zero_filled
from .textfile import content_lines, decode_text, read_limited, tidy

KEY_SIZE = 6


def load_keys(path: Path) -> list[bytes]:
    """Give the keys in a file, in order and each once. No error quotes any part of a line."""
    try:
        with path.open("rb") as file:
            text = decode_text(read_limited(file))
        keys = [_parse_key(number, line) for number, line in content_lines(text)]
        if not keys:
            raise InputError("there are no keys in it")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return list(dict.fromkeys(keys))


def parse_secret(text: str, size: int) -> bytes | None:
    """Give the key or password of `size` bytes that `text` spells, if it spells one."""
    try:
        cells = parse_hex(text)
    except InputError:
        return None
    # Counting digits too catches a dropped one, which parse_hex would take for a leading zero.
    digits = re.findall("[0-9a-f]", re.sub(r"0x", "", tidy(text).lower()))
    return zero_filled(cells) if len(cells) == size and len(digits) == 2 * size else None


def _parse_key(number: int, line: str) -> bytes:
    if key := parse_secret(line, KEY_SIZE):
        return key
    raise InputError(f"line {number} is not a key of 12 hex digits; start a comment with #")
