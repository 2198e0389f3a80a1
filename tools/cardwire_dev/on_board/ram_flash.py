"""A board's own file system, littlefs, on a flash chip that is kept in RAM."""

import os

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK_BYTES = 4096
_BLOCK_COUNT, _BLOCK_SIZE = 4, 5  # what a file system can ask of `ioctl`
_FREE_BLOCKS = 4  # in the result of os.statvfs


class _Chip:
    def __init__(self, blocks: int) -> None:
        self._data = memoryview(bytearray(blocks * _BLOCK_BYTES))
        self._answers = {_BLOCK_COUNT: blocks, _BLOCK_SIZE: _BLOCK_BYTES}

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        start = block * _BLOCK_BYTES + offset
        buffer[:] = self._data[start : start + len(buffer)]

    def writeblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        start = block * _BLOCK_BYTES + offset
        self._data[start : start + len(buffer)] = buffer

    def ioctl(self, question: int, argument: int) -> int:
        return self._answers.get(question, 0)


def work_on_littlefs(blocks: int, folder: str = "/flash") -> None:
    """Mount an empty file system of so many blocks, and make it the current folder."""
    chip = _Chip(blocks)
    littlefs: "Any" = vfs.VfsLfs2  # The stubs take it for an abstract class.
    littlefs.mkfs(chip)
    vfs.mount(littlefs(chip), folder)
    os.chdir(folder)


def fill_flash(free_bytes: int = 0) -> None:
    """Let the file "filler" grow until no more than this is free."""
    try:
        while os.statvfs(os.getcwd())[_FREE_BLOCKS] * _BLOCK_BYTES > free_bytes:
            with open("filler", "ab") as file:
                file.write(bytes(_BLOCK_BYTES // 2))
    except OSError:
        pass  # The last blocks cannot be added to a file, since littlefs copies before it writes.
