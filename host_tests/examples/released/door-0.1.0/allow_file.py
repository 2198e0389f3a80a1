"""Reads an allow-list as people save it. docs/door.md has the format."""

from cardwire import uids

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_CR, _LF, _HASH = b"\r\n#"
_LONGEST_UID_TEXT = 200
# The byte-order mark, the full-width colon and space, and the no-break space: as the bytes of
# UTF-8, as those of GBK, and as UTF-16. Then the mark with which DOS ends a file.
_AS_SPACE = (
    ("\xef\xbb\xbf", "\xef\xbc\x9a", "\xe3\x80\x80", "\xc2\xa0")
    + ("\xa3\xba", "\xa1\xa1")
    + ("\ufeff", "\uff1a", "\u3000", "\xa0", "\x1a")
)


def read(path: str, file: "Any", pattern: bytes) -> "Iterator[bytes]":
    """Yield the UIDs in an open file, whose letter x would be the bytes `pattern`."""
    for number, line in enumerate(_lines(file, pattern), 1):
        try:
            if len(line) > _LONGEST_UID_TEXT:
                raise ValueError("too long for a UID")
            for mark in _AS_SPACE:
                line = line.replace(mark, " ")
            if line.strip():
                yield uids.from_text(line)
        except ValueError as error:
            raise ValueError("%s, line %d: %s; a comment needs #" % (path, number, error))


def _characters(file: "Any", pattern: bytes) -> "Iterator[int]":
    """Yield a file's bytes, or its 16-bit units if it is UTF-16."""
    low = pattern.find(b"x")
    while chunk := file.read(64):
        if len(pattern) == 1:
            yield from chunk
        else:
            for at in range(0, len(chunk) - 1, 2):
                yield chunk[at + low] | chunk[at + 1 - low] << 8


def _lines(file: "Any", pattern: bytes) -> "Iterator[str]":
    """Yield each line without its comment, which is never decoded and so may be in any script."""
    line = ""
    in_comment = False
    previous = 0
    for code in _characters(file, pattern):
        if code == _CR or (code == _LF and previous != _CR):
            yield line
            line = ""
            in_comment = False
        elif code == _HASH:
            in_comment = True
        elif not (in_comment or code == _LF or len(line) > _LONGEST_UID_TEXT):
            line += chr(code)
        previous = code
    yield line
