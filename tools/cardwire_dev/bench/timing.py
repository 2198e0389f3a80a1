"""Times: the interpreter's own, which vary from run to run, and those on the simulator's clock."""

import asyncio
import json
from pathlib import Path
from typing import NamedTuple

import cardwire
from cardwire_dev import interpreters
from cardwire_sim import ClassicCard

from .subjects import Subject, simulated

# A poll's time depends on where in the millisecond it starts, so several are averaged.
_PHASES = 10
_PHASE_STEP_US = 370

# The drivers take turns, and each one's best round counts, so a busy machine hurts them alike.
_RACE = """
import json
from time import ticks_diff, ticks_us
runners = []
for source in {sources!r}:
    names = {{}}
    exec(source, names)
    runners.append(names["sixteen"])
best = [1 << 29] * len(runners)
for _ in range(500):
    for index, sixteen in enumerate(runners):
        started = ticks_us()
        sixteen()
        best[index] = min(best[index], ticks_diff(ticks_us(), started))
print(json.dumps(best))
"""


class Pace(NamedTuple):
    """A task's time on the simulator's clock, and that over the wire's and the module's own."""

    ms: float
    ratio: float
    exchanges: int


def interpreter_us(path: list[Path], subjects: list[Subject]) -> list[float]:
    """The microseconds that each subject's operation takes. The peer must come last."""
    sources = [
        "\n".join([s.bus, *s.steps, f"def sixteen():\n for _ in range(16): {s.operation}"])
        for s in subjects
    ]
    result = interpreters.run(_RACE.format(sources=sources), path=path, heap_kb=256)
    if result.status:
        raise RuntimeError(result.output)
    return [total / 16 for total in json.loads(result.output)]


def pace(task: str, reader: str, bus: str = "uart", irq: bool = False) -> Pace:
    """Time an "idle poll", the "poll" that finds a card, or reading a whole "1K" or "4K" card."""
    size = 4096 if task == "4K" else 1024
    rounds = _PHASES if task.endswith("poll") else 1
    took = least = exchanges = 0
    with simulated(reader, bus, irq) as (sim, driver):
        for _ in range(rounds):
            sim.field.clear()
            driver.poll()
            if task != "idle poll":
                sim.field.add(ClassicCard(size=size))
            card = driver.poll() if rounds == 1 else None
            sim.clock.advance(_PHASE_STEP_US)
            before = sim.clock.now_us, sim.wire_us + sim.module_us, len(sim.commands)
            if card:
                cardwire.Classic(card).read(0, size // 16)
            else:
                driver.poll()
            took += sim.clock.now_us - before[0]
            least += sim.wire_us + sim.module_us - before[1]
            exchanges += len(sim.commands) - before[2]
    return Pace(took / rounds / 1000, took / least, round(exchanges / rounds))


def longest_stall_ms(reader: str, bus: str = "uart", irq: bool = False) -> float:
    """The longest that a task which is always ready must wait, while a 4K card is read."""
    with simulated(reader, bus, irq) as (sim, driver):
        sim.field.add(ClassicCard(size=4096))
        longest = 0

        async def other_task() -> None:
            nonlocal longest
            while True:
                due = sim.clock.now_us + 200
                await asyncio.sleep(0.0002)
                longest = max(longest, sim.clock.now_us - due)

        async def dump() -> None:
            other = asyncio.create_task(other_task())
            card = await cardwire.AsyncReader(driver).wait()
            await cardwire.Classic(card).read(0, 256)
            other.cancel()

        sim.clock.run(dump())
        return longest / 1000
