"""The door's allow-list: a text file of UIDs, one to a line. docs/door.md has the format."""

import sys

from cardwire import uids

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NO_SUCH_FILE = (2, 44)  # ENOENT, and its number on the WebAssembly port
_RUN_BYTES = 512  # no large block is ever needed, so a fragmented heap will do


class AllowList:
    """The UIDs in a file, which may be missing. One bad line is a ValueError for all of it."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._runs: "dict[int, list[bytes]]" = {4: [b""], 7: [b""], 10: [b""]}  # by UID length
        import allow_file

        del sys.modules["allow_file"]  # needed only now, so let its memory go afterwards
        try:
            with open(path, "rb") as file:
                for uid in allow_file.read(path, file, _pattern(file)):
                    self._remember(uid)
        except OSError as error:
            if error.args[0] not in _NO_SUCH_FILE:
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
