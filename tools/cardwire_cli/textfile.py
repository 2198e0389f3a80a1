"""Reading files as people save them. Dumps, key files and piped hex all come through here."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from typing import IO

from .errors import InputError

_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060]")
_END_PADDING = "\0\x1a"


def read_limited(file: IO[bytes], most_mib: int = 1) -> bytes:
    """Read all of `file`, but give up at once on what is far too big to be meant."""
    content = file.read((most_mib << 20) + 1)
    if len(content) > most_mib << 20:
        raise InputError(f"too big: over {most_mib} MiB")
    return content


def decode_text(content: bytes) -> str:
    """Decode in whichever encoding `content` was saved, and tidy the result.

    All that matters in these files is ASCII, so a comment in a legacy code page may be garbled.
    """
    return tidy(content.decode(marked_encoding(content), "replace")).rstrip(_END_PADDING)


def tidy(text: str) -> str:
    """Make full-width characters plain, drop invisible ones, and end every line with LF."""
    return re.sub("\r\n?", "\n", _INVISIBLE.sub("", unicodedata.normalize("NFKC", text)))


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Give the number and trimmed text of each line that is more than a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if content := re.split("#|//", line, maxsplit=1)[0].strip():
            yield number, content


def marked_encoding(content: bytes) -> str:
    """Give the UTF-16 or UTF-32 that `content` shows itself to be in, or else "utf-8"."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside each ASCII character.
    body = content.rstrip(b"\0")
    even, odd = body[::2].count(0), body[1::2].count(0)
    if max(even, odd) > len(body) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
