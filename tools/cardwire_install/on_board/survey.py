"""Tells the installer what a board is and what it holds, and changes its files."""

import os
import sys
from binascii import a2b_base64  # noqa: F401 (the installer sends files through this)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FOLDER = -1  # in place of a size

_IS_FOLDER = 0x4000
_SIZE = 6
_CHUNK_BYTES = 256
_IN_PSRAM = 1 << 10  # ESP-IDF's MALLOC_CAP_SPIRAM


def _module(name: str) -> "Any":
    try:
        return __import__(name)
    except ImportError:
        return None


def describe() -> "dict[str, object]":
    """Return the fields of the installer's `Firmware`."""
    python, esp32, vfs = sys.implementation, _module("esp32"), _module("vfs")
    return {
        "runtime": python.name,
        "version": tuple(python.version[:3]),
        "mpy_format": getattr(python, "_mpy", 0) & 0xFF,
        "platform": sys.platform,
        "machine": os.uname().machine if hasattr(os, "uname") else getattr(python, "_machine", ""),
        "has_asyncio": bool(_module("asyncio")),
        "has_aes": bool(_module("cryptolib") or _module("ucryptolib")),
        "has_wifi": hasattr(_module("network"), "WLAN"),
        "has_psram": bool(esp32 and esp32.idf_heap_info(_IN_PSRAM)),
        "has_romfs": hasattr(vfs, "rom_ioctl") and vfs.rom_ioctl(1) > 0,
    }


def sizes(path: str) -> "dict[str, int]":
    """Return the size of a file, or of a folder and of all that is in it. It may be missing."""
    try:
        status = os.stat(path)
    except OSError:
        return {}
    if not status[0] & _IS_FOLDER:
        return {path: status[_SIZE]}
    found = {path: FOLDER}
    for name in os.listdir(path):
        found.update(sizes(path + "/" + name))
    return found


def names(start: str) -> "list[str]":
    """Return the names in the top folder that begin so."""
    return [name for name in os.listdir() if name.startswith(start)]


def digest(path: str) -> bytes:
    """Return a file's SHA-256, or nothing if the firmware or the file does not allow that."""
    try:
        summed = _module("hashlib").sha256()
        with open(path, "rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                summed.update(chunk)
        return bytes(summed.digest())
    except (AttributeError, OSError):
        return b""


def room() -> "tuple[int, int]":
    """Return the size of the flash's blocks, and how many are free."""
    status = os.statvfs(".")
    return status[1], status[4]


def move(path: str, new_path: str) -> None:
    """Rename a file over any that is there, and make the folders for it."""
    parts = new_path.split("/")
    for length in range(1, len(parts)):
        try:
            os.mkdir("/".join(parts[:length]))
        except OSError:
            pass  # It is there already, or else the renaming fails.
    os.rename(path, new_path)


def copy(path: str, new_path: str) -> None:
    """Copy a file."""
    with open(path, "rb") as source, open(new_path, "wb") as target:
        while chunk := source.read(_CHUNK_BYTES):
            target.write(chunk)


def remove(path: str) -> None:
    """Remove a file, or a folder that is empty."""
    (os.rmdir if os.stat(path)[0] & _IS_FOLDER else os.remove)(path)
