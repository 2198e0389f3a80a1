"""Runs an application and its driver, from .mpy, through a day in a small heap on the unix port.

    figures = measure("zsn603", taps=100, entries=100)
    python -m cardwire_dev.door_heap        # a table of docs/performance.md

The simulator stays in this process. Beside the application is only on_board/remote_board.py,
which passes the bus, the pins and the clock through pipes; its own bytes are counted too.
"""

import os
import re
import struct
import subprocess
import tempfile
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cardwire import READERS
from cardwire_dev import EXAMPLES, days, heap_days, interpreters
from cardwire_dev.far_end import AES, SEND, FarEnd
from cardwire_dev.on_board import aes_cards
from cardwire_dev.on_board.day import SECRET, Day, DayIsOver
from cardwire_dev.pack import compile_library, packed_folder
from cardwire_dev.pack.program import mentions_of
from cardwire_dev.packages import driver_files, terminal_files
from cardwire_dev.settings import BUSES
from cardwire_terminal.settings import Settings

# What the docs say that each needs on the 64-bit port, by application and kind of card.
HEAP_KB = {
    ("door", "uid"): 160,
    ("door", "classic"): 192,
    ("door", "aes"): 192,
    ("pile", "classic"): 224,
    ("pile", "aes"): 240,
    ("wallet_desk", "classic"): 192,
    ("wallet_desk", "aes"): 224,
}

ON_BOARD = Path(__file__).with_name("on_board")

_INSTALL = "import remote_board; remote_board.install(); "
_SETTINGS = {"door": "", "pile": "terminal = 1\nprice = 150\n", "wallet_desk": "terminal = 1\n"}
# The programs of 0.1.0 and 0.2.0 were modules with a main(), and had their settings as constants.
_RELEASED_MAIN = "import {} as app; {}app.main()"
_RELEASED_SETTINGS = {
    "uid": "",
    "aes": "app.USE_AES = app.TERMINAL = 1; ",
    "classic": f"import site_keys as k; k.SECRET = {SECRET!r}; app.USE_KEYS = app.TERMINAL = 1; ",
}
_ROLES = {"door": ["door"], "pile": ["wallet"], "wallet_desk": ["desk", "door", "wallet"]}
_STEP_KB = 4
_QUESTION = struct.Struct("<BII")  # both as remote_board.py describes them
_ANSWER = struct.Struct("<IHHBBB")
_SLEEP, _IDLE, _RELAY, _WRITE, _READ, _WRITE_TO, _READ_FROM, _READ_MEMORY = range(8)
_SENDING = (_WRITE, _WRITE_TO, AES, SEND)
_EXIT_TIMEOUT_S = 10


class Figures(NamedTuple):
    """Bytes of heap that a collection cannot free.

    `peak` is the most at any use of the bus, a pin or the clock; `kept` is at the day's end.
    """

    peak: int
    kept: int
    heap_kb: int = 0


class _Run(NamedTuple):
    application: str
    cards: str
    reader: str
    bus: str
    taps: int
    entries: int


def measure(
    reader: str,
    bus: str = "uart",
    *,
    application: str = "door",
    taps: int = 10,
    entries: int = 100,
    keys: bool = False,
    aes: bool = False,
    heap_kb: int = 0,
) -> Figures:
    """Play one of heap_days.py, with `taps` good taps and `entries` more UIDs on a door's list.

    `keys` gives a door Classic keys, and `aes` any application AES cards. `heap_kb` defaults to
    its HEAP_KB.
    The day is played twice: from the library with the collector left alone, and then packed,
    weighing at every step. The figures are those of the second time.
    A day that goes wrong, for want of memory or otherwise, is a RuntimeError.
    """
    cards = "aes" if aes else "classic" if keys or application != "door" else "uid"
    run = _Run(application, cards, reader, bus, taps, entries)
    heap_kb = heap_kb or HEAP_KB[application, cards]
    with tempfile.TemporaryDirectory() as scratch:
        lib = _compile(reader, Path(scratch))
        _play(run, lib, heap_kb, "run")  # Weighing collects often, which would hide fragmentation.
    settings = Settings(application.removeprefix("wallet_"), iter([settings_of(run).encode()]))
    mentions = mentions_of(EXAMPLES / f"{application}.py", bus, ["clock"], settings)
    with packed_folder(reader, mentions) as lib:
        _add_remote_board(lib)
        return _play(run, lib, heap_kb, "weigh")


def _compile(reader: str, lib: Path) -> Path:
    compile_library(lib, driver_files(reader) + terminal_files())
    _add_remote_board(lib)
    return lib


def _add_remote_board(lib: Path) -> None:
    for name in ("remote_board", "remote_meter"):
        interpreters.compile_file(ON_BOARD / f"{name}.py", lib / f"{name}.mpy", f"{name}.py")


def _script(day: heap_days.RemoteDay, taps: int, keys: bool) -> heap_days.Script:
    script: heap_days.Script = getattr(heap_days, day.application)(day, taps, keys)
    return script


def program_of(run: _Run, lib: Path) -> str:
    """The main program: the example, or that of a release if `lib` holds one."""
    if (lib / f"{run.application}.mpy").exists():
        return _RELEASED_MAIN.format(run.application, _RELEASED_SETTINGS[run.cards])
    meter = "import remote_meter; remote_meter.install()" if run.application == "pile" else ""
    return meter + "\n" + (EXAMPLES / f"{run.application}.py").read_text(encoding="utf-8")


def settings_of(run: _Run) -> str:
    """The text of the run's settings file."""
    return f"cards = {run.cards}\n{_SETTINGS[run.application]}"


def _play(run: _Run, lib: Path, heap_kb: int, mode: str) -> Figures:
    command = interpreters.unix_port()
    if command is None:
        raise RuntimeError("only MicroPython's unix port can be given a fixed heap")
    line = [command, "-X", f"heapsize={heap_kb}k", "-c", _INSTALL + program_of(run, lib)]
    return Figures(*play_day(run, line, lib, mode), heap_kb)


def play_day(
    run: _Run, line: list[str], lib: Path, mode: str, far_end: FarEnd | None = None
) -> tuple[int, int]:
    """Start the command `line` at the far end of the pipes. Return its peak and its last heap."""
    verdicts: list[str] = []
    day = heap_days.RemoteDay(run.reader, run.bus, verdicts.append)
    with tempfile.TemporaryDirectory() as flash, tempfile.TemporaryFile("w+") as console:
        day.application, day.folder = run.application, Path(flash)
        day.uses_aes = run.cards == "aes"
        if day.uses_aes:
            Path(flash, "site.txt").write_text(aes_cards.secrets(*_ROLES[run.application]))
        Path(flash, "classic.txt").write_text(SECRET.hex())
        Path(flash, "settings.txt").write_text(
            settings_of(run) + (far_end.settings if far_end else "")
        )
        uids = (f"04{number:012X}\n" for number in range(run.entries))
        Path(flash, "allow.txt").write_text("".join(uids))
        (questions_in, questions_out), (answers_in, answers_out) = os.pipe(), os.pipe()
        child = subprocess.Popen(
            [*line, str(questions_out), str(answers_in), READERS[run.reader], run.bus, mode],
            cwd=flash,
            env=interpreters.unix_environment([lib]),
            pass_fds=(questions_out, answers_in),
            stdout=console,
            stderr=subprocess.STDOUT,
        )
        os.close(questions_out)
        os.close(answers_in)
        try:
            with open(questions_in, "rb") as questions, open(answers_out, "wb", 0) as answers:
                script = _script(day, run.taps, run.cards != "uid")
                day.follow(far_end.around(day, script) if far_end else script)
                _serve(day, questions, answers, far_end)
            child.wait(_EXIT_TIMEOUT_S)
        finally:
            child.kill()
        console.seek(0)
        output = console.read()
    if child.returncode or day.wrong or re.search(r"fault: \w+Error|MemoryError", output):
        wrong = [verdict for verdict in verdicts if "WRONG" in verdict]
        raise RuntimeError("\n".join(["the day went wrong:", *wrong[:3], output[-2000:]]))
    peak, kept = map(int, output.split()[-2:])
    if far_end:
        far_end.judge(output)
    return peak, kept


def _serve(day: Day, questions: BinaryIO, answers: BinaryIO, far_end: FarEnd | None) -> None:
    """Answer the child until it ends."""
    while question := questions.read(_QUESTION.size):
        call, first, second = _QUESTION.unpack(question)
        data = bytearray(questions.read(first) if call in _SENDING else b"")
        result, errno, is_over = 0, 0, False
        try:
            if far_end and call > _READ_MEMORY:
                result = far_end.act(call, first, second, data)
            else:
                result = _act(day, call, first, second, data) or 0
        except OSError as error:
            errno = error.args[0]
        except DayIsOver:
            is_over = True
        waiting = day.sim.bus.any() if hasattr(day.sim.bus, "any") else 0
        inputs = day.board.button.level | day.board.exit.level << 1 | day.board.meter.level << 2
        answer = _ANSWER.pack(day.now(), waiting, result, errno, inputs, is_over)
        answers.write(answer + (b"" if call in _SENDING and call != AES else data[:result]))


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


def _smallest_heap_kb(run: _Run, lib: Path, peak: int) -> int:
    for heap_kb in range((peak // 1024 // _STEP_KB + 1) * _STEP_KB, 1024, _STEP_KB):
        try:
            return _play(run, lib, heap_kb, "run").heap_kb
        except RuntimeError:
            pass  # the same day has gone right in a larger heap
    raise RuntimeError("no heap is enough")


def main() -> None:
    """Print each application's needs, on the reader and the bus where they are greatest."""
    print("| Application | Cards | Live at the peak | On | Smallest heap | Give it |")
    with tempfile.TemporaryDirectory() as scratch:
        libs = {reader: _compile(reader, Path(scratch, reader)) for reader in READERS}
        for (application, cards), heap_kb in HEAP_KB.items():
            runs = [
                _Run(application, cards, reader, bus, 4, 100)
                for reader, buses in BUSES.items()
                for bus in buses
                if bus != "rs485" and (cards != "aes" or days.can_use_aes(reader))
            ]
            peak, run = max((_play(r, libs[r.reader], heap_kb, "weigh").peak, r) for r in runs)
            smallest = _smallest_heap_kb(run, libs[run.reader], peak)
            cells = (application, cards, f"{peak:,}", f"{run.reader}, {run.bus}")
            print("|", " | ".join(cells), f"| {smallest} kB | {heap_kb} kB |", flush=True)


if __name__ == "__main__":
    main()
