"""Reads a user's program, and finds the modules that have to go on the board with it."""

import ast
import codecs
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click

from . import BOARDS, EXAMPLES, IS_CHECKOUT, LIB, RELEASED_MODULES
from .mpy import words_in

TERMINALS, HELPER = "cardwire_terminal", "cardwire_board"
IMPORT_FUNCTIONS = ("__import__", "import_module")

_OUR_PACKAGES = {TERMINALS: LIB, HELPER: BOARDS}
_SOURCE_FORMS = ("/__init__.py", ".py")
_FORMS = ("/__init__.py", "/__init__.mpy", ".py", ".mpy")  # A board tries them in this order.
# What firmware has besides the modules of CPython's library, and what the installer writes itself.
_ON_EVERY_BOARD = [
    "aesio",
    "aioespnow",
    "alarm",
    "analogio",
    "bitbangio",
    "bluetooth",
    "board",
    "btree",
    "busio",
    "cardwire",
    "cardwire_wiring",
    "countio",
    "cryptolib",
    "deflate",
    "dht",
    "digitalio",
    "displayio",
    "ds18x20",
    "esp",
    "esp32",
    "espnow",
    "framebuf",
    "keypad",
    "machine",
    "microcontroller",
    "micropython",
    "mip",
    "neopixel",
    "network",
    "ntptime",
    "onewire",
    "pulseio",
    "pwmio",
    "requests",
    "rotaryio",
    "rp2",
    "rtc",
    "socketpool",
    "storage",
    "supervisor",
    "tls",
    "touchio",
    "uctypes",
    "usb_cdc",
    "usb_hid",
    "vfs",
    "watchdog",
    "webrepl",
    "wifi",
]
# The modules of CPython's library that the official firmware has too.
_FROM_CPYTHONS_LIBRARY = (
    *("array", "asyncio", "binascii", "builtins", "cmath", "collections", "errno", "gc", "hashlib"),
    *("heapq", "io", "json", "math", "os", "platform", "random", "re", "select", "socket", "ssl"),
    *("struct", "sys", "time", "traceback", "zlib", "_thread"),
)


class Modules(NamedTuple):
    """The `files` of the modules that a program imports, by the path that each has on a board.

    The `missing` modules were not found. Neither were the `absent` ones, but the program catches
    the error. The `doubtful` ones are CPython's, which a board has only if they were installed.
    `computed` has the files that import a module whose name they work out.
    """

    files: dict[str, Path]
    missing: list[str]
    absent: list[str]
    doubtful: list[str]
    computed: list[str]

    def own_files(self) -> dict[str, Path]:
        """Those of the files that are no part of the terminals or of the board helper."""
        return {path: file for path, file in self.files.items() if not is_ours(file)}

    def uses(self, package: str) -> bool:
        """Whether the program imports the terminals, or the board helper."""
        return any(package_of(path) == package for path in self.files)


class Import(NamedTuple):
    """A module's `name`. One that `is_guessed` may only be a name inside another module."""

    name: str
    is_guessed: bool = False
    is_caught: bool = False


def package_of(path: str) -> str:
    """The name by which a file on a board is imported, or that of its outermost package."""
    return re.split("[/.]", path.removeprefix("lib/"))[0]


def is_ours(file: Path) -> bool:
    """Whether a file belongs to this installation's terminals or board helper."""
    return any(folder / name in file.parents for name, folder in _OUR_PACKAGES.items())


def is_built_in(name: str) -> bool:
    """Whether firmware may have a module of this name."""
    return bool({name, name.removeprefix("u")} & {*_ON_EVERY_BOARD, *sys.stdlib_module_names})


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


def imports_of(file: Path, package: str = "") -> Iterator[Import]:
    """Each module that a file imports. An empty name stands for one that is worked out."""
    if file.suffix == ".mpy":  # Any of its words may be a module, of its package or not.
        for word in sorted(words_in(file)):
            if all(part.isidentifier() for part in word.split(".")):
                yield from (Import(name, True) for name in (word, f"{package}.{word}"))
        return
    nodes = list(_nodes_that_run(parse(file)))
    tries = [node for node in nodes if isinstance(node, ast.Try) and _catches_import(node)]
    caught = {inner for node in tries for inner in ast.walk(node)}
    for node in nodes:
        match node:
            case ast.Import(names=aliases):
                yield from (Import(alias.name, False, node in caught) for alias in aliases)
            case ast.ImportFrom(names=aliases, level=level):
                parts = package.split(".")
                parents = parts[: len(parts) + 1 - level] if level else []
                module = ".".join(filter(None, [*parents, node.module]))
                yield Import(module or ".", False, node in caught)
                yield from (Import(f"{module}.{alias.name}", True) for alias in aliases)
            case ast.Call(args=[first, *_]) if last_name(node.func) in IMPORT_FUNCTIONS:
                yield Import(text_of(first) or "", False, True)


def last_name(node: ast.AST) -> str:
    """The name that an expression ends with, such as `c` in `a.b.c`, or else nothing."""
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", "")


def text_of(node: ast.AST | None) -> str | None:
    """The text that an expression is, if it is written out."""
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return getattr(node, "value", None) if is_text else None


def _catches_import(node: ast.Try) -> bool:
    return any(not one.type or "ImportError" in ast.unparse(one.type) for one in node.handlers)


def _nodes_that_run(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in getattr(node, "orelse", ()) if is_for_types else ast.iter_child_nodes(node):
        yield from _nodes_that_run(child)


def modules_of(*programs: Path) -> Modules:
    """Find all that programs import, directly or not, other than the driver and the firmware.

    A module is looked for beside its program, then in a folder `lib` there, then in this project,
    and last among the application modules of release 0.2.0.
    """
    found = Modules({}, [], [], [], [])
    unread = [(program, "", program.parent) for program in programs]
    while unread:
        importer, package, beside = unread.pop()
        for wanted in imports_of(importer, package):
            # A user's copy of an old door leaves site_keys.py out if it goes without Classic keys.
            is_copy = importer.name == "door.py" and importer.parent != RELEASED_MODULES
            is_sure = not (wanted.is_guessed or (is_copy and wanted.name == "site_keys"))
            for name in _with_its_packages(wanted.name):
                path, file = _find(name, beside, may_be_released=is_sure) or ("", None)
                if file and path not in found.files and file not in programs:
                    found.files[path] = file
                    own_package = name if file.stem == "__init__" else name.rpartition(".")[0]
                    unread.append((file, own_package, beside))
            # Our own code imports only what firmware has, and mqtt_as if its settings need that.
            if is_sure and not is_ours(importer):
                _note_if_lacking(found, wanted, importer, beside)
    return Modules(dict(sorted(found.files.items())), *(sorted(set(one)) for one in found[1:]))


def _with_its_packages(module: str) -> list[str]:
    """The names "a" and "a.b" for the module "a.b". The driver is installed in another way."""
    parts = module.split(".")
    lengths = range(1, len(parts) + 1) if parts[0] not in ("", "cardwire") else ()
    return [".".join(parts[:length]) for length in lengths]


def _note_if_lacking(found: Modules, wanted: Import, importer: Path, beside: Path) -> None:
    name, outermost = wanted.name, wanted.name.partition(".")[0]
    in_firmware = {*_ON_EVERY_BOARD, *_FROM_CPYTHONS_LIBRARY}
    is_in_firmware = {outermost, outermost.removeprefix("u")} & in_firmware
    if not name:
        found.computed.append(importer.name)
    elif is_in_firmware or _find(name, beside, may_be_released=True) or _is_folder(name, beside):
        return
    elif is_built_in(outermost):
        found.doubtful.extend([] if wanted.is_caught else [name])
    else:
        (found.absent if wanted.is_caught else found.missing).append(name)


def _find(module: str, beside: Path, may_be_released: bool) -> tuple[str, Path] | None:
    """Return a module's path on a board, and its file."""
    name, outermost = module.replace(".", "/"), module.partition(".")[0]
    places = [("", beside), ("lib/", beside / "lib")]
    if IS_CHECKOUT:  # In a wheel, the folder of the driver holds all of the PC's packages.
        places.append(("lib/", LIB))
    theirs = _first_file(name, places, _FORMS)
    if outermost in _OUR_PACKAGES:
        ours = _first_file(name, [("lib/", _OUR_PACKAGES[outermost])], _SOURCE_FORMS)
        # A program may lie in a copy of this project, whose files are not the user's own.
        is_changed = theirs and not (ours and _read_alike(theirs[1], ours[1]))
        return theirs if is_changed else ours
    released = _first_file(name, [("", RELEASED_MODULES)], _SOURCE_FORMS)
    if not (released and may_be_released):
        return theirs
    # examples/door.py runs when it is imported. Whoever imports `door` means 0.2.0's.
    return theirs if theirs and theirs[1].parent.resolve() != EXAMPLES else released


def _first_file(
    name: str, places: list[tuple[str, Path]], forms: tuple[str, ...]
) -> tuple[str, Path] | None:
    paths = ((prefix, folder, name + form) for prefix, folder in places for form in forms)
    found = ((prefix + path, folder / path) for prefix, folder, path in paths)
    # On some file systems, "Display" would find the file "display.py".
    return next((one for one in found if one[1].is_file() and _is_spelt_so(one[1])), None)


def _is_spelt_so(file: Path) -> bool:
    return file.name in os.listdir(file.parent)


def _read_alike(first: Path, second: Path) -> bool:
    """Whether two source files have the same text."""
    return first.suffix == second.suffix and read(first) == read(second)


def _is_folder(module: str, beside: Path) -> bool:
    """Whether a module is a package with no __init__.py, which a board accepts."""
    parts = module.split(".")
    return all(parts) and any(one.joinpath(*parts).is_dir() for one in (beside, beside / "lib"))
