"""The door's allow-list. docs/door.md has the format.

Cards are looked up in a checked copy on flash. So a long list costs no heap, and the last good one
outlasts a bad edit and a restart.
"""

import os
from binascii import crc32

import allow_file
from allow_limits import Limits
from cardwire import uids

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

_NO_SUCH_FILE = (2, 44)  # ENOENT, and its number on the WebAssembly port
_NO_STAMP = b"##"  # begins a copy that is not exactly one file's, and so is to be made again
_CHUNK = 256  # no larger block is ever needed, so a fragmented heap will do


def identifies_nobody(uid: bytes) -> bool:
    """Say whether many cards show this UID: every Chinese ID card, for one, has 00000000."""
    return not any(uid) or min(uid) == 0xFF


class AllowList:
    """The cards in the file `path`. With `read=False` it stays as last read, until `update()`."""

    def __init__(self, path: str, read: bool = True) -> None:
        self._path, self._copy = path, path + ".good"
        self._seen = self._judged = b""  # stamps of the file: at the last look, and the last read
        if read:
            for _ in self.update():
                pass

    def __contains__(self, uid: bytes) -> bool:
        return bool(self.find(uid))

    def find(self, uid: bytes) -> "list[tuple[str, Limits]]":
        """Return the name and the limits on each line that lists a card."""
        mark = ("\n%s;" % uids.to_text(uid)).encode()
        found = []
        tail, end = b"", 0
        for chunk in _chunks(self._copy):
            text, end = tail + chunk, end + len(chunk)
            at = text.find(mark)
            while at >= 0:
                with open(self._copy, "rb") as file:
                    file.seek(end - len(text) + at + len(mark))
                    limits, _, name = file.readline().decode().partition("#")
                found.append((name.strip(), Limits(limits)))
                at = text.find(mark, at + 1)
            tail = text[1 - len(mark) :]
        return found

    def add(self, uid: bytes) -> None:
        """List a card, unless it is listed. It counts at once, even if another line is bad."""
        if uid not in self:
            allow_file.append(self._path, uid)
            open(self._copy, "ab").close()
            with open(self._copy, "r+b") as copy:
                copy.write(_NO_STAMP)
                copy.seek(0, 2)
                copy.write(_copied(uid, "", "enrolled"))
            self._judged = b""

    def update(self) -> "Generator[int | None, None, None]":
        """Take up a changed file, yielding None as it goes and at last the number of cards.

        A bad line is a ValueError, once for each change. The last good list then stays.
        """
        checksum = 0
        for chunk in _chunks(self._path):
            checksum = crc32(chunk, checksum)
            yield None
        stamp = ("# The door's copy of the list with CRC %08x" % checksum).encode()
        is_settled = self._seen in (b"", stamp)  # or else it may still be arriving
        self._seen = stamp
        if is_settled and stamp != self._judged:
            head = b""
            for chunk in _chunks(self._copy):
                head = head or chunk
                yield None
            fault = "" if head.startswith(stamp) else (yield from self._read(stamp, bool(head)))
            self._judged = stamp
            if fault:
                raise ValueError(fault)

    def _read(self, stamp: bytes, has_copy: bool) -> "Generator[int | None, None, str]":
        """Copy the good lines, and return the first bad one's fault."""
        fault, cards, new = "", 0, self._path + ".new"
        try:
            with open(new, "wb") as copy:
                copy.write(b"#" * len(stamp))
                for number, line in enumerate(allow_file.lines(_chunks(self._path)), 1):
                    try:
                        if entry := allow_file.parse(line):
                            Limits(entry[1])
                            copy.write(_copied(*entry))
                            cards += 1
                    except ValueError as error:
                        fault = fault or "%s, line %d: %s" % (self._path, number, error)
                    yield None
                copy.seek(0)
                copy.write(_NO_STAMP if fault else stamp)
            # With no good list to fall back on, the good lines are better than none.
            if not (fault and has_copy):
                os.rename(new, self._copy)
                yield cards
        finally:
            try:
                os.remove(new)
            except OSError:
                pass  # it has become the copy
        return fault


def _copied(uid: bytes, limits: str, name: str) -> bytes:
    return ("\n%s;%s#%s" % (uids.to_text(uid), limits, name)).encode()


def _chunks(path: str) -> "Iterator[bytes]":
    """Yield a file in pieces, or nothing if it is missing."""
    try:
        with open(path, "rb") as file:
            while chunk := file.read(_CHUNK):
                yield chunk
    except OSError as error:
        if error.args[0] not in _NO_SUCH_FILE:
            raise
