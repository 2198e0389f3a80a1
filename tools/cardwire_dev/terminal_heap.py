"""The heap of the packed door and pile on 32-bit MicroPython, through a day of faults.

    python -m cardwire_dev.terminal_heap --mqtt-as path/to/mqtt_as

The days are those of door_heap.py. The figure is the most that is live between any two steps of
the tasks. The stand-ins for the board, for AES and for sockets are weighed first and left out. The
real board helper is added in their place.
"""

import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import click

from cardwire_dev import BOARDS, EXAMPLES, RELEASED_MODULES, door_heap, interpreters, programs
from cardwire_dev.far_end import FarEnd, NetworkedFarEnd
from cardwire_dev.flash import stage_mqtt_client
from cardwire_dev.fleet.servers import DatagramServer, LocalBroker, ntp_reply
from cardwire_dev.fleet.terminals import real_mqtt_as
from cardwire_dev.pack import compile_library, packed_folder
from cardwire_dev.pack.program import mentions_of
from cardwire_dev.packages import driver_files
from cardwire_terminal.settings import Settings

# The most that each may take, in kB, by application and whether it has MQTT.
BUDGETS_KB = {("door", False): 85, ("pile", False): 100, ("door", True): 100, ("pile", True): 112}

_STAND_INS = ("remote_board", "remote_wasm", "remote_network")
_BOARD = BOARDS / "esp32.py"
_HOST = Path(__file__).with_name("wasm_heap.mjs")


def measure(
    application: str,
    mqtt_as: Path | None = None,
    reader: str = "zsn603",
    bus: str = "uart",
    is_released: bool = False,
) -> door_heap.Figures:
    """Play a day with AES cards: with a network if `mqtt_as` is given, or as 0.2.0's program."""
    run = door_heap._Run(application, "aes", reader, bus, taps=2, entries=100)
    with ExitStack() as stack:
        far_end = FarEnd()
        if mqtt_as:
            broker = stack.enter_context(LocalBroker())
            time_server = stack.enter_context(DatagramServer(ntp_reply))
            far_end = NetworkedFarEnd(application, broker, time_server.address)
        if is_released:
            lib = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            compile_library(lib, driver_files(reader))
            interpreters.compile_tree(RELEASED_MODULES, lib)
        else:
            text = door_heap.settings_of(run) + far_end.settings
            settings = Settings(application, iter([text.encode()]))
            mentions = mentions_of(EXAMPLES / f"{application}.py", bus, ["clock"], settings, _BOARD)
            lib = stack.enter_context(packed_folder(reader, mentions))
        names = _STAND_INS if mqtt_as else _STAND_INS[:-1]
        for name in names:
            interpreters.compile_file(door_heap.ON_BOARD / f"{name}.py", lib / f"{name}.mpy", name)
        if mqtt_as:
            stage_mqtt_client(lib, mqtt_as, is_packed=True)
            (lib / "lib/mqtt_as").rename(lib / "mqtt_as")
        imports = "import binascii, json, struct, " + ", ".join(names)
        # The driver looks for AES as it loads, so the stand-in for that must come first.
        installs = "".join(f"{name}.install(); " for name in (names[1], names[0], *names[2:]))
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
    """Print each terminal's heap, and fail if one is over its budget."""
    click.echo("\nHeap of the terminals with AES cards on a ZSN603, in bytes\n")
    click.echo("| Program | At the peak | At the day's end | Budget |\n|---|---|---|---|")
    is_over = False
    for (application, has_mqtt), budget_kb in BUDGETS_KB.items():
        if has_mqtt and not mqtt_as:
            click.echo(f"| The {application} with MQTT | not measured: give MQTT_AS | | |")
            continue
        peak, kept, _ = measure(application, mqtt_as if has_mqtt else None)
        title = f"The {application}{' with MQTT' * has_mqtt}"
        click.echo(f"| {title} | {peak:,} | {kept:,} | {1000 * budget_kb:,} |")
        is_over |= peak > 1000 * budget_kb
    for application in ("door", "pile"):
        peak, kept, _ = measure(application, is_released=True)
        click.echo(f"| The {application} of 0.2.0, not packed | {peak:,} | {kept:,} | |")
    if is_over:
        raise click.ClickException("a terminal is over its budget")


if __name__ == "__main__":
    main()
