"""Users' own keys, from whichever file holds them. No error quotes any part of one."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from .dumps import Dump, parse
from .errors import InputError
from .hexinput import parse_hex, zero_filled
from .sectors import BLOCK_SIZE, KEYS, looks_like_trailer
from .textfile import content_lines, decode_text, read_limited, tidy

KEY_SIZE = 6

_SECTOR_COUNTS = (5, 7, 16, 18, 32, 40)  # An EV1's two may be added to a Mini's or a 1K's.
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x1f\ufffd]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# How a dump starts: JSON, .mct, .nfc, or the first line of an .eml.
_DUMP_START = re.compile(
    r"\{\s*(\"|$)|\+\s*sector|filetype\s*:(?!.*keys$)|(([0-9a-f?-]\s*){8}|([0-9a-f?-]\s*){32})$",
    re.I,
)
# Proxmark's table: the sector, in later versions its trailer, then each key and its result.
_TABLE_KEY = r"\|\s*([0-9a-f]{12}|-{12})\s*\|\s*(\w)\s*"
_TABLE_ROW = re.compile(r"(?:\[.\])?[\s|]*(\d{1,3})\s*(?:\|\s*\d{1,3}\s*)?" + _TABLE_KEY * 2, re.I)
_NOT_FOUND = "0"
_FLIPPER_KEY = re.compile(r"key\s+([ab])\s+sector\s+(\d{1,2})\s*:(.*)", re.I)


@dataclass
class Secrets:
    """Classic keys, some of them `placed` by sector and kind, and a tag's password."""

    keys: list[bytes] = field(default_factory=list, repr=False)
    password: bytes | None = field(default=None, repr=False)
    placed: dict[tuple[int, str], list[bytes]] = field(default_factory=dict, repr=False)

    def place(self, sector: int, kind: str, key: bytes) -> None:
        """Add key "A" or "B" of a sector."""
        self.keys.append(key)
        self.placed.setdefault((sector, kind), []).append(key)

    def __or__(self, other: "Secrets") -> "Secrets":
        """Give both, each key once, and this one's first."""
        keys = list(dict.fromkeys(self.keys + other.keys))
        placed = {
            place: self.placed.get(place, []) + other.placed.get(place, [])
            for place in self.placed | other.placed
        }
        return Secrets(keys, self.password or other.password, placed)


def load_secrets(path: Path) -> Secrets:
    """Read a list of keys, a table of them, a binary key file or a dump."""
    try:
        with path.open("rb") as file:
            secrets = _parse(read_limited(file))
        if not (secrets.keys or secrets.password):
            raise InputError("there are no keys in it")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return secrets | Secrets()


def load_keys(path: Path) -> list[bytes]:
    """Give the Classic keys in a file, in order and each once."""
    return load_secrets(path).keys


def secrets_in(dump: Dump) -> Secrets:
    """Give the keys, or the password, that a dump knows."""
    secrets = Secrets()
    for sector in dump.sectors:
        for kind in KEYS:
            if key := dump.key(sector, kind):
                secrets.place(sector, kind, key)
    if len(dump.secret_pages) == 2:  # A password and its reply, and not an Ultralight C's key.
        secrets.password = dump.known(dump.secret_pages[0])
    return secrets


def parse_secret(text: str, size: int) -> bytes | None:
    """Give the key or password of `size` bytes that `text` spells, if it spells one."""
    try:
        cells = parse_hex(text)
    except InputError:
        return None
    # Counting digits too catches a dropped one, which parse_hex would take for a leading zero.
    digits = re.findall("[0-9a-f]", re.sub(r"0x", "", tidy(text).lower()))
    return zero_filled(cells) if len(cells) == size and len(digits) == 2 * size else None


def _parse(content: bytes) -> Secrets:
    try:
        return secrets_in(parse(content))
    except InputError as error:
        dump_fault = error
    text = _COLOUR.sub("", decode_text(content))
    lines = list(content_lines(text))
    if any(_TABLE_ROW.match(line) for _, line in lines):
        return _from_table(lines)
    if any(_FLIPPER_KEY.match(line) for _, line in lines):
        return _from_flipper(lines)
    if not any(_keys_in(line) for _, line in lines):
        if len(lines) > 1 and _DUMP_START.match(lines[0][1]):
            raise dump_fault
        if _is_binary(content, text):
            return _from_binary(content, dump_fault)
    return _from_list(lines)


def _is_binary(content: bytes, text: str) -> bool:
    # Keys may happen to be letters, or to begin like a comment, but then they make no words.
    if _sectors_in(content) and not re.search("[ \n]", text):
        return True
    has_marks = any(_NOT_TEXT.search(line) for _, line in content_lines(text))
    return has_marks or (b"\0\0" in content and not text.isascii())


def _sectors_in(content: bytes) -> int:
    """Give the sectors of a card that has just as many bytes of keys, or 0."""
    return next((n for n in _SECTOR_COUNTS if len(content) == n * len(KEYS) * KEY_SIZE), 0)


def _from_binary(content: bytes, dump_fault: InputError) -> Secrets:
    keys = [content[at : at + KEY_SIZE] for at in range(0, len(content), KEY_SIZE)]
    if sectors := _sectors_in(content):  # Proxmark saves every key A, and then every key B.
        secrets = Secrets()
        for index, key in enumerate(keys):
            secrets.place(index % sectors, "AB"[index // sectors], key)
        return secrets
    is_cut_dump = looks_like_trailer(content[3 * BLOCK_SIZE :].ljust(BLOCK_SIZE, b"\0"))
    if is_cut_dump or len(content) % KEY_SIZE:
        raise InputError(f"it is neither keys of 6 bytes nor a dump: {dump_fault}")
    return Secrets(keys)


def _from_table(lines: list[tuple[int, str]]) -> Secrets:
    secrets = Secrets()
    for number, line in lines:
        if row := _TABLE_ROW.match(line):
            for kind, key, result in (("A", row[2], row[3]), ("B", row[4], row[5])):
                if result != _NOT_FOUND and key.isalnum():
                    secrets.place(int(row[1]), kind, bytes.fromhex(key))
        elif re.match(r"\W*\d+\s*\|", line):
            raise InputError(f"line {number} is not a sector with two keys of 12 hex digits")
        else:  # Headings, rules and the program's remarks, or keys that were added by hand.
            secrets.keys += _keys_in(line)
    return secrets


def _from_flipper(lines: list[tuple[int, str]]) -> Secrets:
    secrets = Secrets()
    for number, line in lines:
        if entry := _FLIPPER_KEY.match(line):
            if not (key := parse_secret(entry[3], KEY_SIZE)):
                raise InputError(f"line {number} has no key of 12 hex digits")
            secrets.place(int(entry[2]), entry[1].upper(), key)
    return secrets


def _from_list(lines: list[tuple[int, str]]) -> Secrets:
    secrets = Secrets()
    for number, line in lines:
        keys = _keys_in(line)
        if not (keys or line.startswith("--")):
            raise InputError(f"line {number} is not a key of 12 hex digits; start a comment with #")
        secrets.keys += keys
    return secrets


def _keys_in(line: str) -> list[bytes]:
    """Give a line's keys. After the first, words behind a comma or `--` are a comment."""
    line = line.partition("--")[0]
    if key := parse_secret(line, KEY_SIZE):
        return [key]
    fields = re.split("[,;\t]", line)
    keys = [parse_secret(text, KEY_SIZE) for text in fields]
    # What is nearly a key is a slip, and no comment.
    has_slip = any(
        not key and re.fullmatch("[0-9a-f]{10,}", text.strip(), re.I)
        for key, text in zip(keys, fields, strict=True)
    )
    return [key for key in keys if key] if keys[0] and not has_slip else []
