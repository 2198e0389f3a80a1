"""Reads a user's program, and finds the modules that have to go on the board with it."""

import ast
import codecs
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click

from cardwire_dev import BOARDS, LIB

# What firmware has besides the modules of CPython's library, and what `make flash` writes itself.
_ON_EVERY_BOARD = [
    "aesio",
    "alarm",
    "analogio",
    "bluetooth",
    "board",
    "btree",
    "busio",
    "cardwire",
    "cardwire_wiring",
    "countio",
    "cryptolib",
    "deflate",
    "digitalio",
    "esp",
    "esp32",
    "framebuf",
    "machine",
    "microcontroller",
    "micropython",
    "neopixel",
    "network",
    "ntptime",
    "pwmio",
    "rp2",
    "rtc",
    "storage",
    "supervisor",
    "vfs",
    "watchdog",
    "wifi",
]


class Modules(NamedTuple):
    """The `files` of the modules that a program imports, by the path that each has on a board."""

    files: dict[str, Path]
    missing: list[str]


def read(file: Path) -> str:
    """A source file's text. MicroPython cannot read the marks and encodings that Notepad adds."""
    data = file.read_bytes()
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise click.ClickException(f"{file} must be saved as UTF-8")
    return re.sub(r"\r\n?", "\n", text)


def parse(file: Path) -> ast.Module:
    """A source file's tree. A file that is not Python is refused here."""
    try:
        return ast.parse(read(file), file.name)
    except SyntaxError as error:
        raise click.ClickException(f"{file}, line {error.lineno}: {error.msg}") from None


def imports_of(file: Path, package: str = "") -> Iterator[tuple[str, bool]]:
    """Each module that a file imports, and whether it is surely a module and not a name in one."""
    for node in _nodes_that_run(parse(file)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, True) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = package.split(".")
            parents = parts[: len(parts) + 1 - node.level] if node.level else []
            module = ".".join(filter(None, [*parents, node.module]))
            yield module, True
            yield from ((f"{module}.{alias.name}", False) for alias in node.names)


def _nodes_that_run(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in getattr(node, "orelse", ()) if is_for_types else ast.iter_child_nodes(node):
        yield from _nodes_that_run(child)


def modules_of(program: Path) -> Modules:
    """Find all that a program imports, directly or not, other than the driver and the firmware.

    A module is looked for beside the program, then in a folder `lib` there, then in this project.
    """
    places = (
        ("", program.parent),
        ("lib/", program.parent / "lib"),
        ("lib/", LIB),
        ("lib/", BOARDS),
    )
    files: dict[str, Path] = {}
    missing = set()
    unread = [(program, "")]
    while unread:
        for module, is_sure in imports_of(*unread.pop()):
            parts = module.split(".")
            for length in range(1, len(parts) + 1) if parts[0] not in ("", "cardwire") else ():
                found = _find(parts[:length], places)
                if found and found[0] not in files and found[1] != program:
                    path, file = found
                    files[path] = file
                    unread.append((file, ".".join(parts[: length - (file.stem != "__init__")])))
            if is_sure and not (_find(parts, places) or _is_built_in(parts[0])):
                missing.add(module)
    return Modules(dict(sorted(files.items())), sorted(missing))


def _find(parts: list[str], places: tuple[tuple[str, Path], ...]) -> tuple[str, Path] | None:
    for prefix, folder in places:
        for path in ("/".join(parts) + "/__init__.py", "/".join(parts) + ".py"):
            # The board files in boards/ are named like modules of the firmware, such as esp32.
            is_board_file = folder == BOARDS and parts[0] != "cardwire_board"
            if (folder / path).is_file() and not is_board_file:
                return prefix + path, folder / path
    return None


def _is_built_in(name: str) -> bool:
    return name in _ON_EVERY_BOARD or bool({name, name.removeprefix("u")} & sys.stdlib_module_names)
