"""A few bytes on flash that survive a power cut in the middle of saving them.

Saves go to two files in turn, so the last good one is never the one being written.
"""

import os
from binascii import crc32
from struct import pack, unpack

from ._core import const

_NO_SUCH_FILE = (2, 44)  # ENOENT, and its number on the WebAssembly port
_MAGIC = b"CWJ"
_VERSION = const(1)
_HEAD = const(8)  # magic, version, number of the save
_CRC = const(4)


def _read(path: str) -> "bytes | None":
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        if error.args[0] not in _NO_SUCH_FILE:
            raise
        return None


class Journal:
    """Keeps `data`, the bytes last saved, in the files `path`.0 and `path`.1.

    `fell_back` says that one of them was spoilt, so that a later save may be lost.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._saves = 0
        self.data = b""
        self.fell_back = False
        files = [_read("%s.%d" % (path, index)) for index in (0, 1)]
        for file in files:
            if file and len(file) >= _HEAD + _CRC and file[-_CRC:] == self._crc(file[:-_CRC]):
                magic, version, saves = unpack("<3sBI", file[:_HEAD])
                if (magic, version) != (_MAGIC, _VERSION):
                    raise ValueError("the journal %s needs a newer cardwire" % path)
                if saves > self._saves:
                    self._saves, self.data = saves, file[_HEAD:-_CRC]
            elif file is not None:
                self.fell_back = True
        # A cut can spoil one file. Only the very first save, to file 1, leaves no good one.
        if not self._saves and files[0] is not None:
            raise ValueError("the journal %s is damaged; keep its files and start another" % path)

    def save(self, data: bytes) -> None:
        """Replace the data. After a cut, the journal holds all of the old or all of the new."""
        saves = self._saves + 1
        content = pack("<3sBI", _MAGIC, _VERSION, saves) + data
        with open("%s.%d" % (self._path, saves % 2), "wb") as file:
            file.write(content + self._crc(content))
            file.flush()
            # On a board, closing the file is what commits it.
            if hasattr(os, "fsync"):
                os.fsync(file.fileno())
        self._saves, self.data = saves, bytes(data)

    @staticmethod
    def _crc(content: bytes) -> bytes:
        return pack("<I", crc32(content))
