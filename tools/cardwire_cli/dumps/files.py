"""Loading a dump by what the file holds, and saving one by its name's ending."""

import re
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..textfile import content_lines, decode_text, read_limited
from ..writing import check_free, write_whole
from .flipper import read_flipper, write_flipper
from .mct import read_mct, write_mct
from .model import Dump
from .proxmark import read_proxmark, write_proxmark
from .raw import read_eml, read_raw, write_eml, write_raw

_WRITERS: dict[str, Callable[[Dump], bytes]] = {
    ".bin": write_raw,
    ".mfd": write_raw,
    ".dump": write_raw,
    ".eml": write_eml,
    ".mct": write_mct,
    ".json": write_proxmark,
    ".nfc": write_flipper,
}
# By how the first line that is not a comment starts.
_TEXT_READERS: dict[str, Callable[[str], Dump]] = {
    r"\{": read_proxmark,
    r"\+\s*sector": read_mct,
    r"filetype\s*:": read_flipper,
    r"[0-9a-f?\-\s:]+$": read_eml,
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_DETAILS = {
    "uid": "UID",
    "atqa": "ATQA",
    "sak": "SAK",
    "version": "version",
    "signature": "signature",
    "counters": "counters",
}


def load(path: Path) -> Dump:
    """Read a dump in any of the formats, whatever its name. Raises InputError or OSError."""
    try:
        with path.open("rb") as file:
            return parse(read_limited(file))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def check_target(path: Path, overwrite: bool = False) -> None:
    """Raise InputError if `save` would refuse `path`, so that no card is read in vain."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the name must end in one of {', '.join(_WRITERS)}")
    check_free(path, overwrite)


def save(dump: Dump, path: Path, overwrite: bool = False) -> list[str]:
    """Write `dump` whole or not at all, and give a sentence for each thing that the format loses.

    Raises InputError, having written nothing, if an unknown byte would be read back as known.
    """
    check_target(path, overwrite)
    suffix = path.suffix.lower()
    try:
        content = _WRITERS[suffix](dump)
        losses = _losses(dump, content, suffix)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    write_whole(path, content, overwrite)
    return losses


def parse(content: bytes) -> Dump:
    """Read a dump from a file's bytes. Raises InputError."""
    text = decode_text(content)
    # A raw dump may begin like any text, but it never goes on without control characters.
    control = _CONTROL.search(text)
    if not control and (not content or re.search(r"[\s!-~]", text)):
        dump = _text_reader(text)(text)
    else:
        try:
            dump = read_raw(content)
        except InputError:
            if control and len(_CONTROL.findall(text)) < text.count("\n"):  # Damaged text, then.
                line = text.count("\n", 0, control.start()) + 1
                raise InputError(f"line {line} has a control character") from None
            raise
    dump.uid = dump.uid or dump.stored_uid()
    dump.trim()
    return dump


def _text_reader(text: str) -> Callable[[str], Dump]:
    for number, line in content_lines(text):
        for start, reader in _TEXT_READERS.items():
            if re.match(start, line, re.IGNORECASE):
                return reader
        raise InputError(f"line {number} starts no .eml, .mct, Proxmark JSON or Flipper .nfc dump")
    raise InputError("the file is empty")


def _losses(dump: Dump, content: bytes, suffix: str) -> list[str]:
    """Read `content` back and compare, which no format's oddity can get past."""
    advice = "use .mct or .nfc" if dump.is_classic else "use .nfc"
    try:
        copy = parse(content)
    except InputError:
        raise InputError(f"too little is known for a readable {suffix} file; {advice}") from None
    unit = "block" if dump.is_classic else "page"
    forgotten = []
    for block, cells in enumerate(dump.blocks):
        kept = copy.blocks[block] if block < len(copy.blocks) else (None,) * len(cells)
        if any(new not in (None, old) for old, new in zip(cells, kept, strict=False)):
            raise InputError(
                f"{suffix} would pass off the unknown {unit} {block} as zeros; {advice}"
            )
        if kept != cells:
            forgotten.append(str(block))
    losses = []
    if forgotten:
        losses.append(f"known bytes will read back as unknown in {unit} {', '.join(forgotten)}")
    if len(copy.blocks) != len(dump.blocks):
        losses.append(f"the card will read back as {len(copy.blocks)} {unit}s")
    if dropped := [
        words
        for name, words in _DETAILS.items()
        if getattr(dump, name) not in (None, getattr(copy, name))
    ]:
        losses.append(f"{suffix} has no place for the {', '.join(dropped)}")
    if suffix not in (".mct", ".nfc") and any(None in cells for cells in dump.blocks):
        losses.append("other programs may take the unknown bytes for zeros")
    return losses
