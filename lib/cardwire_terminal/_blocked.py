"""A pile's list of blocked cards.

To read a long list at every tap takes seconds. So the check of such a list also writes an index,
which has a short key for each UID. A card is blocked if its key is there.
"""

import asyncio
import os
from binascii import crc32, hexlify
from struct import pack

from .files import CHUNK_BYTES, ROOMY_BYTES, free_bytes, read_chunks, remove, size_of, write_file
from .list_file import UNCHECKED, check_ending, parse_line, search_list
from .log import fault
from .textfile import lines_of

LOOK_S = 1

_SHORT_BYTES = 1024  # A list up to this length needs no index.
_BLOCK_BYTES = 4096
_SIZE, _WRITTEN_AT = 6, 8  # in the result of os.stat


class BlockedList:
    """The cards in the file `path`. Its valid lines are in force as soon as it is there.

    `problem` says what is wrong with it, and `checksum` is its CRC.
    """

    def __init__(self, path: str) -> None:
        self._path, self._index = path, path + ".index"
        self.checksum = 0
        self.note_change()

    def note_change(self) -> None:
        """Have the list checked again."""
        self._checked: object = None  # The file's stamp when its last check began.
        self._indexed: object = None  # The same, once that check has written a whole index.
        self.problem = UNCHECKED

    async def has(self, uid: bytes) -> bool:
        """Say whether a card is blocked."""
        if self._indexed == self._stamp() and size_of(self._index) >= 0:
            key = _key(uid)
            for chunk in read_chunks(self._index):
                if key in chunk:
                    return True
            return False
        return bool(await search_list(self._path, uid))

    async def watch(self) -> None:
        """Report what is wrong with each new list, since some cards are then not blocked."""
        while True:
            stamp = self._stamp()
            if stamp != self._checked:
                self.note_change()
                self._checked = stamp
                problem, has_index = await self._check()
                if not has_index:
                    remove(self._index)
                if self._checked:  # or else a newer list has come meanwhile
                    self.problem, self._indexed = problem, has_index and stamp
                if problem:
                    fault(problem)
            await asyncio.sleep(LOOK_S)

    def _stamp(self) -> "tuple[int, ...]":
        """Return the file's length and time, which change when it is written."""
        try:
            status = os.stat(self._path)
            return status[_SIZE], status[_WRITTEN_AT]
        except OSError:
            return (-1,)

    async def _check(self) -> "tuple[str, bool]":
        """Return the first thing that is wrong with the list, and whether it has an index now."""
        length, place, checksum = size_of(self._path), self._path, 0
        if not length:
            return place + " is empty, as after a failed copy", False
        has_index, keys = length > _SHORT_BYTES and self._store(b"", "wb"), b""
        try:
            for chunk in read_chunks(self._path):
                checksum = crc32(chunk, checksum)
                await asyncio.sleep(0)
            self.checksum = checksum
            for _ in check_ending(lines_of(read_chunks(self._path))):
                await asyncio.sleep(0)
            for number, line in enumerate(lines_of(read_chunks(self._path)), 1):
                place = "%s, line %d" % (self._path, number)
                if entry := parse_line(line):
                    keys += _key(entry[0])
                if len(keys) == CHUNK_BYTES:
                    has_index, keys = has_index and self._store(keys, "ab"), b""
                await asyncio.sleep(0)
        except ValueError as error:
            return "%s: %s" % (place, error), False
        return "", has_index and self._store(keys, "ab")

    def _store(self, keys: bytes, mode: str) -> bool:
        """Write to the index, and say whether it can be kept."""
        size = size_of(self._index) if mode == "ab" else 0
        if size < 0:
            return False  # A new list has removed the keys so far.
        try:
            write_file(self._index, mode, keys)
        except OSError:
            return False
        # To count the free room is slow, so it is done only when a block has been begun.
        return size % _BLOCK_BYTES > 0 or free_bytes() > ROOMY_BYTES


def _key(uid: bytes) -> bytes:
    """Return 64 bits, so that no two cards share a key by chance."""
    return pack("<II", crc32(uid), crc32(hexlify(uid)))
