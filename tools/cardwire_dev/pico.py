"""`make test-pico`: the installed driver on real Pico firmware, in the rp2040js emulator.

Each connection gets a fresh board, on which the driver is installed as `make flash` does it.
The board then runs examples/read_write.py and on_board/pico_check.py against the simulator.
"""

import re
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import click
import serial

from cardwire_dev import BOARDS, EXAMPLES, flash
from cardwire_dev.pico_bridge import FLASH_BYTES, EmulatedPico, flash_image
from cardwire_sim import ClassicCard, Simulator

# Reader, bus, and whether IRQ and RESET are wired.
_CONNECTIONS = [(reader, bus, False) for reader, buses in flash.BUSES.items() for bus in buses]
_CONNECTIONS.append(("zsn603", "i2c", True))

_CHECK = Path(__file__).with_name("on_board") / "pico_check.py"
_DRIVE_OFFSET = 1 << 20  # CircuitPython keeps its drive in the second half of the flash.
_RUN_TIMEOUT_S = 600
_SOFT_RESET = b"\x04"
_PROGRAM_ENDED = re.compile(r">>> $|Code done running")


def _stage(folder: Path, board: str, reader: str, bus: str, extra_lines: bool) -> Path:
    wiring = (BOARDS / f"{board}.py").read_text()
    (folder / "wiring.py").write_text(wiring.replace("= False", f"= {extra_lines}"))
    shutil.copy(_CHECK, folder)
    example = (EXAMPLES / "read_write.py").read_text()
    (folder / "program.py").write_text(f"{example}\nimport pico_check\npico_check.check(reader)\n")
    flash.stage(folder / "staged", folder / "wiring.py", reader, bus, folder / "program.py")
    return folder / "staged"


def _circuitpy_drive(files: Path) -> bytearray:
    import fatfs  # Installed for this target only.

    storage = bytearray(FLASH_BYTES - _DRIVE_OFFSET)
    drive = fatfs.create_extended_partition(fatfs.RamDisk(storage, sector_size=512))
    drive.mkfs()
    drive.mount()
    drive.copy_tree_from(files)
    drive.unmount()
    return storage


def _converse(pico: EmulatedPico, sim: Simulator, start: bytes) -> str:
    """Do what the program asks until it ends, and return what it printed."""
    actions: dict[str, Callable[[], object]] = {
        "lose a reply": lambda: sim.faults.lose_reply(when=("value", "increment")),
        "remove the card": sim.field.clear,
        "unplug": sim.unplug,
        "plug": sim.plug,
    }
    printed, answered = "", 0
    deadline = time.monotonic() + _RUN_TIMEOUT_S
    with serial.serial_for_url(pico.url, timeout=0.1) as console:
        console.write(start)
        while time.monotonic() < deadline:
            printed += console.read(4096).decode(errors="replace").replace("\r", "")
            if _PROGRAM_ENDED.search(printed.partition("Hold a card")[2]) or "Traceback" in printed:
                return printed + console.read(4096).decode(errors="replace")
            for request in re.findall(r"^> (.*)\n", printed, re.MULTILINE)[answered:]:
                with pico.lock:
                    actions[request]()
                console.write(b"\r")
                answered += 1
    return printed + f"\n(no end after {_RUN_TIMEOUT_S} s)"


def _failure(firmware: bytes, reader: str, bus: str, extra_lines: bool) -> str | None:
    """Try one connection, and return the console's text if it failed."""
    if bus == "i2c":
        sim = Simulator(reader, "i2c")
    else:
        sim = Simulator(reader, port="pyserial", rs485=bus == "rs485")
    card = ClassicCard(size=4096)
    sim.field.add(card)
    circuitpython = b"Adafruit CircuitPython" in firmware
    with tempfile.TemporaryDirectory() as scratch:
        board = "pico_circuitpython" if circuitpython else "pico"
        files = _stage(Path(scratch), board, reader, bus, extra_lines)
        if circuitpython:
            firmware = firmware[:_DRIVE_OFFSET] + _circuitpy_drive(files)
        with closing(EmulatedPico(firmware, sim, Path(scratch))) as pico:
            if not circuitpython:
                flash.copy_to_board(files, pico.url)
            printed = _converse(pico, sim, b"" if circuitpython else _SOFT_RESET)
    written = card.block(4) == b"Hello, cardwire!" and card.block(142) == bytes(range(224, 240))
    return None if written and "\npassed\n" in printed else printed


@click.command()
@click.option("--firmware", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--reader", type=click.Choice(list(flash.BUSES)), help="Only this one.")
def main(firmware: Path | None, reader: str | None) -> None:
    """Run the driver on a MicroPython or CircuitPython UF2 for the Raspberry Pi Pico."""
    if firmware is None:
        raise click.ClickException("give FIRMWARE=some.uf2; docs/install.md says where to get one")
    try:
        image = bytes(flash_image(firmware.read_bytes()))
    except ValueError as error:
        raise click.ClickException(f"cannot use {firmware}: {error}") from None
    results = []
    for name, bus, extra_lines in _CONNECTIONS:
        if reader in (name, None):
            failure = _failure(image, name, bus, extra_lines)
            label = f"{name} on {bus}" + " with IRQ and RESET" * extra_lines
            click.echo(f"{label}: ok" if failure is None else f"{label}: FAILED\n{failure}")
            results.append(failure is None)
    click.echo(f"{results.count(True)} passed, {results.count(False)} failed")
    if not all(results):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
