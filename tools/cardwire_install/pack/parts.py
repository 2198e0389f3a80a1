"""Cuts a packed module into parts, for a board that has to compile it.

A board holds the syntax tree of a whole file while it compiles that file. For a packed driver, the
tree is larger than a Pico's heap. The parts run one after another in the module's own namespace, so
together they do exactly what the one file does.
"""

import ast
from collections.abc import Iterator
from pathlib import Path

PARTS_SUFFIX = "_parts"  # The parts of cardwire.py are in the folder cardwire_parts.

_PART_BYTES = 4000  # A class is never cut, so a part may be larger.
_LOADER = """\
{heading}
# Its code is in the folder {folder}, because a board cannot compile all of it at once.
try:
    _compile = compile
except NameError:  # before CircuitPython 9, where a traceback then names no part
    _compile = lambda source, *names: source
for _part in range({count}):
    _part = "%s{suffix}/%d.py" % (__file__[:-3], _part + 1)
    with open(_part, "rb") as _file:
        exec(_compile(_file.read(), _part, "exec"))
del _compile, _part, _file
"""


def write_in_parts(file: Path, source: str) -> None:
    """Write a module's statements into a folder beside `file`, and make `file` run them."""
    folder = file.with_name(file.stem + PARTS_SUFFIX)
    folder.mkdir()
    heading, _, statements = source.partition("\n")
    parts = list(_parts_of(statements))
    for number, part in enumerate(parts, 1):
        (folder / f"{number}.py").write_bytes(part.encode())
    loader = _LOADER.format(
        heading=heading, folder=folder.name, count=len(parts), suffix=PARTS_SUFFIX
    )
    file.write_bytes(loader.encode())


def _parts_of(source: str) -> Iterator[str]:
    lines, part, start = source.split("\n"), "", 0
    for statement in ast.parse(source).body:
        text = "\n".join(lines[start : statement.end_lineno]) + "\n"
        start = statement.end_lineno or start
        if part and len(part) + len(text) > _PART_BYTES:
            yield part
            part = ""
        part += text
    yield part
