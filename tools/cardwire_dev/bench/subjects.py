"""The drivers under test, as source text for MicroPython, each with replies to play back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import cardwire
from cardwire_dev import BUILD, TOOLS
from cardwire_sim import READERS, ClassicCard, Simulator

# (reader, bus, whether its INT pin is wired)
LINKS = [(reader, "uart", False) for reader in READERS]
LINKS += [("zsn603", "i2c", True), ("zsn603", "i2c", False), ("jmy602a", "i2c", False)]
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
    with simulated(reader) as (sim, _):
        if task != "idle":
            sim.field.add(ClassicCard(UID))
        names["b"] = sim.bus
        exec("\n".join(steps), names)
        loop = len(sim.commands)
        repeat: Callable[[], object] = eval("lambda: " + operation, names)
        for _ in range(_SEQUENCE_NUMBERS):
            sim.clock.advance(IDLE_PAUSE_MS * 1000 * (task == "idle"))
            repeat()
    replies = [frame for sender, frame in sim.frames if sender == "reader"]
    maker = (
        "from canned import Uart as B" if bus == "uart" else "from canned.others import I2c as B"
    )
    return Subject(f"{maker}\nb = B({replies!r}, {loop})\nm = bytearray(16)", steps, operation)


def _peer(task: str) -> Subject:
    def reply(text: str) -> bytes:
        """An ACK and a response frame, as the PN532 user manual gives them."""
        data = bytes.fromhex(text)
        head = bytes([0, 0, 0xFF, 0, 0xFF, 0, 0, 0, 0xFF, len(data), -len(data) & 0xFF])
        return head + data + bytes([-sum(data) & 0xFF, 0])

    target = reply("d54b 01 01 0004 08 04" + UID.hex())
    # Waking up, its configuration, and its firmware version.
    replies = [b"", reply("d515"), reply("d503 32010607"), target]
    steps = [
        "from adafruit_pn532.uart import PN532_UART\nr = PN532_UART(b)\nc = r.read_passive_target()"
    ]
    operation = "r.read_passive_target()"
    if task.startswith("read"):
        replies += [reply("d541 00"), reply("d541 00" + "00" * 16)]
        steps.append(
            "r.mifare_classic_authenticate_block(c, 4, 0x60, b'\\xff' * 6)\n"
            "d = r.mifare_classic_read_block(4)"
        )
        operation = "r.mifare_classic_read_block(4)"
    bus = (
        "from canned.others import Busio, make_room_for_peer\nmake_room_for_peer()\n"
        f"b = Busio({replies!r}, {len(replies) - 1})"
    )
    return Subject(bus, steps, operation)
