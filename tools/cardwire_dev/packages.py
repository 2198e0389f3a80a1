"""Which files of lib/ each reader needs, and the mip packages that list them.

`make packages` rewrites package.json (every reader) and lib/NAME.json (one reader). It also
rewrites terminal.json, which adds the door, the pile and the desk to any of those.
"""

import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from cardwire import READERS
from cardwire_dev import BOARDS, LIB, ROOT

# A reader's name, as users type it, and its sub-package.
SUBPACKAGES = {name: kind.lower() for name, kind in READERS.items()}
TERMINAL_PACKAGE = ROOT / "terminal.json"


def folders_of(reader: str) -> list[str]:
    """The reader's own sub-package, and those of the readers whose code it shares."""
    own = SUBPACKAGES[reader]
    source = "".join(file.read_text("utf-8") for file in (LIB / "cardwire" / own).glob("*.py"))
    return [own] + [folder for folder in SUBPACKAGES.values() if f"from ..{folder} " in source]


def driver_files(reader: str | None = None) -> list[str]:
    """The files that one reader needs, or with None all of them, relative to lib/."""
    others = set(SUBPACKAGES.values()) - set(folders_of(reader)) if reader else set()
    files = (file.relative_to(LIB) for file in (LIB / "cardwire").rglob("*.py"))
    return sorted(file.as_posix() for file in files if file.parts[1] not in others)


def terminal_files() -> list[str]:
    """The files of cardwire_terminal, relative to lib/."""
    return sorted(file.relative_to(LIB).as_posix() for file in LIB.glob("cardwire_terminal/*.py"))


def package_path(reader: str | None = None) -> Path:
    """Where a mip package lies: above its files, so that no URL in it needs a `..`."""
    return LIB / f"{reader}.json" if reader else ROOT / "package.json"


def package_text(reader: str | None = None) -> str:
    """What that package should say, given the files now in lib/."""
    folder = package_path(reader).parent
    urls = ([file, (LIB / file).relative_to(folder).as_posix()] for file in driver_files(reader))
    return _listing(urls)


def terminal_package_text() -> str:
    """What terminal.json should say: the terminals, and the board helper that they are given."""
    helper = (f"cardwire_board/{name}.py" for name in ("__init__", "_machine"))
    urls = [[file, f"{LIB.name}/{file}"] for file in terminal_files()]
    return _listing(urls + [[file, f"{BOARDS.name}/{file}"] for file in helper])


def _listing(urls: Iterable[list[str]]) -> str:
    lines = ",\n".join(f"    {json.dumps(url)}" for url in urls)
    return f'{{\n  "version": "{version("cardwire")}",\n  "urls": [\n{lines}\n  ]\n}}\n'


if __name__ == "__main__":
    for name in (None, *SUBPACKAGES):
        package_path(name).write_text(package_text(name))
    TERMINAL_PACKAGE.write_text(terminal_package_text())
