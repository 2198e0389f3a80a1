"""An .xlsx workbook, as the text that its cells stand for."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from itertools import islice
from shutil import copyfileobj

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import from_excel

from ..errors import InputError
from .headings import MOST_ROWS_ABOVE, find_header, has_a_uid, is_same_heading
from .statuses import says_barred
from .table import Row, Table, column_letter, has_content
from .worksheet_layout import Layout

_MIB = 1 << 20
_MOST_UNPACKED_MIB = 64
_MOST_COMPRESSION = 100  # Ordinary workbooks unpack to about ten times their size.
_MOST_CELLS = 2_000_000
_FIRST_ROUNDED_NUMBER = 10**15  # A spreadsheet keeps 15 digits.
# Chinese Excel and WPS store their date formats by these numbers, which openpyxl does not know.
_EAST_ASIAN_DATE_FORMATS = {*range(27, 37), *range(50, 59)}
_SAVE_AS_CSV = "save the list as CSV"


def read_workbook(content: bytes, sheet_name: str | None, uid_heading: str | None) -> Table:
    """Read the sheet of this name, or else the only one that lists cards."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of what it could not save again.
            archive = _unpacked(content)
            reader = ExcelReader(archive, read_only=True, data_only=True, keep_links=False)
            reader.read()
            table = _read_chosen_sheet(reader, sheet_name, uid_heading)
    except InputError:
        raise
    except Exception as error:  # For a damaged file, openpyxl raises errors of every kind.
        raise InputError(
            f"it is damaged, or is not an .xlsx workbook ({type(error).__name__}); {_SAVE_AS_CSV}"
        ) from None
    if any("comments" in part for part in reader.archive.namelist()):
        table.notes.append("the comments on the workbook's cells were not read")
    return table


def _unpacked(content: bytes) -> io.BytesIO:
    """Give the archive without its compression, after checking how large that will be."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
        raise InputError(
            "it is another kind of ZIP file, such as .ods or .xlsb, which this command "
            "cannot read; save it as CSV or .xlsx"
        )
    size = sum(part.file_size for part in archive.infolist())
    if size > _MOST_UNPACKED_MIB * _MIB:
        raise InputError(
            f"it unpacks to {size / _MIB:.1f} MiB, and the limit is {_MOST_UNPACKED_MIB} MiB; "
            + _SAVE_AS_CSV
        )
    if size > max(_MIB, _MOST_COMPRESSION * len(content)):
        raise InputError(
            f"it is compressed {size // len(content)} times, and the limit is "
            f"{_MOST_COMPRESSION} times; {_SAVE_AS_CSV}"
        )
    # A part may be larger than it claims. Copying it in small pieces stops at the claimed size.
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as stored:
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"it is not compressed as a workbook is; {_SAVE_AS_CSV}")
            with archive.open(part) as source, stored.open(part.filename, "w") as target:
                copyfileobj(source, target)
    return copy


def _read_chosen_sheet(
    reader: ExcelReader, sheet_name: str | None, uid_heading: str | None
) -> Table:
    paths = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
    if len(set(paths.values())) < len(paths):
        raise InputError(f"it is damaged: two of its sheets are the same part; {_SAVE_AS_CSV}")
    names = [worksheet.title for worksheet in reader.wb.worksheets]
    if sheet_name:
        chosen = [name for name in names if is_same_heading(name, sheet_name)]
        if not chosen:
            raise InputError(f"it has no sheet '{sheet_name}'; it has {_listed(names)}")
        return _Worksheet(reader, chosen[0], paths[chosen[0]]).table()
    sheets = [_Worksheet(reader, name, paths[name]) for name in names]
    sheets = [sheet for sheet in sheets if sheet.layout.rows] or sheets
    about_cards = [sheet for sheet in sheets if sheet.is_about_cards(uid_heading)] or sheets[:1]
    sheet = about_cards[0]
    if len(about_cards) > 1:
        raise InputError(
            f"the sheets {_listed([sheet.name for sheet in about_cards])} may each list cards or "
            "bar them; choose one with --sheet, and the others will not be read"
        )
    if says_barred(sheet.name):
        raise InputError(
            f"the name of the sheet '{sheet.name}' says that its cards are barred; "
            "if they may enter, name it with --sheet"
        )
    table = sheet.table()
    if others := [other.name for other in sheets if other is not sheet]:
        table.notes.append(f"read the sheet '{sheet.name}', and not {_listed(others)}")
    return table


def _listed(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)


class _Worksheet:
    """One sheet of a workbook."""

    def __init__(self, reader: ExcelReader, name: str, path: str) -> None:
        self.name, self.layout = name, Layout()
        self._workbook = reader.wb
        self._crossed_out: set[tuple[int, int]] = set()
        with reader.archive.open(path) as source:
            self.layout.scan(source)

    def is_about_cards(self, uid_heading: str | None) -> bool:
        """Say whether the sheet's name or its first rows speak of cards, or of barring them."""
        top = list(islice(self._rows(), MOST_ROWS_ABOVE))
        _, header = find_header(top, uid_heading)
        cells = [self.name, *(cell for _, row in top for cell in row if cell)]
        return bool(header) or has_a_uid(cells) or any(map(says_barred, cells))

    def table(self) -> Table:
        """Read all of the sheet."""
        if self.layout.uncalculated:
            row, column = self.layout.uncalculated
            raise InputError(
                f"cell {column_letter(column - 1)}{row} has a formula that was saved without its "
                "result; open the workbook in a spreadsheet, and save it again"
            )
        if self.layout.rows * self.layout.columns > _MOST_CELLS:
            raise InputError(
                f"the sheet '{self.name}' reaches to row {self.layout.rows} and column "
                f"{column_letter(self.layout.columns - 1)}, and the limit is {_MOST_CELLS:,} "
                f"cells; {_SAVE_AS_CSV}"
            )
        rows = {number: cells for number, cells in self._rows() if has_content(cells)}
        # A workbook stores a text only once, however many cells repeat it.
        if sum(len(cell) for cells in rows.values() for cell in cells) > _MOST_UNPACKED_MIB * _MIB:
            raise InputError(f"its cells hold more than the limit of {_MOST_UNPACKED_MIB} MiB")
        self._fill_merged(rows)
        return Table(rows, hidden_rows=self.layout.hidden_rows, crossed_out=self._crossed_out)

    def _rows(self) -> Iterator[Row]:
        if not self.layout.rows:
            return
        # The size that a sheet declares may be wrong, so give the size that the scan found.
        rows = self._workbook[self.name].iter_rows(1, self.layout.rows, 1, self.layout.columns)
        for number, cells in enumerate(rows, 1):
            yield number, tuple(map(self._read_cell, cells))

    def _read_cell(self, cell: object) -> str:
        if not isinstance(cell, ReadOnlyCell) or cell.value is None:
            return ""
        if cell.font.strike:
            self._crossed_out.add((cell.row, cell.column - 1))
        value: object = cell.value
        if isinstance(value, int | float) and not isinstance(value, bool):
            if cell.style_array.numFmtId not in _EAST_ASIAN_DATE_FORMATS:
                return _number_text(value, cell.number_format)
            value = from_excel(value, self._workbook.epoch)
        if isinstance(value, datetime):
            return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
        if isinstance(value, time):
            return value.isoformat("minutes")
        return str(value).replace("_x000D_", "").strip()  # That is how a workbook stores a CR.

    def _fill_merged(self, rows: dict[int, tuple[str, ...]]) -> None:
        """Repeat a merged cell in each of its rows, so that one "Lost" bars all of their cards."""
        cells_left = _MOST_CELLS
        for merged in self.layout.merged:
            column, top, _, bottom = range_boundaries(merged)
            if not (column and top and bottom) or top not in rows or column > self.layout.columns:
                continue
            below = range(top + 1, min(bottom, self.layout.rows) + 1)
            cells_left -= len(below)
            if cells_left < 0:
                raise InputError(f"its merged cells overlap; {_SAVE_AS_CSV}")
            for number in filter(rows.__contains__, below):
                cells = list(rows[number])
                cells[column - 1] = rows[top][column - 1]
                rows[number] = tuple(cells)
                if (top, column - 1) in self._crossed_out:
                    self._crossed_out.add((number, column - 1))


def _number_text(number: float, number_format: str) -> str:
    """Write a number with the leading zeros that its format shows."""
    # In both cases what was typed is lost. A hex UID such as 1234E010 is taken for a number.
    if abs(number) >= _FIRST_ROUNDED_NUMBER or "E+" in number_format:
        return f"{number:.2E}"
    if number != int(number):
        return str(number)
    return str(int(number)).zfill(len(number_format) if re.fullmatch("0+", number_format) else 0)
