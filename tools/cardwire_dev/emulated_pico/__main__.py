"""`make test-pico`: the installed driver on real Pico firmware, in the rp2040js emulator.

Each connection gets a fresh board with the files that `cardwire flash` puts on it. The board
then runs examples/read_write.py and the steps of steps.py against the simulator.
"""

import math
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import click

from cardwire_dev import BOARDS, BUILD, EXAMPLES, ON_BOARD
from cardwire_install.choices import BUSES

from . import image as pico_image
from .bridge import BoardError, EmulatedPico
from .steps import ACTIONS, STEPS, Step

_WITH_PINS = "+pins"  # IRQ and RESET are wired too.
_CONNECTIONS = [(reader, bus) for reader, buses in BUSES.items() for bus in buses]
_CONNECTIONS.append(("zsn603", "i2c" + _WITH_PINS))
# Copying takes longer than all the steps, so the other boards find the files on their drives.
_COPIED_BY_MPREMOTE = ("mifare522", "uart")

_CHECK = ON_BOARD / "pico_check.py"
_ADAFRUIT_LIBRARIES = BUILD / "pico/circuitpython"
# CircuitPython's drive is the PC's to write, unless boot.py takes it. The wallet's journal must.
_BOOT_PY = 'import storage\nstorage.remount("/", readonly=False)\n'

# The program waits for a line, because what it prints before the console is open is lost.
_PROGRAM = "input()\n%s\nimport pico_check\npico_check.serve(reader)\n"

_SOFT_RESET = "\x04"
_REQUEST = re.compile(r"^> (.*)\n", re.MULTILINE)
_NEXT_STEP = "next step"
_CRASH = re.compile(r"Traceback.*(>>> |Code done running)", re.DOTALL)
_FLASH_TIMEOUT_S = 900
_REQUEST_TIMEOUT_S = 20  # of the board's time


def _write_program(folder: Path, circuitpython: bool, bus: str) -> list[str]:
    """Write the program and its board file, and return the installer's words for them."""
    wiring = (BOARDS / ("pico_circuitpython.py" if circuitpython else "pico.py")).read_text()
    if bus.endswith(_WITH_PINS):
        wiring += "USE_IRQ = USE_RESET = True\n"
    (folder / "wiring.py").write_text(wiring)
    shutil.copy(_CHECK, folder)
    example = (EXAMPLES / "read_write.py").read_text()
    (folder / "program.py").write_text(_PROGRAM % example)
    options = [f"--board={folder / 'wiring.py'}", f"--bus={bus.removesuffix(_WITH_PINS)}"]
    return [str(folder / "program.py"), *options]


def _flash(*words: str) -> None:
    line = [sys.executable, "-m", "cardwire_cli", "flash", *words]
    done = subprocess.run(line, capture_output=True, text=True, timeout=_FLASH_TIMEOUT_S)
    if done.returncode:
        raise BoardError(done.stdout + done.stderr)


def _with_files(image: bytes, words: list[str], files: Path) -> bytes:
    _flash(*words, f"--folder={files}")
    if pico_image.is_circuitpython(image):
        (files / "boot.py").write_text(_BOOT_PY)
        metadata = shutil.ignore_patterns("*.dist-info")
        shutil.copytree(_ADAFRUIT_LIBRARIES, files / "lib", ignore=metadata, dirs_exist_ok=True)
    return pico_image.with_files(image, files)


def _copy_by_mpremote(pico: EmulatedPico, words: list[str], address: str) -> None:
    with ThreadPoolExecutor() as pool:
        # The emulator cannot come back from a hard reset, so the program is started below.
        copying = pool.submit(_flash, *words, f"--port={address}", "--no-start")
        pico.run_until(copying.done, "mpremote", math.inf)  # _flash has a deadline.
        copying.result()
    pico.type(_SOFT_RESET)


def _next_request(pico: EmulatedPico) -> str:
    """Run until the board asks for something new."""
    position = len(pico.printed)

    def has_asked() -> bool:
        printed = pico.printed
        if "Traceback" in printed and _CRASH.search(printed):
            raise BoardError("the program raised an exception")
        return bool(_REQUEST.search(printed, position))

    pico.run_until(has_asked, "the program", _REQUEST_TIMEOUT_S)
    return str(_REQUEST.findall(pico.printed, position)[0])


def _run_step(pico: EmulatedPico, step: Step) -> None:
    """Lay the step's card on the reader, and do what the board asks until the step is over."""
    card = step.make_card()
    pico.sim.field.clear()
    pico.sim.field.add(card)
    pico.type(f"{step.name}\r")
    while (request := _next_request(pico)) != _NEXT_STEP:
        ACTIONS[request](pico.sim, card)
        pico.type("\r")
    if not step.is_right(card):
        raise BoardError("the card does not hold what it should")


def _passes(image: bytes, reader: str, bus: str, is_packed: bool) -> bool:
    """Try one connection, and name each step as it begins."""
    circuitpython = pico_image.is_circuitpython(image)
    by_mpremote = not circuitpython and (reader, bus) == _COPIED_BY_MPREMOTE
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        words = _write_program(Path(scratch), circuitpython, bus)
        words += [f"--reader={reader}"] + ["--pack"] * is_packed
        if not by_mpremote:
            image = _with_files(image, words, Path(scratch, "staged"))
        pico = EmulatedPico(image, reader, bus.removesuffix(_WITH_PINS), Path(scratch))
        with closing(pico):
            try:
                address = pico.boot()
                if by_mpremote:
                    _copy_by_mpremote(pico, words, address)
                click.echo(f"{reader} on {bus}:", nl=False)
                for step in STEPS:
                    if step.runs_on(reader, bus):
                        click.echo(f" {step.name}", nl=False)
                        _run_step(pico, step)
            except (BoardError, OSError, subprocess.TimeoutExpired) as error:
                click.echo(f"\n{pico.printed}\n{reader} on {bus} FAILED: {error}")
                return False
    click.echo(f" - ok in {time.monotonic() - started:.0f} s")
    return True


@click.command()
@click.option("--firmware", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--reader", type=click.Choice(list(BUSES)), help="Only this one.")
@click.option(
    "--bus", type=click.Choice(sorted({bus for _, bus in _CONNECTIONS})), help="Likewise."
)
@click.option("--pack", type=bool, default=False, help="yes packs the driver for the program.")
def main(firmware: Path | None, reader: str | None, bus: str | None, pack: bool) -> None:
    """Run the driver on a MicroPython or CircuitPython UF2 for the Raspberry Pi Pico."""
    if firmware is None:
        raise click.ClickException("give FIRMWARE=some.uf2; docs/install.md says where to get one")
    try:
        image = pico_image.from_uf2(firmware.read_bytes())
    except ValueError as error:
        raise click.ClickException(f"cannot use {firmware}: {error}") from None
    chosen = [pair for pair in _CONNECTIONS if reader in (pair[0], None) and bus in (pair[1], None)]
    if not chosen:
        buses = " or ".join(pair[1] for pair in _CONNECTIONS if pair[0] == reader)
        raise click.ClickException(f"BUS must be {buses} for the {reader}")
    results = [_passes(image, *connection, pack) for connection in chosen]
    click.echo(f"{results.count(True)} passed, {results.count(False)} failed")
    if not all(results):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
