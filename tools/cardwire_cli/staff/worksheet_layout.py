"""What openpyxl does not tell when it reads a sheet row by row, found in the sheet's XML.

Its other way of reading tells all this, but keeps an object for every cell in memory.
"""

from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from openpyxl.utils.cell import coordinate_to_tuple


@dataclass
class Layout:
    """A sheet's real size, and its merged cells, hidden rows and formulas with no result."""

    rows: int = 0  # The last row and column that hold a value.
    columns: int = 0
    merged: list[str] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    uncalculated: tuple[int, int] | None = None  # The first formula that was saved with no result.
    _row: int = 0
    _column: int = 0
    _is_text_result: bool = False
    _awaits_result: bool = False
    _is_in_value: bool = False

    def scan(self, source: IO[bytes]) -> None:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = self._text
        parser.ParseFile(source)
        self._end_cell()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        """Follow the tags: c is a cell, v is its value, t is its text, and f is its formula."""
        namespace, _, tag = name.rpartition(" ")
        self._is_in_value = tag in ("v", "t")
        if tag == "c":
            self._end_cell()
            place = attributes.get("r")
            self._column = coordinate_to_tuple(place)[1] if place else self._column + 1
            self._is_text_result = attributes.get("t") == "str"
        elif tag == "v" and self._is_text_result:  # Such a result may be empty.
            self._awaits_result = False
        elif tag == "f" and "spreadsheetml/2006" in namespace:
            self._awaits_result = True
        elif tag == "row" and "drawing" not in namespace.lower():
            self._end_cell()
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                self.hidden_rows.add(self._row)
        elif tag == "mergeCell":
            self.merged.append(attributes["ref"])

    def _text(self, text: str) -> None:
        if self._is_in_value and not text.isspace():
            self._awaits_result = False
            self.rows, self.columns = max(self.rows, self._row), max(self.columns, self._column)

    def _end_cell(self) -> None:
        if self._awaits_result and not self.uncalculated:
            self.uncalculated = self._row, self._column
