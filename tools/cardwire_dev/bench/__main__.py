"""Prints the tables of docs/performance.md."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from cardwire_dev import LIB, interpreters
from cardwire_sim import READERS

from . import memory, parts, peer, programs, secure, storage, taps, timing
from .subjects import LINKS, PEER, PEER_SOURCE, subject

_DRIVERS = (*READERS, PEER)
_TASKS = ("idle poll", "poll", "1K", "4K")


def _table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    print("| " + " | ".join(head) + " |\n|" + "---|" * len(head))
    for row in rows:
        cells = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def _allocation_row(folder: Path, name: str) -> Sequence[object]:
    tasks = ("poll", "read") if name == PEER else ("poll", "read", "read_into")
    allocated: list[object] = [memory.allocated(folder, subject(name, task)) for task in tasks]
    return (name, *[*allocated, "-"][:3])


def _time_row(folder: Path, reader: str) -> Sequence[object]:
    race = [subject(reader, "read"), subject(PEER, "read")]
    cells = []
    with memory.packed(reader, race[0]) as packed:
        for path in ([folder], [packed, folder]):
            ours, peers = timing.interpreter_us(path, race)
            cells += [f"{ours:.1f}", f"{ours / peers:.2f}"]
    return (reader, *cells)


def _smallest_heap_row(folder: Path, name: str) -> Sequence[object]:
    read = subject(name, "read")
    paths = ([LIB, PEER_SOURCE.parent, folder], [folder])
    sizes = [memory.smallest_heap_kb(path, read) for path in paths]
    if name == PEER:
        return (name, *sizes, "-")
    with memory.packed(name, read) as packed:
        return (name, *sizes, memory.smallest_heap_kb([packed], read))


def _tap_row(reader: str) -> Sequence[object]:
    found = (taps.measure(task, reader) for task in taps.TAPS)
    return (reader, *(f"{tap.commands}, {tap.ms:,.0f} ms" if tap else "-" for tap in found))


def _pace_row(reader: str, bus: str, irq: bool) -> Sequence[object]:
    paces = (timing.pace(task, reader, bus, irq) for task in _TASKS)
    cells = (f"{pace.ms:,.0f} ms, {pace.exchanges}, {pace.ratio:.2f}" for pace in paces)
    stall = f"{timing.longest_stall_ms(reader, bus, irq):.1f} ms"
    return (f"{reader}, {bus}" + " with INT" * irq, *cells, stall)


def main() -> None:
    """Measure everything, and print it."""
    print("Bytes:", interpreters.describe(wasm=True), "\nTimes:", interpreters.describe())
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        memory.compile_all(folder)
        for way, kept in (
            ("with the library", [programs.kept(folder, reader) for reader in READERS]),
            ("packed", [programs.kept_packed(reader) for reader in READERS]),
            ("packed, in a ROMFS", [programs.kept_packed(reader, True) for reader in READERS]),
        ):
            _table(
                f"Heap kept by whole programs, {way}, in bytes",
                ("Program", *READERS, "Worst"),
                zip(programs.PROGRAMS, *kept, map(max, *kept), strict=True),
            )
        _table("Beside Adafruit's driver, on a PN532", peer.HEAD, peer.rows(folder))
        _table(
            "Allocated by one call, in bytes",
            ("Driver", "Poll", "Read", "With `into`"),
            (_allocation_row(folder, name) for name in _DRIVERS),
        )
        _table(
            "Flash",
            ("Reader", "Files", "Bytes", "KiB of littlefs"),
            ((reader, *storage.measure(folder, reader)) for reader in READERS),
        )
        _table("Commands and time for a tap", ("Reader", *taps.TAPS), map(_tap_row, READERS))
        _table(secure.TITLE, secure.HEAD, secure.rows(folder))
        links = sorted({link[:2] for link in LINKS})
        _table(
            "Idle polls",
            ("Link", "Runs under heap_lock()"),
            (
                (
                    f"{name}, {bus}",
                    str(memory.polls_under_heap_lock(folder, subject(name, "idle", bus))),
                )
                for name, bus in links
            ),
        )
        _table(
            "Optional parts, in bytes",
            ("Part", ".mpy", "Heap"),
            ((part, *parts.cost(folder, modules)) for part, modules in parts.PARTS.items()),
        )
        _table(
            "Interpreter time for a block read",
            ("Reader", "Library, in microseconds", "Over the peer's", "Packed", "Over the peer's"),
            (_time_row(folder, reader) for reader in READERS),
        )
        _table(
            "On the simulator's clock: time, exchanges, and time over that of wire and module",
            ("Link", *_TASKS, "Longest stall"),
            (_pace_row(*link) for link in LINKS),
        )
        if not interpreters.unix_port():
            print("\nThe remaining figures need the unix port, whose heap can be limited.")
            return
        _table(
            "The smallest heap in which to import, poll and read, in kB (64-bit)",
            ("Driver", "From .py", "From .mpy", "Packed"),
            (_smallest_heap_row(folder, name) for name in _DRIVERS),
        )


if __name__ == "__main__":
    main()
