"""Puts one reader's driver, a board file and a program on a board.

Users run this as `make flash` or, on any system, as `python -m cardwire_dev.flash`. So a message
that names an option gives both of its spellings.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import click

from cardwire_dev import BOARDS, BUILD, EXAMPLES, LIB, RELEASED_MODULES, imports
from cardwire_dev.interpreters import compile_file
from cardwire_dev.on_board import make_room
from cardwire_dev.pack import compile_library, pack, simplify_library
from cardwire_dev.pack.mqtt_client import compile_mqtt_client
from cardwire_dev.pack.program import Mentions, mentions_of
from cardwire_dev.packages import driver_files
from cardwire_dev.settings import BUSES, check_reader, choose_file, names_in
from cardwire_dev.terminal_settings import settings_for
from cardwire_terminal.settings import SETTINGS_FILE, Settings

# These are removed first, since an older form of any of them would hide the new one.
_OWN_PATHS = (
    "lib/cardwire",
    "lib/cardwire.mpy",
    "lib/cardwire.py",
    "lib/cardwire_board",
    "lib/cardwire_terminal",
    "lib/cardwire_terminal.mpy",
    "lib/cardwire_terminal.py",
    "lib/cardwire_settings.mpy",
    "lib/cardwire_settings.py",
)
_PACKED = ("lib/cardwire.mpy", "lib/cardwire_terminal.mpy", "lib/cardwire_settings.mpy")
_MPREMOTE_TIMEOUT_S = 600
_CHECK_FIRMWARE = """
import sys
if getattr(sys.implementation, "_mpy", 0) & 0xFF != 6 or sys.implementation.name != "micropython":
    raise OSError("this firmware cannot load these .mpy files: see docs/install.md")
"""
_LIST_ROMFS = """
import os
def show(folder):
    for name, kind, *_ in os.ilistdir("/rom/" + folder):
        show(folder + name + "/") if kind == 0x4000 else print("romfs holds " + folder + name)
try:
    import vfs
    if vfs.rom_ioctl(1) > 0:
        print("romfs exists")
        show("")
except (ImportError, AttributeError, OSError):
    pass
"""


def is_circuitpython(board: Path) -> bool:
    """Whether a board file is for CircuitPython, whose pins come from its `board` module."""
    return ("board", True) in imports.imports_of(board)


def stage(
    folder: Path,
    board: Path,
    reader: str,
    bus: str,
    program: Path,
    packed: Path | None = None,
    on_board: Iterable[str] = (),
) -> None:
    """Lay out in `folder` what goes on the board: with the library, or with a `packed` file.

    Refuse a program that imports a module which is neither found nor said to be `on_board`.
    """
    modules = imports.modules_of(program)
    if missing := [name for name in modules.missing if name.split(".")[0] not in on_board]:
        name = missing[0].split(".")[0]
        raise click.ClickException(
            f"{program.name} needs {', '.join(missing)}, which was not found. Put it beside the "
            f"program. If the board has it already, add --on-board {name} (ON_BOARD= with make)."
        )
    circuitpython = is_circuitpython(board)
    write_library = simplify_library if circuitpython else compile_library
    lib = folder / "lib"
    own = {
        f"cardwire_board/{part}": BOARDS / "cardwire_board" / part
        for part in ("__init__.py", "_busio.py" if circuitpython else "_machine.py")
    }
    if packed:
        for file in packed.parent.glob(f"cardwire*{packed.suffix}"):
            _write(lib / file.name, file.read_bytes())
    else:
        write_library(lib, driver_files(reader))
    for path, source in modules.files.items():
        if LIB in source.parents:
            if not packed:
                write_library(lib, [path.removeprefix("lib/")])
        elif not path.startswith("lib/cardwire_board/"):
            _write(folder / path, imports.read(source).encode())
    for name, source in own.items():
        if circuitpython:  # Its .mpy format is not MicroPython's.
            _write(lib / name, source.read_bytes())
        else:
            compile_file(source, (lib / name).with_suffix(".mpy"), name)
    _write(lib / "cardwire_wiring.py", _wiring(board, READER=reader, BUS=bus))
    _write(folder / ("code.py" if circuitpython else "main.py"), imports.read(program).encode())


def stage_settings(folder: Path, file: Path) -> None:
    """Add a terminal's settings to a staged folder."""
    _write(folder / SETTINGS_FILE, file.read_bytes())


def stage_mqtt_client(folder: Path, source: Path, is_packed: bool) -> None:
    """Add mqtt_as, compiled. A board that compiled it itself would run out of heap."""
    file = source / "__init__.py" if source.is_dir() else source
    if not file.is_file() or "class MQTTClient" not in imports.read(file):
        raise click.ClickException(f"{source} is not the folder mqtt_as of micropython-mqtt")
    compile_mqtt_client(file, folder / "lib/mqtt_as/__init__.mpy", is_packed)


def copy_to_board(folder: Path, port: str) -> None:
    """Copy a staged folder to a MicroPython board."""
    script = [_CHECK_FIRMWARE, Path(make_room.__file__).read_text("utf-8")]
    script += [f"remove({name!r})" for name in _OWN_PATHS]
    if (folder / "lib/mqtt_as/__init__.mpy").exists():
        script += ["remove('lib/mqtt_as/__init__.py')"]
    script += [f"set_aside({name!r}, {data!r})" for name, data in _editable_files(folder).items()]
    copy = ["cp", "-r", *sorted(item.name for item in folder.iterdir()), ":."]
    # The script holds the user's whole program, which may be too long for a command line.
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "prepare.py")
        _write(file, "\n".join(script).encode())
        _mpremote(port, "run", str(file), "+", *copy, cwd=folder)


def copy_to_drive(folder: Path, drive: Path) -> None:
    """Copy a staged folder to a CircuitPython board's drive."""
    if not (drive / "boot_out.txt").is_file():
        raise click.ClickException(f"{drive} has no boot_out.txt, so it is no CIRCUITPY drive")
    for name in _OWN_PATHS:
        make_room.remove(str(drive / name))
    for name, data in _editable_files(folder).items():
        make_room.set_aside(str(drive / name), data)
    # code.py goes last, since the board starts it as soon as it changes.
    files = [file for file in folder.rglob("*") if file.is_file()]
    for source in sorted(files, key=lambda file: file.name == "code.py"):
        _write(drive / source.relative_to(folder), source.read_bytes())


def _install(folder: Path, port: str, in_romfs: bool) -> None:
    """Copy a staged folder to a board. A driver in its ROMFS would hide any other, so that goes."""
    answer = _mpremote(port, "exec", _LIST_ROMFS, capture=True)
    has_romfs = "romfs exists" in answer
    held = re.findall(r"romfs holds ([^\r\n]+)", answer)
    if in_romfs and not has_romfs:
        raise click.ClickException("this firmware has no ROMFS, so install without that option")
    is_rewritten = in_romfs or any(re.match(r"(lib/)?cardwire[./]", name) for name in held)
    if is_rewritten and (others := [name for name in held if name not in _PACKED]):
        raise click.ClickException(
            f"the ROMFS has to be written anew, which would erase {', '.join(others)}; if you do "
            "not need that, deploy an empty folder with `mpremote romfs deploy` first"
        )
    with tempfile.TemporaryDirectory() as image:
        if in_romfs:
            Path(image, "lib").mkdir()
            for name in _PACKED:
                if (folder / name).exists():
                    shutil.move(folder / name, Path(image, name))
        if is_rewritten:  # This comes first, so that a failure leaves the old driver in place.
            _mpremote(port, "exec", _CHECK_FIRMWARE, "+", "romfs", "--no-mpy", "deploy", image)
        copy_to_board(folder, port)
    if has_romfs and not in_romfs:
        click.echo(
            "This firmware has a ROMFS, where the driver takes less heap. To use it, add "
            "--pack yes --romfs yes (PACK=1 ROMFS=1 with make)."
        )


def _mpremote(port: str, *words: str, cwd: Path | None = None, capture: bool = False) -> str:
    command = [sys.executable, "-m", "mpremote", "connect", port, *words]
    output = subprocess.PIPE if capture else None
    done = subprocess.run(command, cwd=cwd, stdout=output, timeout=_MPREMOTE_TIMEOUT_S)
    answer = done.stdout.decode(errors="replace") if capture else ""
    if done.returncode:
        click.echo(answer, nl=False)
        raise click.ClickException(
            "mpremote failed (see above). Check the cable and the port's name, and close any "
            "program that holds the port, such as Thonny."
        )
    return answer


def _mpremote_command() -> str:
    """What the user types to start mpremote. Under make, its folder is not on the PATH."""
    return "mpremote" if shutil.which("mpremote") else f"{sys.executable} -m mpremote"


def _write(file: Path, data: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(data)


def _editable_files(folder: Path) -> dict[str, bytes]:
    """The files that a user may have changed on the board."""
    editable = [*folder.rglob("*.py"), *folder.glob(SETTINGS_FILE)]
    files = {file.relative_to(folder).as_posix(): file for file in editable}
    return {
        name: file.read_bytes()
        for name, file in files.items()
        if "/".join(name.split("/")[:2]) not in _OWN_PATHS
    }


def _wiring(board: Path, **settings: str) -> bytes:
    text = imports.read(board)
    for name, value in settings.items():
        text, count = re.subn(rf"^{name} *=.*", f'{name} = "{value}"', text, flags=re.MULTILINE)
        if not count:
            raise click.ClickException(f"{board} has no line `{name} = ...`; see docs/boards.md")
    return text.encode()


def _check_destination(
    circuitpython: bool, port: str, drive: Path | None, folder: Path | None
) -> None:
    if folder and (drive or port != "auto"):
        raise click.ClickException("give only one of a port, a drive and a folder")
    # Files that an earlier run left there could hide the new ones on the board.
    if folder and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise click.ClickException(f"{folder} is not an empty folder. Delete it, or name another.")
    if not folder and circuitpython != (drive is not None):
        raise click.ClickException(
            "a CircuitPython board needs --drive path/to/CIRCUITPY (DRIVE= with make), and no "
            "other board takes it"
        )


def _copy_to_folder(staged: Path, folder: Path) -> None:
    try:
        shutil.copytree(staged, folder, dirs_exist_ok=True)
    except OSError as error:
        raise click.ClickException(f"{folder} could not be written: {error}") from None
    names = ", ".join(sorted(item.name for item in folder.iterdir()))
    click.echo(f"Wrote these to the folder {folder}: {names}")
    click.echo("Before you upload them, delete any old cardwire files from the board's lib folder.")


def _check_network(
    settings: Settings | None, circuitpython: bool, mqtt_as: Path | None, on_board: list[str]
) -> None:
    if settings and settings.wifi and circuitpython:
        raise click.ClickException("the network needs MicroPython, so leave wifi out")
    if settings and settings.broker and not (mqtt_as or "mqtt_as" in on_board):
        raise click.ClickException(
            "a broker needs the library mqtt_as. Add --mqtt-as path/to/mqtt_as (MQTT_AS= with "
            "make). If the board has it already, add --on-board mqtt_as (ON_BOARD= with make). "
            "See docs/terminals/fleet.md."
        )


def _pack(mentions: Mentions, reader: str, output: Path, compiled: bool) -> Path:
    pack(output, reader, mentions, compiled=compiled)
    for warning in mentions.warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo(f"Packed. A traceback's lines in cardwire.py are those of {output / 'cardwire.py'}.")
    return output / ("cardwire.mpy" if compiled else "cardwire.py")


@click.command()
@click.option("--board", default="", help="A name in boards/, or your own board file.")
@click.option("--reader", default="", help=f"One of: {', '.join(BUSES)}.")
@click.option("--bus", default="uart", help="uart, i2c or rs485.")
@click.option("--example", default="read_write", help="A name in examples/, or your own program.")
@click.option("--port", default="auto", help="The board's port, such as COM3 or /dev/ttyACM0.")
@click.option("--drive", type=Path, help="The CIRCUITPY drive of a CircuitPython board.")
@click.option("--folder", type=Path, help="A new folder to write the files to, for Thonny.")
@click.option("--pack", "is_packed", type=bool, default=False, help="yes packs the driver.")
@click.option("--keep", default="", help="Names that the program works out as it runs.")
@click.option("--romfs", type=bool, default=False, help="yes puts the packed driver in the ROMFS.")
@click.option("--settings", "settings_file", type=Path, help="A terminal's settings.")
@click.option("--mqtt-as", type=Path, help="The folder of the MQTT client mqtt_as.")
@click.option("--on-board", default="", help="Modules that the board has already.")
@click.option("--output", type=Path, default=BUILD / "pack", help="Where the packed files stay.")
def main(
    board: str,
    reader: str,
    bus: str,
    example: str,
    port: str,
    drive: Path | None,
    folder: Path | None,
    is_packed: bool,
    keep: str,
    romfs: bool,
    settings_file: Path | None,
    mqtt_as: Path | None,
    on_board: str,
    output: Path,
) -> None:
    """Install the driver for one reader, a board file and a program that starts at reset."""
    board_file = choose_file("board", board, BOARDS)
    program = choose_file("example", example, EXAMPLES)
    check_reader(reader, bus)
    circuitpython = is_circuitpython(board_file)
    _check_destination(circuitpython, port, drive, folder)
    if romfs and (drive or folder or not is_packed):
        raise click.ClickException(
            "a ROMFS needs --pack yes (PACK=1 with make), and a MicroPython board on a port"
        )
    settings = settings_for(program, settings_file)
    _check_network(settings, circuitpython, mqtt_as, names_in(on_board))
    packed = None
    if is_packed:
        mentions = mentions_of(program, bus, names_in(keep), settings, board_file)
        packed = _pack(mentions, reader, output, not circuitpython)
    if any(RELEASED_MODULES in file.parents for file in imports.modules_of(program).files.values()):
        click.echo(
            "This program gets the modules of 0.2.0's examples. See docs/terminals/upgrading.md."
        )
    with tempfile.TemporaryDirectory() as scratch:
        stage(Path(scratch), board_file, reader, bus, program, packed, names_in(on_board))
        if settings_file:
            stage_settings(Path(scratch), settings_file)
        if mqtt_as:
            stage_mqtt_client(Path(scratch), mqtt_as, is_packed)
        if folder:
            _copy_to_folder(Path(scratch), folder)
        elif drive:
            copy_to_drive(Path(scratch), drive)
            click.echo(f"Installed. Open the board's serial console to watch {program.name} run.")
        else:
            _install(Path(scratch), port, romfs)
            click.echo(f"Installed. To watch {program.name} run, start this and press Ctrl-D:")
            click.echo(f"  {_mpremote_command()} connect {port} repl")


if __name__ == "__main__":
    main()
