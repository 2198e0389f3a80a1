"""The places to install to: a MicroPython board's flash, and a folder or drive on the PC."""

import base64
import hashlib
import os
import re
import shutil
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import click

from .connection import Connection

FOLDER = -1  # in place of a size
PARTIAL_FILE = "cardwire.part"  # Each file is written under this name first.

_DRIVE_BLOCK_BYTES = 1024
_OLDEST_MICROPYTHON = (1, 19)
_PATHS_PER_CALL = 16
_CHUNK_BYTES = 1024


class Firmware(NamedTuple):
    """What a board says about itself. What it cannot say is assumed to be there."""

    runtime: str
    version: tuple[int, ...]
    machine: str
    platform: str = ""
    mpy_format: int = 0
    has_asyncio: bool = True
    has_aes: bool = True
    has_wifi: bool = False
    has_psram: bool = False
    has_romfs: bool = False

    def __str__(self) -> str:
        runtime = self.runtime.capitalize().replace("python", "Python")
        return f"{runtime} {'.'.join(map(str, self.version))} on {self.machine}"


def too_old(firmware: str, needed: str, what: str = "cardwire") -> click.ClickException:
    """The error for a firmware that has to be updated."""
    return click.ClickException(
        f"the board has {firmware}, but {what} needs version {needed} or later. Update the "
        "board's firmware first."
    )


class Target(Protocol):
    """Where files go. Paths are relative to its top folder. A plain folder has no `firmware`."""

    firmware: Firmware | None

    def sizes(self, paths: list[str]) -> dict[str, int]:
        """The size of each path that exists, and of everything within those that are folders."""

    def names(self, start: str) -> list[str]:
        """The names in the top folder that begin so."""

    def digests(self, paths: list[str]) -> dict[str, bytes]:
        """The SHA-256 of each file."""

    def room(self) -> tuple[int, int]:
        """The size of a block in bytes, and the number that are free."""

    def read(self, path: str) -> bytes | None:
        """A file's content, or None if it is missing."""

    def write(self, path: str, content: bytes) -> None:
        """Write a whole file. If this is cut short, the old one stays."""

    def copy(self, path: str, new_path: str) -> None:
        """Copy a whole file."""

    def remove(self, path: str) -> None:
        """Remove a file, or a folder that is empty."""


class BoardFlash:
    """The files of a MicroPython board."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        connection.run("import sys")
        runtime, version = connection.evaluate(
            "(sys.implementation.name, sys.implementation.version[:2])"
        )
        if runtime == "circuitpython":
            raise click.ClickException("this board has CircuitPython, so give its --drive instead")
        if version < _OLDEST_MICROPYTHON:  # It could not even run the script below.
            raise too_old(f"MicroPython {version[0]}.{version[1]}", "1.19")
        connection.load("survey.py")
        self.firmware: Firmware | None = Firmware(**connection.evaluate("describe()"))

    def hold_watchdog(self, is_reset_later: bool) -> None:
        """Keep a watchdog that the old program has started from resetting the board meanwhile."""
        if self.firmware and self.firmware.platform in ("rp2", "esp32"):
            self._connection.load("standstill.py")
            self._connection.run(f"hold_watchdog({is_reset_later})")

    def _for_each(self, function: str, paths: list[str]) -> list[Any]:
        groups = (paths[at : at + _PATHS_PER_CALL] for at in range(0, len(paths), _PATHS_PER_CALL))
        calls = (f"list(map({function}, {group!r}))" for group in groups)
        return [result for call in calls for result in self._connection.evaluate(call)]

    def sizes(self, paths: list[str]) -> dict[str, int]:
        return {name: size for one in self._for_each("sizes", paths) for name, size in one.items()}

    def names(self, start: str) -> list[str]:
        return sorted(self._connection.evaluate(f"names({start!r})"))

    def digests(self, paths: list[str]) -> dict[str, bytes]:
        return dict(zip(paths, self._for_each("digest", paths), strict=True))

    def room(self) -> tuple[int, int]:
        block_bytes, free_blocks = self._connection.evaluate("room()")
        return block_bytes, free_blocks

    def read(self, path: str) -> bytes | None:
        if self.sizes([path]).get(path, FOLDER) == FOLDER:
            return None
        self._connection.run(f"file = open({path!r}, 'rb')")
        chunks = iter(lambda: self._connection.evaluate(f"file.read({_CHUNK_BYTES})"), b"")
        content = b"".join(chunks)
        self._connection.run("file.close()")
        return content

    def write(self, path: str, content: bytes) -> None:
        self._connection.run(f"file = open({PARTIAL_FILE!r}, 'wb')")
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = base64.b64encode(content[start : start + _CHUNK_BYTES])
            self._connection.run(f"file.write(a2b_base64({chunk!r}))")
        self._connection.run("file.close()")
        # A serial line has no checksum, and a full flash may take only a part.
        if self.digests([PARTIAL_FILE])[PARTIAL_FILE] not in (
            b"",
            hashlib.sha256(content).digest(),
        ):
            raise click.ClickException(f"{path} was damaged on its way to the board")
        self._connection.run(f"move({PARTIAL_FILE!r}, {path!r})")

    def copy(self, path: str, new_path: str) -> None:
        self._connection.run(f"copy({path!r}, {PARTIAL_FILE!r})")
        self._connection.run(f"move({PARTIAL_FILE!r}, {new_path!r})")

    def remove(self, path: str) -> None:
        self._connection.run(f"remove({path!r})")


class Folder:
    """A folder on the PC."""

    firmware: Firmware | None = None

    def __init__(self, root: Path) -> None:
        self._root = root

    def sizes(self, paths: list[str]) -> dict[str, int]:
        tops = (self._root / path for path in paths)
        found = (one for top in tops if top.exists() for one in (top, *top.rglob("*")))
        return {
            one.relative_to(self._root).as_posix(): FOLDER if one.is_dir() else one.stat().st_size
            for one in found
        }

    def names(self, start: str) -> list[str]:
        return sorted(file.name for file in self._root.glob(start + "*"))

    def digests(self, paths: list[str]) -> dict[str, bytes]:
        return {path: hashlib.sha256(self.read(path) or b"").digest() for path in paths}

    def room(self) -> tuple[int, int]:
        nearest = next(one for one in (self._root, *self._root.resolve().parents) if one.exists())
        return _DRIVE_BLOCK_BYTES, shutil.disk_usage(nearest).free // _DRIVE_BLOCK_BYTES

    def read(self, path: str) -> bytes | None:
        return (self._root / path).read_bytes() if (self._root / path).is_file() else None

    def write(self, path: str, content: bytes) -> None:
        try:
            (self._root / path).parent.mkdir(parents=True, exist_ok=True)
            # Only its owner can read the file, since it may hold a password or a secret.
            with open(self._root / PARTIAL_FILE, "wb", opener=_open_privately) as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())  # A drive may be unplugged as soon as the command ends.
            (self._root / PARTIAL_FILE).replace(self._root / path)
        except OSError as error:
            raise click.ClickException(f"{self._root} could not be written: {error}") from None

    def copy(self, path: str, new_path: str) -> None:
        self.write(new_path, self.read(path) or b"")

    def remove(self, path: str) -> None:
        file = self._root / path
        file.rmdir() if file.is_dir() else file.unlink()


class Drive(Folder):
    """The drive of a CircuitPython board."""

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        banner = self.read("boot_out.txt")
        if banner is None:
            raise click.ClickException(f"{root} has no boot_out.txt, so it is no CIRCUITPY drive")
        if found := re.search(
            r"CircuitPython (\d+)\.(\d+)\.(\d+).*; (.*)", banner.decode("latin-1")
        ):
            version = tuple(map(int, found.groups()[:3]))
            self.firmware = Firmware("circuitpython", version, found[4].strip())


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
