"""The cells of a CSV file or a worksheet, before anything is known about their meaning."""

from dataclasses import dataclass, field

Row = tuple[int, tuple[str, ...]]  # The row's number, as a spreadsheet shows it, and its cells.


@dataclass
class Table:
    """The `rows` that are not empty, by number, and `notes` for the user on how they were read."""

    rows: dict[int, tuple[str, ...]]
    notes: list[str] = field(default_factory=list)
    separator: str | None = None  # A workbook has none.
    # Only a workbook can tell these. A cell is given as its row and the index of its column.
    hidden_rows: set[int] = field(default_factory=set)
    crossed_out: set[tuple[int, int]] = field(default_factory=set)


def has_content(cells: tuple[str, ...]) -> bool:
    """Tell a row from an empty one, and from a comment, which has nothing in its other cells."""
    return any(cells[1:]) or (any(cells) and not cells[0].startswith(("#", "//")))


def column_letter(index: int) -> str:
    """Name a column as a spreadsheet does: 0 is A, and 26 is AA."""
    before, last = divmod(index, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)
