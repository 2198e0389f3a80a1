"""Turns the driver into one module that holds what one program needs.

program.py finds the names that the program mentions, and doubts.py the places where that is not
enough. source.py reads the driver's modules, and takes out what only people and type checkers
need. reach.py decides which definitions are kept, and merge.py writes them as one module. For a
board that has to compile that module itself, parts.py cuts it into several files.

If the program uses cardwire_terminal, that is packed first in the same way. What is left of it then
counts as part of the program.
"""

import ast
import copy
import shutil
import tempfile
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cardwire_install import LIB
from cardwire_install.imports import TERMINALS
from cardwire_install.mpy import compile_file, intern_texts, read_tables

from .mentions import Mentions
from .merge import merged_source
from .parts import PARTS_SUFFIX, write_in_parts
from .reach import PACKED_APART, Reach
from .source import library_text

PACKED_MODULES = ("cardwire", TERMINALS, *PACKED_APART.values())
# Each file and folder that packing can write.
PACKED_NAMES = [name + form for name in PACKED_MODULES for form in (".mpy", ".py", PARTS_SUFFIX)]

# A board keeps its names in pools, each twice as large as the last. A seventh would take 9 kB.
_NAMES_IN_SIX_POOLS = 1260


def pack(folder: Path, reader: str, mentions: Mentions, *, compiled: bool = True) -> str:
    """Write `cardwire.py` into a folder, with `cardwire.mpy` or, if not `compiled`, with its parts.

    A program that uses the terminals gets `cardwire_terminal` too. Return what was kept, in words.
    """
    folder.mkdir(parents=True, exist_ok=True)
    clear_packed(folder)
    optimize = 2 if compiled else None
    if mentions.uses(TERMINALS):
        # A terminal logs its faults without tracebacks, so line numbers would only cost heap.
        optimize = 3 if compiled else None
        source = merged_source(Reach(reader, mentions, TERMINALS), for_compiling=compiled)
        _write(folder / f"{TERMINALS}.py", source, optimize)
        for module, name in PACKED_APART.items():
            if f"from {name} import" in source:
                text = library_text(module, LIB / f"{module.replace('.', '/')}.py")
                _write(folder / f"{name}.py", text, optimize)
        mentions = copy.deepcopy(mentions)
        mentions.read_terminals(ast.parse(source))
    reach = Reach(reader, mentions)
    description = _describe(reach)
    _write(folder / "cardwire.py", merged_source(reach, for_compiling=compiled), optimize)
    if compiled and mentions.uses(TERMINALS):
        _intern_while_it_pays(folder, len(mentions.variables))
    return description


def clear_packed(folder: Path) -> None:
    """Remove what an earlier packing has written to a folder."""
    for stale in (folder / name for name in PACKED_NAMES):
        if stale.is_dir():
            shutil.rmtree(stale)
        stale.unlink(missing_ok=True)


def remove_sources(folder: Path) -> None:
    """Leave only the compiled files, because MicroPython would import a source in their place."""
    for source in list(folder.glob("*.py")):
        source.unlink()


def _intern_while_it_pays(folder: Path, programs_names: int) -> None:
    """Intern as many of a terminal's texts as fit into the table that its names need anyway."""
    files = [file for name in PACKED_MODULES if (file := folder / f"{name}.mpy").exists()]
    tables = [read_tables(file.read_bytes()) for file in files]
    names = {name for table in tables for name in table.names}
    texts = dict.fromkeys(text for table in tables[:2] for text in table.texts if text not in names)
    # An ESP32 has more of these names built in than the board helper and mqtt_as add.
    room = _NAMES_IN_SIX_POOLS - len(names) - programs_names
    for file in files[:2]:  # The other files are unloaded, and their texts with them.
        intern_texts(file, {*names, *list(texts)[:room]} if room >= 0 else None)


def _write(file: Path, source: str, optimize: int | None) -> None:
    if optimize is None:
        write_in_parts(file, source)
    else:
        file.write_bytes(source.encode())
        compile_file(file, file.with_suffix(".mpy"), file.name, optimize=optimize)


def _describe(reach: Reach) -> str:
    """The public names that were kept, each class with its calls, and a count of the rest."""
    public = {symbol for shown in reach.shown.values() for symbol in shown.values() if symbol.name}
    rows, names, inner = [], [], 0
    for symbol in sorted(symbol for symbol in reach.kept if not reach.is_foreign(symbol)):
        module = reach.modules[symbol.module]
        members = getattr(module.definitions[symbol.name], "body", [])
        calls = [member.name for member in members if member in module.source.operations]
        if calls:
            owner = "Reader" if symbol.name == "Methods" else symbol.name.lstrip("_")
            rows.append(f"{owner}: {', '.join(calls)}")
        elif symbol in public:
            names.append(symbol.name)
        else:
            inner += 1
    rows += [", ".join(names), f"{inner} classes, functions and tables that these need"]
    return "\n".join(
        textwrap.fill(row, 100, initial_indent="  ", subsequent_indent="    ") for row in rows
    )


@contextmanager
def packed_folder(reader: str, mentions: Mentions, *, compiled: bool = True) -> Iterator[Path]:
    """A scratch folder from which the packed driver can be imported."""
    with tempfile.TemporaryDirectory() as scratch:
        pack(Path(scratch), reader, mentions, compiled=compiled)
        if compiled:
            remove_sources(Path(scratch))
        yield Path(scratch)


def simplify_library(folder: Path, files: Iterable[str]) -> None:
    """Write files of lib/ with their constants folded, and with nothing dropped that runs."""
    for name in files:
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(library_text(module, LIB / name).encode())


def compile_library(folder: Path, files: list[str]) -> None:
    """Simplify files of lib/ in that way, and compile them one by one."""
    with tempfile.TemporaryDirectory() as scratch:
        simplify_library(Path(scratch), files)
        for name in files:
            compile_file(Path(scratch, name), (folder / name).with_suffix(".mpy"), name)
