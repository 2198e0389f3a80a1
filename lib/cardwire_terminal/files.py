"""Files on a small flash, which may be missing, damaged or full."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

LOG, OLDER_LOG = "log.txt", "log-older.txt"
SALES = "sales.csv"
CHUNK_BYTES = 256  # No large block is ever needed, so a fragmented heap will do.
ROOMY_BYTES = 160 * 1024  # Spare files never take this room, which a new list may need.

_NO_SUCH_FILE = (2, 44)  # ENOENT, and its number on the WebAssembly port
_NO_SPACE, _READ_ONLY = 28, 30  # ENOSPC, EROFS
_STAT_SIZE = 6
_PLENTY_BYTES = 1 << 29


def check_drive() -> None:
    """Refuse a drive that programs may not write. One that is only full may yet be freed."""
    try:
        open(LOG, "ab").close()
    except OSError as error:
        if error.args[0] == _READ_ONLY:
            raise ValueError("the drive is read-only: remount it in boot.py, as docs/door.md shows")


def is_missing(error: OSError) -> bool:
    """Say whether an error means only that there is no such file."""
    return error.args[0] in _NO_SUCH_FILE


def remove(path: str) -> bool:
    """Delete a file, and say whether that could be done."""
    try:
        os.remove(path)
        return True
    except OSError:
        return False


def make_room(error: Exception, spare: str = OLDER_LOG) -> bool:
    """If the flash is full, give up a `spare` file or else a log, and say whether to try again."""
    is_full = isinstance(error, OSError) and error.args[0] == _NO_SPACE
    return is_full and (remove(spare) or remove(OLDER_LOG) or remove(LOG))


def with_room(write: "Callable[[], None]", spare: str = OLDER_LOG) -> None:
    """Call `write`, making room for as long as that may help."""
    for _ in range(3):  # one for each file: a write that fails may leave a new log to remove
        try:
            return write()
        except OSError as error:
            if not make_room(error, spare):
                raise
    return write()


def tail(path: str, length: int, start: int = -1) -> bytes:
    """Return the end of a file, or the part that begins at `start`; or nothing if that fails."""
    try:
        with open(path, "rb") as file:
            file.seek(start if start >= 0 else max(0, file.seek(0, 2) - length))
            return bytes(file.read(length))
    except OSError:
        return b""


def size_of(path: str) -> int:
    """Return a file's length, or -1 if it is missing."""
    try:
        return int(os.stat(path)[_STAT_SIZE])
    except OSError:
        return -1


def free_bytes() -> int:
    """Return the room that is left on the flash. If the port cannot tell, assume plenty."""
    try:
        _, block_bytes, _, _, free_blocks = os.statvfs(os.getcwd())[:5]
    except (AttributeError, OSError):
        return _PLENTY_BYTES
    return int(block_bytes * free_blocks)


def write_file(path: str, mode: str, data: "bytes | memoryview") -> None:
    """Write or append to a file, and close it, which is what commits it to the flash."""
    with open(path, mode) as file:
        file.write(data)


def read_chunks(path: str) -> "Iterator[bytes]":
    """Yield a file in pieces, or nothing if it is missing."""
    try:
        with open(path, "rb") as file:
            while chunk := file.read(CHUNK_BYTES):
                yield chunk
    except OSError as error:
        if not is_missing(error):
            raise
