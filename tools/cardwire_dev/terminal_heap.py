"""The heap of the packed door and pile on 32-bit MicroPython, through a day of faults.

    python -m cardwire_dev.terminal_heap --mqtt-as path/to/mqtt_as

The days are those of door_heap.py. The figure is the most that is live between any two steps of
the tasks. The stand-ins for the board, for AES and for sockets are weighed first and left out. The
real board helper is added in their place.
"""

import tempfile
from contextlib import ExitStack, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

import click
from mpremote.romfs import make_romfs

from cardwire_dev import BOARDS, EXAMPLES, RELEASED_MODULES, door_heap, interpreters, programs
from cardwire_dev.far_end import FarEnd, NetworkedFarEnd
from cardwire_dev.flash import stage_mqtt_client
from cardwire_dev.fleet.servers import DatagramServer, LocalBroker, ntp_reply
from cardwire_dev.fleet.terminals import real_mqtt_as
from cardwire_dev.pack import compile_library, packed_folder
from cardwire_dev.pack.program import mentions_of
from cardwire_dev.packages import driver_files
from cardwire_terminal.settings import Settings


class Program(NamedTuple):
    """What is measured. `network` is "", "events" for the outbox and the clock, or "all"."""

    application: str
    network: str = ""
    cards: str = "aes"
    install: str = "packed"  # or "packed, in ROMFS", or "of 0.2.0"


PROGRAMS = (
    *(Program("door"), Program("pile")),
    *(Program("door", "events"), Program("door", "all"), Program("pile", "all")),
    Program("door", "all", "uid"),
    *(Program(name, "all", install="packed, in ROMFS") for name in ("door", "pile")),
    *(Program(name, install="of 0.2.0") for name in ("door", "pile")),
)

_MOUNT_ROMFS = """
import sys, vfs
vfs.mount(vfs.VfsRom(open("/lib/romfs", "rb").read()), "/image")
sys.path.insert(0, "/image")
"""
# remote_board imports the driver, which must not be weighed with the stand-ins. The driver looks
# for AES as it loads, so the stand-in for that comes before it.
_WITHOUT_DRIVER = "import sys; sys.modules['cardwire'] = sys; "
_WITH_DRIVER = """del sys.modules["cardwire"]
remote_wasm.install()
remote_board.cardwire = __import__("cardwire")
"""
_STAND_INS = ("remote_board", "remote_wasm", "remote_network")
_BOARD = BOARDS / "esp32.py"
_HOST = Path(__file__).with_name("wasm_heap.mjs")


def measure(program: Program, mqtt_as: Path | None = None) -> door_heap.Figures:
    """Play a program's day on a ZSN603. One with a network needs the folder `mqtt_as`."""
    application, reader, bus = program.application, "zsn603", "uart"
    run = door_heap._Run(application, program.cards, reader, bus, taps=2, entries=100)
    mqtt_as = mqtt_as if program.network else None
    with ExitStack() as stack:
        far_end = FarEnd()
        if program.network:
            broker = stack.enter_context(LocalBroker())
            time_server = stack.enter_context(DatagramServer(ntp_reply))
            is_full = program.network == "all"
            far_end = NetworkedFarEnd(application, broker, time_server.address, is_full)
        if program.install == "of 0.2.0":
            lib = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            compile_library(lib, driver_files(reader))
            interpreters.compile_tree(RELEASED_MODULES, lib)
        else:
            text = door_heap.settings_of(run) + far_end.settings
            settings = Settings(application, iter([text.encode()]))
            mentions = mentions_of(EXAMPLES / f"{application}.py", bus, ["clock"], settings, _BOARD)
            lib = stack.enter_context(packed_folder(reader, mentions))
        names = _STAND_INS if mqtt_as else _STAND_INS[:-1]
        for name in (*names, "remote_meter"):
            interpreters.compile_file(door_heap.ON_BOARD / f"{name}.py", lib / f"{name}.mpy", name)
        if mqtt_as:
            stage_mqtt_client(lib, mqtt_as, is_packed=True)
            (lib / "lib/mqtt_as").rename(lib / "mqtt_as")
        imports = (
            _WITHOUT_DRIVER + "import binascii, json, struct, remote_meter, " + ", ".join(names)
        )
        if "ROMFS" in program.install:
            with redirect_stdout(None):  # It would list the files.
                (lib / "romfs").write_bytes(make_romfs(str(lib), mpy_cross=False))
            imports += _MOUNT_ROMFS
        installs = _WITH_DRIVER + "".join(
            f"{name}.install(); " for name in names if "wasm" not in name
        )
        steps = [imports, installs + door_heap.program_of(run, lib)]
        line = [
            programs.require("node"),
            str(_HOST),
            str(interpreters.wasm_runtime()),
            str(lib),
            *steps,
        ]
        peak, kept = door_heap.play_day(run, line, lib, "run", far_end)
    helper = _heap_of_board_helper()
    return door_heap.Figures(peak + helper, kept + helper)


@cache
def _heap_of_board_helper() -> int:
    """What cardwire_board and a board file keep, which the stand-ins have replaced."""
    firmware = (
        "import os, sys\nclass machine: I2C = UART = Pin = 0\nsys.modules['machine'] = machine"
    )
    with tempfile.TemporaryDirectory() as scratch:
        lib = Path(scratch)
        interpreters.compile_tree(BOARDS / "cardwire_board", lib / "cardwire_board")
        interpreters.compile_file(_BOARD, lib / "cardwire_wiring.mpy", "cardwire_wiring.py")
        before, after = interpreters.heap_steps([firmware, "import cardwire_board"], path=[lib])
    return after.heap - before.heap


@click.command()
@click.option("--mqtt-as", type=Path, default=real_mqtt_as, help="The folder mqtt_as.")
def main(mqtt_as: Path | None) -> None:
    """Print each terminal's heap."""
    click.echo("\nHeap of the terminals on a ZSN603, in bytes\n")
    click.echo(
        "| Program | Cards | Network | At the peak | At the day's end |\n" + "|---" * 5 + "|"
    )
    for program in PROGRAMS:
        figures = "not measured: give MQTT_AS |"
        if mqtt_as or not program.network:
            peak, kept, _ = measure(program, mqtt_as)
            figures = f"{peak:,} | {kept:,}"
        title = f"The {program.application}, {program.install}"
        click.echo(f"| {title} | {program.cards} | {program.network or 'none'} | {figures} |")


if __name__ == "__main__":
    main()
