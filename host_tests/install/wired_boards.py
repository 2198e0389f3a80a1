"""The boards as docs/boards.md tells a user to wire them, for the shims' workbench."""

import re

from cardwire_dev import ROOT, TOOLS

# What a board can import beside its own files: the shims, and the simulator behind them.
SHIM_PATH = [ROOT / "host_tests/shims", TOOLS]

# A board file's chip, and the simulator's name for its port.
CHIPS = {
    "pico": ("rp2040", "rp2"),
    "pico_circuitpython": ("rp2040", "circuitpython"),
    "esp32": ("esp32", "esp32"),
    "esp32_s3": ("esp32-s3", "esp32"),
    "esp32_c3": ("esp32-c3", "esp32"),
}
READ_WRITE_OUTPUT = re.compile(r"UID: deadbeef kind: classic.*\sBlock 4 reads b'Hello, cardwire!'")


def documented_pins(board):
    section = (ROOT / "docs/boards.md").read_text(encoding="utf-8").split("## Pins")[1]
    table = re.search(r"(^\|.*\n)+", section, re.MULTILINE).group()
    header, _, *rows = ([cell.strip(" `") for cell in row.split("|")] for row in table.splitlines())
    cells = {row[1]: row[header.index(board)] for row in rows}
    return {signal: int(cell) for signal, cell in cells.items() if cell != "none"}


def connect(board, reader, bus):
    """Source text that wires `reader` to `board`, with a card on it."""
    arguments = (*CHIPS[board], documented_pins(board), reader, bus)
    return f"import workbench\nworkbench.connect{arguments!r}\n"


def run_main(board, reader, bus="uart", main="main.py"):
    """Source text that wires the board up and then does what a reset does."""
    return connect(board, reader, bus) + f"exec(open({main!r}).read())\n"
