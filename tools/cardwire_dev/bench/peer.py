"""cardwire and Adafruit's driver side by side, each on a simulated PN532 at 115200 baud."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import cardwire
from cardwire_sim import ClassicCard, Simulator

from . import memory, programs, timing
from .subjects import PEER, UID, simulated, simulated_peer, subject

HEAD = ("", "cardwire", "Adafruit")
_FACTORY_KEY = b"\xff" * 6
_KEY_A = 0x60


class Driver(NamedTuple):
    """What a program does with either driver. `read` takes a block and a key."""

    sim: Simulator
    poll: Callable[[], Any]
    read: Callable[[Any, int, bytes], Any]


@contextmanager
def ours() -> Iterator[Driver]:
    """cardwire, which authenticates by itself."""
    with simulated("pn532") as (sim, reader):
        yield Driver(
            sim,
            reader.poll,
            lambda card, block, key: cardwire.Classic(card, cardwire.Key(key)).read(block),
        )


@contextmanager
def theirs() -> Iterator[Driver]:
    """Adafruit's driver, used as in its examples. It authenticates once for each sector."""
    with simulated_peer() as (sim, kind):
        reader = kind(sim.bus)

        def read(uid: bytes, block: int, key: bytes) -> Any:
            if block % 4 == 0 and not reader.mifare_classic_authenticate_block(
                uid, block, _KEY_A, key
            ):
                return False
            return reader.mifare_classic_read_block(block)

        yield Driver(sim, lambda: reader.read_passive_target(timeout=0.5), read)


def _outcome(call: Callable[[], Any]) -> str:
    try:
        result = call()
    except Exception as error:
        return f"`{type(error).__name__}`"
    return "the data" if result == bytes(16) else f"`{result!r}`"


def _timed(sim: Simulator, call: Callable[[], object]) -> str:
    started, wire = sim.clock.now_us, sim.wire_us
    call()
    return f"{(sim.clock.now_us - started) / 1000:,.0f} ms ({(sim.wire_us - wire) / 1000:,.1f})"


def _with_card(driver: Driver) -> Any:
    driver.sim.field.add(ClassicCard(UID))
    return driver.poll()


def find_card(driver: Driver) -> str:
    """Time the poll that finds a card, once the driver has started."""
    driver.poll()
    return _timed(driver.sim, lambda: _with_card(driver))


def read_card(driver: Driver) -> str:
    """Time the reading of a whole 1K card."""
    card = _with_card(driver)
    return _timed(driver.sim, lambda: [driver.read(card, at, _FACTORY_KEY) for at in range(64)])


def wrong_key(driver: Driver) -> str:
    """Read with a wrong key, and then with the right one."""
    card = _with_card(driver)
    return ", then ".join(
        _outcome(lambda key=key: driver.read(card, 4, key))  # type: ignore[misc]
        for key in (b"wrong!", _FACTORY_KEY)
    )


def pulled_card(driver: Driver) -> str:
    """Take the card away between two reads."""
    card = _with_card(driver)
    driver.read(card, 4, _FACTORY_KEY)
    driver.sim.field.clear()
    return _outcome(lambda: driver.read(card, 5, _FACTORY_KEY))


def lost_byte(driver: Driver) -> str:
    """Lose a byte from the length of a read's reply."""
    card = _with_card(driver)
    driver.sim.faults.drop(3, when="read")
    return _outcome(lambda: driver.read(card, 4, _FACTORY_KEY))


TRIALS = {
    "Finding a card (time on the wire)": find_card,
    "Reading a 1K card (time on the wire)": read_card,
    "A wrong key, then the right one": wrong_key,
    "A card that is pulled away": pulled_card,
    "A byte lost from a reply": lost_byte,
}


def trial_row(name: str) -> tuple[str, ...]:
    """What each driver gives in a trial."""
    results = []
    for make in (ours, theirs):
        with make() as driver:
            results.append(TRIALS[name](driver))
    return (name, *results)


def rows(folder: Path) -> Iterator[tuple[object, ...]]:
    """The table. `folder` has both drivers, compiled."""
    read, peers_read = subject("pn532", "read"), subject(PEER, "read")
    peers_heap = memory.kept(folder, peers_read)[-1]
    yield "Heap after a poll and a read", memory.kept(folder, read)[-1], peers_heap
    with memory.packed("pn532", read) as packed:
        yield "The same, packed", memory.kept(packed, read)[-1], peers_heap
        in_romfs = read._replace(bus=f"{read.bus}\n{programs.mount_romfs(packed)}")
        yield "The same, packed and in a ROMFS", memory.kept(packed, in_romfs)[-1], "-"
    for task in ("poll", "read"):
        race = [subject("pn532", task), subject(PEER, task)]
        yield f"Bytes allocated by a {task}", *(memory.allocated(folder, one) for one in race)
        times = timing.interpreter_us([folder], race)
        yield f"Interpreter time for a {task}", *(f"{us:.0f} µs" for us in times)
    yield from map(trial_row, TRIALS)
