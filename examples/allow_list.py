"""The door's allow-list: a text file of UIDs, one to a line. docs/door.md has the format."""

from errno import ENOENT

from cardwire import uids

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_CR, _LF, _HASH = b"\r\n#"
_LONGEST_UID_TEXT = 200
_RUN_BYTES = 512  # no large block is ever needed, so a fragmented heap will do
# The byte-order mark, the full-width colon and space, and the no-break space: as the bytes of
# UTF-8, as those of GBK, and as UTF-16. Then the mark with which DOS ends a file.
_AS_SPACE = (
    ("\xef\xbb\xbf", "\xef\xbc\x9a", "\xe3\x80\x80", "\xc2\xa0")
    + ("\xa3\xba", "\xa1\xa1")
    + ("\ufeff", "\uff1a", "\u3000", "\xa0", "\x1a")
)


class AllowList:
    """The UIDs in a file, which may be missing. One bad line is a ValueError for all of it."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._runs: "dict[int, list[bytes]]" = {4: [b""], 7: [b""], 10: [b""]}  # by UID length
        try:
            with open(path, "rb") as file:
                for number, line in enumerate(_lines(file), 1):
                    self._read_line(number, line)
        except OSError as error:
            if error.args[0] != ENOENT:
                raise

    def __contains__(self, uid: bytes) -> bool:
        for run in self._runs.get(len(uid), ()):
            at = run.find(uid)
            while at > 0 and at % len(uid):  # the end of one UID and the start of the next
                at = run.find(uid, at + 1)
            if at >= 0:
                return True
        return False

    def add(self, uid: bytes) -> None:
        """Append a line, in the file's own encoding. A power cut leaves at most a comment."""
        if uid in self:
            return
        open(self._path, "ab").close()
        with open(self._path, "r+b") as file:
            pattern = _pattern(file)
            end = file.seek(0, 2)
            end -= end % len(pattern)  # half a character, from an earlier cut
            file.seek(max(0, end - len(pattern)))
            is_ended = file.read(len(pattern)) in (b"", _encode("\n", pattern))
            lead = _encode("" if is_ended else "\r\n", pattern)
            file.seek(end)
            file.write(lead + _encode("#%s  # enrolled\r\n" % uids.to_text(uid), pattern))
        # Now that the line is whole, changing one byte makes it count.
        with open(self._path, "r+b") as file:
            file.seek(end + len(lead))
            file.write(_encode(" ", pattern))
        self._remember(uid)

    def _read_line(self, number: int, line: str) -> None:
        try:
            if len(line) > _LONGEST_UID_TEXT:
                raise ValueError("too long for a UID")
            for mark in _AS_SPACE:
                line = line.replace(mark, " ")
            if line.strip():
                self._remember(uids.from_text(line))
        except ValueError as error:
            raise ValueError("%s, line %d: %s; a comment needs #" % (self._path, number, error))

    def _remember(self, uid: bytes) -> None:
        runs = self._runs[len(uid)]
        if len(runs[-1]) + len(uid) >= _RUN_BYTES:
            runs.append(b"")
        runs[-1] += uid


def _pattern(file: "Any") -> bytes:
    """Return the letter x as this file would hold it: in one byte, or in UTF-16 either way."""
    head = file.read(2)
    file.seek(0)
    if head == b"\xff\xfe" or head[1:] == b"\0":
        return b"x\0"
    return b"\0x" if head == b"\xfe\xff" or head[:1] == b"\0" else b"x"


def _encode(text: str, pattern: bytes) -> bytes:
    return b"".join(pattern.replace(b"x", letter.encode()) for letter in text)


def _characters(file: "Any") -> "Iterator[int]":
    """Yield a file's bytes, or its 16-bit units if it is UTF-16."""
    pattern = _pattern(file)
    low = pattern.find(b"x")
    while chunk := file.read(64):
        if len(pattern) == 1:
            yield from chunk
        else:
            for at in range(0, len(chunk) - 1, 2):
                yield chunk[at + low] | chunk[at + 1 - low] << 8


def _lines(file: "Any") -> "Iterator[str]":
    """Yield each line without its comment, which is never decoded and so may be in any script."""
    line = ""
    in_comment = False
    previous = 0
    for code in _characters(file):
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
