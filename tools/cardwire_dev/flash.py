"""`make flash`: puts one reader's driver, a board file and an example on a board."""

import ast
import codecs
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click

import cardwire
from cardwire_dev import BOARDS, EXAMPLES, LIB
from cardwire_dev.interpreters import compile_file
from cardwire_dev.on_board import make_room
from cardwire_dev.packages import driver_files

BUSES = {name: getattr(cardwire, kind).dialect.BUSES for name, kind in cardwire.READERS.items()}

# Replaced whole, since a .py left by mip would hide the new .mpy.
_OWN_FOLDERS = ("lib/cardwire", "lib/cardwire_board")
_MPREMOTE_TIMEOUT_S = 600
_CHECK_FIRMWARE = """
import sys
if getattr(sys.implementation, "_mpy", 0) & 0xFF != 6 or sys.implementation.name != "micropython":
    raise OSError("this firmware cannot load these .mpy files: see docs/install.md")
"""


def is_circuitpython(board: Path) -> bool:
    """Whether a board file is for CircuitPython, whose pins come from its `board` module."""
    return "board" in _imports(board)


def stage(folder: Path, board: Path, reader: str, bus: str, example: Path) -> None:
    """Lay out in `folder` what goes on the board."""
    circuitpython = is_circuitpython(board)
    sources = {name: LIB / name for name in driver_files(reader)}
    for part in ("__init__.py", "_busio.py" if circuitpython else "_machine.py"):
        sources[f"cardwire_board/{part}"] = BOARDS / "cardwire_board" / part
    for name, source in sources.items():
        target = folder / "lib" / name
        if circuitpython:  # Its .mpy format is not MicroPython's.
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
        else:
            compile_file(source, target.with_suffix(".mpy"), name)
    (folder / "lib/cardwire_wiring.py").write_bytes(_wiring(board, READER=reader, BUS=bus))
    programs = {module.name: module for module in _neighbours_imported(example)}
    programs["code.py" if circuitpython else "main.py"] = example
    for name, source in programs.items():
        (folder / name).write_bytes(_read(source).encode())


def copy_to_board(folder: Path, port: str) -> None:
    """Copy a staged folder to a MicroPython board."""
    script = [_CHECK_FIRMWARE, Path(make_room.__file__).read_text()]
    script += [f"remove({name!r})" for name in _OWN_FOLDERS]
    script += [f"set_aside({name!r}, {data!r})" for name, data in _editable_files(folder).items()]
    copy = ["cp", "-r", *sorted(item.name for item in folder.iterdir()), ":."]
    command = [sys.executable, "-m", "mpremote", "connect", port, "exec", "\n".join(script), "+"]
    if subprocess.run(command + copy, cwd=folder, timeout=_MPREMOTE_TIMEOUT_S).returncode:
        raise click.ClickException(
            "mpremote failed (see above). Check the cable and PORT, and close any program that "
            "holds the port."
        )


def copy_to_drive(folder: Path, drive: Path) -> None:
    """Copy a staged folder to a CircuitPython board's drive."""
    if not (drive / "boot_out.txt").is_file():
        raise click.ClickException(f"{drive} has no boot_out.txt, so it is no CIRCUITPY drive")
    for name in _OWN_FOLDERS:
        make_room.remove(str(drive / name))
    for name, data in _editable_files(folder).items():
        make_room.set_aside(str(drive / name), data)
    # code.py goes last, since the board starts it as soon as it changes.
    for source in sorted(folder.rglob("*.py"), key=lambda file: file.name == "code.py"):
        target = drive / source.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)


def _neighbours_imported(program: Path) -> set[Path]:
    """The files beside a program that it imports, directly or through one another."""
    found, unread = {program}, [program]
    while unread:
        for name in _imports(unread.pop()):
            module = program.with_name(f"{name}.py")
            if module.is_file() and module not in found:
                found.add(module)
                unread.append(module)
    return found - {program}


def _imports(file: Path) -> set[str]:
    """The modules that a file imports. A file that is not Python is refused here."""
    try:
        nodes = list(ast.walk(ast.parse(_read(file), file.name)))
    except SyntaxError as error:
        raise click.ClickException(f"{file}, line {error.lineno}: {error.msg}") from None
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return names | {node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)}


def _read(file: Path) -> str:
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


def _editable_files(folder: Path) -> dict[str, bytes]:
    files = [folder / "lib/cardwire_wiring.py", *folder.glob("*.py")]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def _wiring(board: Path, **settings: str) -> bytes:
    text = _read(board)
    for name, value in settings.items():
        text, count = re.subn(rf"^{name} *=.*", f'{name} = "{value}"', text, flags=re.MULTILINE)
        if not count:
            raise click.ClickException(f"{board} has no line `{name} = ...`; see docs/boards.md")
    return text.encode()


def _choose(setting: str, value: str, folder: Path) -> Path:
    """One of the project's files by its name, or the user's own by its path."""
    files = {file.stem: file for file in sorted(folder.glob("*.py"))}
    chosen = files.get(value.replace("-", "_"), Path(value))
    if not chosen.is_file():
        raise click.ClickException(f"{setting} must be a .py file or one of: {', '.join(files)}")
    return chosen


@click.command()
@click.option("--board", default="", help="A name in boards/, or your own board file.")
@click.option("--reader", default="", help="The module.")
@click.option("--bus", default="uart", help="uart, i2c or rs485.")
@click.option("--example", default="read_write", help="A name in examples/, or your own program.")
@click.option("--port", default="auto", help="The serial port of a MicroPython board.")
@click.option("--drive", type=Path, help="The CIRCUITPY drive of a CircuitPython board.")
def main(board: str, reader: str, bus: str, example: str, port: str, drive: Path | None) -> None:
    """Install the driver for one reader, a board file and a program that starts at reset."""
    board_file = _choose("BOARD", board, BOARDS)
    program = _choose("EXAMPLE", example, EXAMPLES)
    if reader not in BUSES:
        raise click.ClickException(f"READER must be one of: {', '.join(BUSES)}")
    if bus not in BUSES[reader]:
        raise click.ClickException(f"BUS must be {' or '.join(BUSES[reader])} for the {reader}")
    if is_circuitpython(board_file) != (drive is not None):
        raise click.ClickException(
            "a CircuitPython board needs DRIVE=path/to/CIRCUITPY, and no other board takes it"
        )
    with tempfile.TemporaryDirectory() as scratch:
        stage(Path(scratch), board_file, reader, bus, program)
        if drive:
            copy_to_drive(Path(scratch), drive)
            click.echo(f"Installed. Open the board's serial console to watch {program.name} run.")
        else:
            copy_to_board(Path(scratch), port)
            click.echo(f"Installed. To watch {program.name} run, start this and press Ctrl-D:")
            click.echo(f"  .venv/bin/mpremote connect {port} repl")


if __name__ == "__main__":
    main()
