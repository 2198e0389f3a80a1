"""The drivers under test, as source text for MicroPython, each with replies to play back."""

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

import cardwire
from cardwire_dev import BUILD, TOOLS
from cardwire_sim import READERS, ClassicCard, Simulator

# (reader, bus, whether its INT pin is wired)
LINKS = [(reader, "uart", False) for reader in READERS]
LINKS += [(reader, "i2c", irq) for reader in ("zsn603", "zlg600", "pn532") for irq in (True, False)]
LINKS += [("jmy602a", "i2c", False)]
PEER = "adafruit-pn532"
PEER_SOURCE = BUILD / "peer" / "adafruit_pn532"
CANNED_SOURCE = TOOLS / "cardwire_dev" / "on_board" / "canned"

IDLE_PAUSE_MS = 6000  # so long that each idle poll also sets the module up afresh

_SEQUENCE_NUMBERS = 16  # a loop of this many operations comes round to the same number
UID = b"\x14\x18\x1c\xeb"


class Subject(NamedTuple):
    """Source text: `bus` makes the bus `b`; `steps` lead up to `operation`, which can repeat."""

    bus: str
    steps: list[str]
    operation: str


@contextmanager
def simulated(reader: str, bus: str = "uart", irq: bool = False) -> Iterator[tuple[Simulator, Any]]:
    """A simulator, and a driver that runs on its clock."""
    sim = Simulator(reader, bus)
    options = {"irq": sim.irq} if irq else {}
    with sim.clock.install(cardwire.clock):
        yield sim, getattr(cardwire, cardwire.READERS[reader])(sim.bus, **options)


def record_uart(sim: Simulator) -> list[bytes]:
    """Return a list that gains what comes back after each write, for a canned UART."""
    replies: list[bytes] = []
    write, deliver = sim.bus.write, sim.wires.deliver

    def note_write(data: bytes) -> Any:
        replies.append(b"")
        return write(data)

    def note_reply(data: bytes, *rest: object) -> Any:
        replies[-1] += data
        return deliver(data, *rest)

    sim.bus.write, sim.wires.deliver = note_write, note_reply
    return replies


def record_i2c(sim: Simulator) -> list[bytes]:
    """Return a list that gains what each read gives, for a canned I2C bus. A refusal is empty."""
    reads: list[bytes] = []

    def noting(read: Callable[..., None]) -> Callable[..., None]:
        def note_read(*args: Any, **keywords: Any) -> None:
            count = len(reads)
            reads.append(b"")
            read(*args, **keywords)
            reads[count:] = [bytes(args[-1])]  # one of these two methods may call the other

        return note_read

    sim.bus.readfrom_into = noting(sim.bus.readfrom_into)
    sim.bus.readfrom_mem_into = noting(sim.bus.readfrom_mem_into)
    return reads


def subject(reader: str, task: str, bus: str = "uart") -> Subject:
    """A driver whose task is "idle" (polls), "poll" (with a card), "read" or "read_into"."""
    if reader == PEER:
        return _peer(task)
    name = cardwire.READERS[reader]
    steps = [f"from cardwire import {name}\nr = {name}(b)\nc = r.poll()"]
    operation = "r.poll()"
    if task.startswith("read"):
        steps.append("from cardwire import Classic, Key\nt = Classic(c)\nd = t.read(4)")
        operation = "t.read(4, into=m)" if task == "read_into" else "t.read(4)"
    names: dict[str, Any] = {"m": bytearray(16)}
    with simulated(reader, bus) as (sim, _):
        replies = record_uart(sim) if bus == "uart" else record_i2c(sim)
        if task != "idle":
            sim.field.add(ClassicCard(UID))
        names["b"] = sim.bus
        exec("\n".join(steps), names)
        loop = len(replies)
        repeat: Callable[[], object] = eval("lambda: " + operation, names)
        for _ in range(_SEQUENCE_NUMBERS):
            sim.clock.advance(IDLE_PAUSE_MS * 1000 * (task == "idle"))
            repeat()
    maker = (
        "from canned import Uart as B" if bus == "uart" else "from canned.others import I2c as B"
    )
    return Subject(f"{maker}\nb = B({replies!r}, {loop})\nm = bytearray(16)", steps, operation)


@contextmanager
def simulated_peer() -> Iterator[tuple[Simulator, Any]]:
    """A simulated PN532 on a busio.UART, and the class of Adafruit's driver, on its clock."""
    sim = Simulator("pn532", "uart", "circuitpython")
    sim.bus.timeout = 0.1  # as in that driver's examples
    time = SimpleNamespace(
        monotonic=lambda: sim.clock.now_us / 1e6,
        sleep=lambda seconds: sim.clock.advance(round(seconds * 1e6)),
    )
    with peer_imported(time=time) as driver:
        yield sim, driver


@contextmanager
def peer_imported(**more_stand_ins: object) -> Iterator[Any]:
    """Import Adafruit's driver for a UART on CPython, and give its class."""
    stand_ins = {
        "micropython": SimpleNamespace(const=lambda value: value),
        "busio": SimpleNamespace(UART=object),
        "digitalio": SimpleNamespace(DigitalInOut=object, Direction=object),
        "circuitpython_typing": SimpleNamespace(ReadableBuffer=bytes),
    }
    with (
        mock.patch.dict(sys.modules, stand_ins),
        mock.patch.object(sys, "path", [*sys.path, str(PEER_SOURCE.parent)]),
    ):
        uart = importlib.import_module("adafruit_pn532.uart")
        for module in (uart, sys.modules["adafruit_pn532.adafruit_pn532"]):
            vars(module).update(more_stand_ins)
        yield uart.PN532_UART


def _peer(task: str) -> Subject:
    steps = [
        "from adafruit_pn532.uart import PN532_UART\nr = PN532_UART(b)\nc = r.read_passive_target()"
    ]
    operation = "r.read_passive_target()"
    if task.startswith("read"):
        steps.append(
            "r.mifare_classic_authenticate_block(c, 4, 0x60, b'\\xff' * 6)\n"
            "d = r.mifare_classic_read_block(4)"
        )
        operation = "r.mifare_classic_read_block(4)"
    with simulated_peer() as (sim, _):
        sim.field.add(ClassicCard(UID))
        replies = record_uart(sim)
        exec("\n".join([*steps, operation]), {"b": sim.bus})
    bus = (
        "from canned.others import Busio, make_room_for_peer\nmake_room_for_peer()\n"
        f"b = Busio({replies!r}, {len(replies) - 1})"
    )
    return Subject(bus, steps, operation)
