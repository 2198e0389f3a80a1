"""Draws the pictures in docs/pictures/, from the board files and the table of the modules' pins."""

from cardwire_dev import ROOT
from cardwire_dev.pictures import architecture, readers, terminals
from cardwire_dev.pictures.pins import MODULES, read_boards

FOLDER = ROOT / "docs/pictures"


def draw_all() -> dict[str, str]:
    """Return the SVG text of every picture, by its file name."""
    pictures = {"architecture.svg": architecture.draw()}
    for name, board in read_boards().items():
        pictures[f"door-{name}.svg"] = terminals.draw_door(board)
        pictures[f"pile-{name}.svg"] = terminals.draw_pile(board)
        for reader, module in MODULES.items():
            for bus in module.buses:
                pictures[f"{reader}-{bus}-{name}.svg"] = readers.draw(board, module, bus)
    return pictures
