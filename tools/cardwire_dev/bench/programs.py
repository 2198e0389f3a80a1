"""Whole programs, and the heap that they keep once they have met a dead line and a wrong key."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mpremote.romfs import VfsRomWriter

import cardwire
from cardwire_sim import ClassicCard, Simulator

from . import memory
from .subjects import UID, Subject, record_uart, simulated

# Each program is the one before and some more. `b` is the bus, and `plug` joins or parts its line.
_FAULT = """
plug(False)
try:
    r.wait(0)
except NoReply:
    plug(True)
c = r.wait()
"""
_WRONG_KEY = """
try:
    t.read(8, key=Key(b"wrong!"))
except AuthError:
    pass
"""
PROGRAMS = {
    "`wait()`, `uid`, `kind`": (
        "from cardwire import {reader}, NoReply\nr = {reader}(b)\nc = r.wait()\nd = c.uid, c.kind"
        + _FAULT
    ),
    "and a Classic write and read": (
        "from cardwire import AuthError, Classic, Key\n"
        "t = Classic(c)\nt.write(4, bytes(16))\nd = t.read(4)" + _WRONG_KEY
    ),
    "and `events()` and `info()`": "e = r.events()\nc = next(e).card\nd = r.info()",
    "and a Wallet": (
        "from cardwire import Wallet\nw = Wallet(1, 'wallet')\n"
        "w.issue(c, 1000, w.new_transaction())\n"
        "for d in range(9):\n    w.debit(c, 1, w.new_transaction())"  # which fills its journal
    ),
}

# The far end gives what the simulator answered to each write. Its clock runs when it is slept on.
_SCENE = """
from canned import Uart as B
b = B({replies!r}, 0)
plug = lambda on: None
e = w = None
"""
_CLOCK = """
from cardwire import clock
from canned import ticks_ms, sleep_us
clock.ticks_ms, clock.sleep_us = ticks_ms, sleep_us
del clock, ticks_ms, sleep_us
"""


@contextmanager
def scratch_flash() -> Iterator[None]:
    """Work in an empty folder, where a journal can be kept."""
    home = Path.cwd()
    with tempfile.TemporaryDirectory() as flash:
        os.chdir(flash)
        try:
            yield
        finally:
            os.chdir(home)


@contextmanager
def recording(reader: str) -> Iterator[tuple[Simulator, list[bytes]]]:
    """A simulator, and a list of what has come back after each write to it, for a canned bus."""
    with simulated(reader) as (sim, _), scratch_flash():
        yield sim, record_uart(sim)


def record(reader: str, steps: list[str], card: Any = None) -> Subject:
    """Run steps against the simulator, and give them with a bus that plays its replies back."""
    with recording(reader) as (sim, replies):
        sim.field.add(card or ClassicCard(UID))
        exec(
            "\n".join(steps), {"b": sim.bus, "plug": lambda on: sim.plug() if on else sim.unplug()}
        )
    return Subject(_SCENE.format(replies=replies), [_CLOCK + steps[0], *steps[1:]], "")


def _steps(reader: str) -> list[str]:
    return [step.replace("{reader}", cardwire.READERS[reader]) for step in PROGRAMS.values()]


def kept(folder: Path, reader: str) -> list[int]:
    """The bytes of heap that each of the programs keeps, with the library in this folder."""
    return memory.kept(folder, record(reader, _steps(reader)))


def mount_romfs(folder: Path) -> str:
    """Move a packed driver into a ROMFS. A board has the image in flash, so it is not counted."""
    packed = folder / "cardwire.mpy"
    image = VfsRomWriter()
    image.mkfile(packed.name, packed.read_bytes())
    packed.unlink()
    mount = f"vfs.mount(vfs.VfsRom({bytes(image.finalise())!r}), '/rom')"
    return f"import vfs\n{mount}\nsys.path.append('/rom')\n"


def kept_packed(reader: str, in_romfs: bool = False) -> list[int]:
    """The same, with a driver that is packed for each program."""
    whole = record(reader, _steps(reader))
    figures = []
    for count in range(1, len(PROGRAMS) + 1):
        subject = whole._replace(steps=whole.steps[:count])
        with memory.packed(reader, subject) as folder:
            if in_romfs:
                subject = subject._replace(bus=subject.bus + mount_romfs(folder))
            figures.append(memory.kept(folder, subject)[-1])
    return figures
