"""`make pack`: turns the driver into one module that holds what one program needs.

program.py finds the names that the program mentions. source.py reads the driver's modules, and
takes out what only people and type checkers need. reach.py decides which definitions are kept, and
merge.py writes them as one module.
"""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from cardwire_dev import LIB
from cardwire_dev.interpreters import compile_file

from .merge import merged_source
from .program import Mentions
from .reach import Reach
from .source import library_text


def pack(folder: Path, reader: str, mentions: Mentions, *, compiled: bool = True) -> Reach:
    """Write `cardwire.py` and, if it is to be `compiled`, `cardwire.mpy` into a folder."""
    reach = Reach(reader, mentions)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "cardwire.py").write_bytes(merged_source(reach, for_compiling=compiled).encode())
    if compiled:
        compile_file(folder / "cardwire.py", folder / "cardwire.mpy", "cardwire.py")
    return reach


def pack_for_import(folder: Path, reader: str, mentions: Mentions) -> None:
    """Write only `cardwire.mpy`, since MicroPython would import the source in its place."""
    pack(folder, reader, mentions)
    (folder / "cardwire.py").unlink()


def compile_library(folder: Path, files: Iterable[str]) -> None:
    """Compile files of lib/ one by one, with their constants folded and with nothing dropped."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in files:
            module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            simplified = Path(scratch, "module.py")
            simplified.write_text(library_text(module, LIB / name), encoding="utf-8")
            compile_file(simplified, (folder / name).with_suffix(".mpy"), name)
