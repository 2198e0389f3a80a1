"""Brings a board's files up to date, in such a way that a second run finishes what was cut off.

While the code is being changed, a stand-in takes the program's place. So a board that restarts then
runs no mixture of two releases. Files that are already right are not written again.
"""

import hashlib
import itertools
from collections.abc import Callable, Iterable

import click

from .pack import PACKED_MODULES, PACKED_NAMES
from .targets import FOLDER, PARTIAL_FILE, Target

# What the installer finds here and does not install goes, since an older form would hide the new.
_OWN_PATHS = (
    *(f"lib/{name}" for name in (*PACKED_MODULES, *PACKED_NAMES)),
    *("cardwire", "cardwire.mpy", "cardwire.py"),
    *("lib/cardwire_board", PARTIAL_FILE),
)
_STAND_IN = b'print("The installation was cut off. Run the same `cardwire flash` command again.")\n'
_BLOCKS_PER_FOLDER = 2  # as in littlefs
_BLOCK_OVERHEAD_BYTES = 8


class Changes:
    """What has to happen for a target to hold `files`, of which `main` is the program.

    The user's earlier version of a file is kept under another name, unless it is `disposable`.
    """

    def __init__(
        self, target: Target, files: dict[str, bytes], main: str, disposable: Iterable[str] = ()
    ) -> None:
        self._target, self._main = target, main
        self._main_content = files[main]
        others = [path for path in files if not _is_own(path)]
        hiding = sorted({other for path in others for other in _hiding(path)} - files.keys())
        self._sizes = target.sizes([*_OWN_PATHS, *others, *hiding])
        alike = [path for path in files if self._sizes.get(path) == len(files[path])]
        digests = target.digests(alike)
        self.to_write = {
            path: content
            for path, content in files.items()
            if digests.get(path) != hashlib.sha256(content).digest()
        }
        needed = {*files, *(folder for path in files for folder in _folders_of(path))}
        own = (path for path in self._sizes if _is_own(path))
        hiding = [path for path in hiding if self._sizes.get(path, FOLDER) != FOLDER]
        self._to_remove = (
            sorted((path for path in own if path not in needed), reverse=True) + hiding
        )
        replaced = (path for path in self.to_write if not (_is_own(path) or path in disposable))
        self._to_keep = [path for path in replaced if path in self._sizes] + hiding
        if main in self._to_keep and target.read(main) == _STAND_IN:
            self._to_keep.remove(main)

    def check_room(self, spare_bytes: int) -> None:
        """Refuse files that do not fit. If they take more room than before, leave some to spare."""
        block_bytes, free_blocks = self._target.room()

        def blocks(size: int) -> int:
            whole = -(-size // (block_bytes - _BLOCK_OVERHEAD_BYTES))
            return _BLOCKS_PER_FOLDER if size == FOLDER else whole

        folders = {folder for path in self.to_write for folder in _folders_of(path)}
        new = [*map(len, self.to_write.values()), *(FOLDER for _ in folders - self._sizes.keys())]
        gone = {*self._to_remove, *self.to_write}.intersection(self._sizes) - set(self._to_keep)
        growth = sum(map(blocks, new)) - sum(blocks(self._sizes[path]) for path in gone)
        # A file's old and new versions are both there for a moment.
        largest = max(
            (blocks(self._sizes[path]) for path in gone & self.to_write.keys()), default=0
        )
        needed = growth + max(largest, blocks(spare_bytes) if growth > 0 else 0)
        if needed > free_blocks:
            raise click.ClickException(
                f"the flash has {free_blocks * block_bytes // 1024} kB free, and this needs "
                f"{-(-needed * block_bytes // 1024)} kB. Delete files from the board, or try "
                "--pack, which installs a much smaller driver."
            )

    def apply(
        self, say: Callable[[str], None], advance: Callable[[], None], first: Callable[[], None]
    ) -> None:
        """Make the changes. `advance` is called for each file, and `first` before any other."""
        target, main = self._target, self._main
        if main in self._to_keep:
            self._keep(main, say)
        target.write(main, _STAND_IN)
        first()
        for path in self._to_keep:
            if path != main:
                self._keep(path, say)
        for path in self._to_remove:
            if path != PARTIAL_FILE:  # Writing the stand-in has used that name.
                target.remove(path)
        for path, content in self.to_write.items():
            if path != main:
                target.write(path, content)
                advance()
        target.write(main, self._main_content)

    def _keep(self, path: str, say: Callable[[str], None]) -> None:
        """Copy a file to the first free name, unless a run that was cut off has done that."""
        names = (f"{path}.{number}" for number in itertools.count(1))
        earlier = list(itertools.takewhile(lambda name: self._target.sizes([name]), names))
        digests = self._target.digests([path, *earlier[-1:]])
        is_kept = earlier and digests[path] and digests[path] == digests[earlier[-1]]
        new_path = earlier[-1] if is_kept else f"{path}.{len(earlier) + 1}"
        if not is_kept:
            self._target.copy(path, new_path)
        say(f"Kept the old {path} as {new_path}.")


def _hiding(path: str) -> list[str]:
    """The files that a board would import instead: a module's source, and any at the top."""
    stem, _, ending = path.rpartition(".")
    if ending not in ("py", "mpy"):
        return []
    at_the_top = stem.removeprefix("lib/")
    names = {at_the_top, at_the_top.removesuffix("/__init__")} if at_the_top != stem else set()
    return [f"{stem}.py", *(f"{name}.{form}" for name in names for form in ("py", "mpy"))]


def _is_own(path: str) -> bool:
    return any(path == own or path.startswith(own + "/") for own in _OWN_PATHS)


def _folders_of(path: str) -> list[str]:
    parts = path.split("/")
    return ["/".join(parts[:length]) for length in range(1, len(parts))]
