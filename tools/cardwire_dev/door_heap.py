"""Runs the door and its driver, from .mpy, through a day in a small heap on the unix port.

    figures = measure("zsn603", taps=100, entries=100)

The simulator stays in this process. In the heap with the door is only on_board/remote_board.py,
which passes the bus, the pins and the clock through pipes; its own bytes are counted too.
"""

import os
import struct
import subprocess
import tempfile
from collections.abc import Generator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cardwire import READERS
from cardwire_dev import EXAMPLES, LIB, interpreters
from cardwire_dev.on_board import door_day
from cardwire_dev.on_board.day import SECRET, Day, DayIsOver
from cardwire_dev.packages import driver_files
from cardwire_sim import ClassicCard

# What the door is held to, on the 64-bit port.
HEAP_KB = 96
LARGER_HEAP_KB = 128  # with keys, on I2C, or with a long list
_MOST_ENTRIES = 200

_PROGRAMS = [
    *EXAMPLES.glob("*.py"),
    Path(__file__).with_name("on_board") / "remote_board.py",
]
_MAIN = "import remote_board; remote_board.install(); import door; {settings}door.main()"
_WITH_KEYS = f"import site_keys; site_keys.SECRET = {SECRET!r}; door.USE_KEYS = True; "
_QUESTION = struct.Struct("<BII")  # both as remote_board.py describes them
_ANSWER = struct.Struct("<IHHBBB")
_SLEEP, _IDLE, _RELAY, _WRITE, _READ, _WRITE_TO, _READ_FROM, _READ_MEMORY = range(8)
_DAY_MS = 24 * 3600 * 1000
_EXIT_TIMEOUT_S = 10


class Figures(NamedTuple):
    """Bytes of heap that a collection cannot free, and the door's processor time for the day.

    `peak` is the most at any use of the bus, a pin or the clock; `kept` is at the day's end.
    """

    peak: int
    kept: int
    seconds: float
    heap_kb: int = 0


def measure(
    reader: str,
    bus: str = "uart",
    *,
    taps: int = 10,
    entries: int = 100,
    keys: bool = False,
    heap_kb: int = 0,
) -> Figures:
    """Play a day with an enrolment, `taps` taps, a lost reader, and `entries` more listed UIDs.

    `keys` turns per-card keys on. `heap_kb` defaults to HEAP_KB or LARGER_HEAP_KB.
    The day is played twice: with the collector left alone, and then weighing at every step.
    A day that goes wrong, for want of memory or otherwise, is a RuntimeError.
    """
    command = interpreters.unix_port()
    if command is None:
        raise RuntimeError("only MicroPython's unix port can be given a fixed heap")
    with tempfile.TemporaryDirectory() as scratch:
        lib = Path(scratch)
        sources = {name: LIB / name for name in driver_files(reader)}
        for name, source in (sources | {file.name: file for file in _PROGRAMS}).items():
            interpreters.compile_file(source, (lib / name).with_suffix(".mpy"), name)
        is_larger = keys or bus == "i2c" or entries > _MOST_ENTRIES
        heap_kb = heap_kb or (LARGER_HEAP_KB if is_larger else HEAP_KB)
        main = _MAIN.format(settings=_WITH_KEYS if keys else "")
        line = [command, "-X", f"heapsize={heap_kb}k", "-c", main]
        seconds = _play(line, lib, reader, bus, taps, entries, keys, "run").seconds
        return _play(line, lib, reader, bus, taps, entries, keys, "weigh")._replace(
            seconds=seconds, heap_kb=heap_kb
        )


def _script(day: Day, taps: int, keys: bool) -> Generator[int, None, None]:
    """The enrolled card takes turns with a stranger's or, if there are keys, with its clone."""
    card = ClassicCard(b"\x04\x22\x00\x00\x00\x00\x02")
    intruder = ClassicCard(card.uid if keys else b"\x66\x66\x66\x01")
    yield 500
    yield from door_day.press(day)
    day.sim.faults.pull_card(3)
    yield from day.tap(card, 1500)
    yield from day.tap(card, 2500)
    day.sim.unplug()
    yield 2500
    day.sim.plug()
    yield 2000
    for tap in range(taps):
        yield from day.skip(_DAY_MS // taps)
        if tap % 2:
            yield from door_day.refused(day, intruder)
        else:
            day.sim.faults.flip(-3)
            yield from door_day.admitted(day, card)


def _play(
    line: list[str],
    lib: Path,
    reader: str,
    bus: str,
    taps: int,
    entries: int,
    keys: bool,
    mode: str,
) -> Figures:
    verdicts: list[str] = []
    day = Day(reader, bus, verdicts.append)
    with tempfile.TemporaryDirectory() as flash, tempfile.TemporaryFile("w+") as console:
        uids = (f"04{number:012X}\n" for number in range(entries))
        Path(flash, "allow.txt").write_text("".join(uids))
        (questions_in, questions_out), (answers_in, answers_out) = os.pipe(), os.pipe()
        child = subprocess.Popen(
            [*line, str(questions_out), str(answers_in), READERS[reader], bus, mode],
            cwd=flash,
            env=interpreters.unix_environment([lib]),
            pass_fds=(questions_out, answers_in),
            stdout=console,
            stderr=subprocess.STDOUT,
        )
        os.close(questions_out)
        os.close(answers_in)
        before = os.times()
        try:
            with open(questions_in, "rb") as questions, open(answers_out, "wb", 0) as answers:
                day.follow(_script(day, taps, keys))
                _serve(day, questions, answers)
            child.wait(_EXIT_TIMEOUT_S)
        finally:
            child.kill()
        seconds = os.times().children_user - before.children_user
        console.seek(0)
        output = console.read()
    if child.returncode or day.wrong or "fault:" in output:
        wrong = [verdict for verdict in verdicts if "WRONG" in verdict]
        raise RuntimeError("\n".join(["the door's day went wrong:", *wrong[:3], output[-2000:]]))
    peak, kept = map(int, output.split()[-2:])
    return Figures(peak, kept, seconds)


def _serve(day: Day, questions: BinaryIO, answers: BinaryIO) -> None:
    """Answer the child until it ends."""
    while question := questions.read(_QUESTION.size):
        call, first, second = _QUESTION.unpack(question)
        data = bytearray(questions.read(first) if call in (_WRITE, _WRITE_TO) else b"")
        result, errno, is_over = 0, 0, False
        try:
            result = _act(day, call, first, second, data) or 0
        except OSError as error:
            errno = error.args[0]
        except DayIsOver:
            is_over = True
        waiting = day.sim.bus.any() if hasattr(day.sim.bus, "any") else 0
        inputs = day.board.button.level | day.board.exit.level << 1 | day.board.meter.level << 2
        answer = _ANSWER.pack(day.now(), waiting, result, errno, inputs, is_over)
        answers.write(answer + (b"" if call in (_WRITE, _WRITE_TO) else data[:result]))


def _act(day: Day, call: int, first: int, second: int, data: bytearray) -> int | None:
    """Do one call. `data` holds what is to be sent, or takes what is read."""
    bus = day.sim.bus
    if call == _SLEEP:
        day.clock.sleep_us(first)
    elif call == _IDLE:
        day.clock.idle(first and first * 1000 - day.clock.now_us % 1000)
    elif call == _RELAY:
        day.board.relay.drive(first)
    elif call == _WRITE:
        return int(bus.write(data))
    elif call == _WRITE_TO:
        return int(bus.writeto(second, data))
    elif call == _READ:
        data += bus.read(first) or b""
    elif call == _READ_FROM:
        data += bus.readfrom(second, first)
    elif call == _READ_MEMORY:
        data += bus.readfrom_mem(second & 0xFF, second >> 8, first, addrsize=16)
    return len(data)
