"""`make flash`: puts one reader's driver, a board file and a program on a board."""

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
from cardwire_dev.pack import compile_library, pack
from cardwire_dev.pack.mqtt_client import compile_mqtt_client
from cardwire_dev.pack.program import Mentions, mentions_of
from cardwire_dev.packages import driver_files
from cardwire_dev.settings import check_reader, choose_file, names_in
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
        raise click.ClickException(
            f"{program.name} needs {', '.join(missing)}, which was not found. Put it beside the "
            f"program, or add ON_BOARD={missing[0].split('.')[0]} if the board has it already."
        )
    circuitpython = is_circuitpython(board)
    lib = folder / "lib"
    own = {
        f"cardwire_board/{part}": BOARDS / "cardwire_board" / part
        for part in ("__init__.py", "_busio.py" if circuitpython else "_machine.py")
    }
    if packed:
        for file in packed.parent.glob(f"cardwire*{packed.suffix}"):
            _write(lib / file.name, file.read_bytes())
    elif circuitpython:
        own |= {name: LIB / name for name in driver_files(reader)}
    else:
        compile_library(lib, driver_files(reader))
    for path, source in modules.files.items():
        if LIB in source.parents:
            if circuitpython and not packed:
                own[path.removeprefix("lib/")] = source
            elif not packed:
                compile_library(lib, [path.removeprefix("lib/")])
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
        raise click.ClickException("MQTT_AS must be the folder mqtt_as of micropython-mqtt")
    compile_mqtt_client(file, folder / "lib/mqtt_as/__init__.mpy", is_packed)


def copy_to_board(folder: Path, port: str) -> None:
    """Copy a staged folder to a MicroPython board."""
    script = [_CHECK_FIRMWARE, Path(make_room.__file__).read_text()]
    script += [f"remove({name!r})" for name in _OWN_PATHS]
    if (folder / "lib/mqtt_as/__init__.mpy").exists():
        script += ["remove('lib/mqtt_as/__init__.py')"]
    script += [f"set_aside({name!r}, {data!r})" for name, data in _editable_files(folder).items()]
    copy = ["cp", "-r", *sorted(item.name for item in folder.iterdir()), ":."]
    _mpremote(port, "exec", "\n".join(script), "+", *copy, cwd=folder)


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
        raise click.ClickException("this firmware has no ROMFS, so leave ROMFS=1 out")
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
        click.echo("This firmware has a ROMFS. With PACK=1 ROMFS=1 the driver takes less heap.")


def _mpremote(port: str, *words: str, cwd: Path | None = None, capture: bool = False) -> str:
    command = [sys.executable, "-m", "mpremote", "connect", port, *words]
    output = subprocess.PIPE if capture else None
    done = subprocess.run(command, cwd=cwd, stdout=output, text=True, timeout=_MPREMOTE_TIMEOUT_S)
    if done.returncode:
        click.echo(done.stdout or "", nl=False)
        raise click.ClickException(
            "mpremote failed (see above). Check the cable and PORT, and close any program that "
            "holds the port."
        )
    return done.stdout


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


def _check_network(
    settings: Settings | None, is_drive: bool, mqtt_as: Path | None, on_board: list[str]
) -> None:
    if settings and settings.wifi and is_drive:
        raise click.ClickException("the network needs MicroPython, so leave wifi out")
    if settings and settings.broker and not (mqtt_as or "mqtt_as" in on_board):
        raise click.ClickException(
            "a broker needs the library mqtt_as. Add MQTT_AS=path/to/mqtt_as, or "
            "ON_BOARD=mqtt_as if the board has it already. See docs/terminals/fleet.md."
        )


def _pack(mentions: Mentions, reader: str, output: Path, compiled: bool) -> Path:
    pack(output, reader, mentions, compiled=compiled)
    for warning in mentions.warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo(f"Packed. A traceback's lines in cardwire.py are those of {output / 'cardwire.py'}.")
    return output / ("cardwire.mpy" if compiled else "cardwire.py")


@click.command()
@click.option("--board", default="", help="A name in boards/, or your own board file.")
@click.option("--reader", default="", help="The module.")
@click.option("--bus", default="uart", help="uart, i2c or rs485.")
@click.option("--example", default="read_write", help="A name in examples/, or your own program.")
@click.option("--port", default="auto", help="The serial port of a MicroPython board.")
@click.option("--drive", type=Path, help="The CIRCUITPY drive of a CircuitPython board.")
@click.option("--pack", "is_packed", type=bool, default=False, help="1 packs the driver.")
@click.option("--keep", default="", help="Names that the program works out as it runs.")
@click.option("--romfs", type=bool, default=False, help="1 puts the packed driver in the ROMFS.")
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
    is_packed: bool,
    keep: str,
    romfs: bool,
    settings_file: Path | None,
    mqtt_as: Path | None,
    on_board: str,
    output: Path,
) -> None:
    """Install the driver for one reader, a board file and a program that starts at reset."""
    board_file = choose_file("BOARD", board, BOARDS)
    program = choose_file("EXAMPLE", example, EXAMPLES)
    check_reader(reader, bus)
    if is_circuitpython(board_file) != (drive is not None):
        raise click.ClickException(
            "a CircuitPython board needs DRIVE=path/to/CIRCUITPY, and no other board takes it"
        )
    if romfs and (drive or not is_packed):
        raise click.ClickException("ROMFS=1 needs PACK=1, and a MicroPython board")
    settings = settings_for(program, settings_file)
    _check_network(settings, bool(drive), mqtt_as, names_in(on_board))
    packed = None
    if is_packed:
        mentions = mentions_of(program, bus, names_in(keep), settings, board_file)
        packed = _pack(mentions, reader, output, not drive)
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
        if drive:
            copy_to_drive(Path(scratch), drive)
            click.echo(f"Installed. Open the board's serial console to watch {program.name} run.")
        else:
            _install(Path(scratch), port, romfs)
            click.echo(f"Installed. To watch {program.name} run, start this and press Ctrl-D:")
            click.echo(f"  .venv/bin/mpremote connect {port} repl")


if __name__ == "__main__":
    main()
