"""Keeps the records that a fleet sends, each once, and writes them as CSV.

records.jsonl is the original. The two CSV files are made again from it at every start, so a
spreadsheet that saves over them does no harm.
"""

import csv
import json
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timezone
from itertools import pairwise
from pathlib import Path
from typing import Any

from cardwire_terminal.timing import FIRST_SET_TIME

from ..terminal import note

Record = dict[str, Any]

_SHARED = ("terminal", "series", "seq", "time", "utc")
_COLUMNS = {
    "events.csv": (*_SHARED, "kind", "uid", "name", "text"),
    "sales.csv": (*_SHARED, "uid", "number", "transaction", "amount", "balance", "text"),
}
_REQUIRED = {"terminal": str, "series": str, "seq": int, "time": int, "kind": str}
# The balance is left out, since the card may be used elsewhere before a sale is reported again.
_SAME_SALE = ("terminal", "series", "uid", "number", "transaction", "amount", "text")
_LAST_TIME = 253_402_300_799  # The end of the year 9999.
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NOT_TEXT = re.compile(rf"[\W\d]|(true|false)$|({_MONTHS})[a-z]*[-/. ]*\d", re.IGNORECASE)


def parse_record(message: bytes) -> Record:
    """Return the record in a message, or raise ValueError."""
    try:
        # A board does not check what it puts in a string.
        record = json.loads(message.decode(errors="replace"), strict=False)
        json.dumps(record, ensure_ascii=False).encode()
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON") from None
    for key, kind in _REQUIRED.items():
        if not isinstance(record, dict) or type(record.get(key)) is not kind:
            raise ValueError(f"it has no {key}")
    if record["seq"] < 1:
        raise ValueError("its seq is below 1")
    return dict(record)


class Records:
    """The records in a folder. `added` counts those that are new since it was opened."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._original = folder, folder / "records.jsonl"
        self.added = 0
        self._numbers: defaultdict[tuple[str, str], set[int]] = defaultdict(set)
        self._sales: set[str] = set()
        self._is_csv_behind = False
        for name in _COLUMNS:
            if (folder / name).exists() and not self._original.exists():
                raise ValueError(f"{folder / name} is not the collector's; give another folder")
        self._original.touch()
        self.rewrite_csv()

    def add(self, record: Record) -> None:
        """Keep a record, unless it is a duplicate. It is on the disk when this returns."""
        if record["seq"] in self._numbers[record["terminal"], record["series"]]:
            return
        with self._original.open("ab") as file:
            # The line end comes first, so that a torn record cannot spoil the next one.
            file.write(b"\n" + json.dumps(record).encode())
            file.flush()
            os.fsync(file.fileno())
        self.added += 1
        if name := self._note(record):
            try:
                with (self._folder / name).open("a", encoding="utf-8", newline="") as table:
                    csv.writer(table).writerow(_row(record, name))
            except OSError:  # On Windows, a spreadsheet locks the file that it shows.
                if not self._is_csv_behind:
                    note(f"{name} cannot be written now. It catches up when this command ends.")
                self._is_csv_behind = True

    def close(self) -> None:
        """Bring the CSV files up to date."""
        if self._is_csv_behind:
            self.rewrite_csv()

    def rewrite_csv(self) -> None:
        """Make both CSV files from the original."""
        self._numbers.clear()
        self._sales.clear()
        # The mark at the start of each file tells Excel that it is UTF-8.
        options: dict[str, Any] = {"mode": "w", "encoding": "utf-8-sig", "newline": ""}
        events, sales = (self._folder / name for name in _COLUMNS)
        with events.open(**options) as first, sales.open(**options) as second:
            writers = {events.name: csv.writer(first), sales.name: csv.writer(second)}
            for name, writer in writers.items():
                writer.writerow(_COLUMNS[name])
            for record in self._stored():
                if table := self._note(record):
                    writers[table].writerow(_row(record, table))

    def summary(self) -> list[Record]:
        """For each series of each terminal, count the records and list the missing numbers."""
        return [
            {
                "terminal": terminal,
                "series": series,
                "records": len(numbers),
                "missing": [
                    [a + 1, b - 1] for a, b in pairwise([0, *sorted(numbers)]) if b > a + 1
                ],
            }
            for (terminal, series), numbers in sorted(self._numbers.items())
        ]

    def _stored(self) -> Iterator[Record]:
        with self._original.open("rb") as file:
            for line in file:
                try:
                    yield parse_record(line)
                except ValueError:
                    continue  # It was torn, and so never acknowledged.

    def _note(self, record: Record) -> str:
        """Note a record's number. Return the file in which it belongs, if any."""
        self._numbers[record["terminal"], record["series"]].add(record["seq"])
        if record["kind"] != "sale":
            return "events.csv"
        # After a power cut, a terminal may report a sale again under a new sequence number.
        sale = repr([record.get(key) for key in _SAME_SALE])
        is_new = sale not in self._sales
        self._sales.add(sale)
        return "sales.csv" if is_new else ""


def _row(record: Record, name: str) -> list[object]:
    cells = dict(record, utc="")
    if FIRST_SET_TIME <= record["time"] <= _LAST_TIME:
        moment = datetime.fromtimestamp(record["time"], timezone.utc)
        cells["utc"] = moment.strftime("%Y-%m-%d %H:%M:%S")
    else:
        cells["time"] = ""  # The terminal's clock was not set.
    # With colons, a spreadsheet takes neither 04112233 nor 12E45678 for a number.
    cells["uid"] = ":".join(re.findall("..", str(record.get("uid", ""))))
    plain = {"utc"} | ({"uid"} if re.fullmatch("[0-9A-F:]*", cells["uid"]) else set())
    return [cells[key] if key in plain else _as_text(cells.get(key, "")) for key in _COLUMNS[name]]


def _as_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula or a number."""
    if isinstance(value, int):
        return value
    text = str(value).replace("\0", " ")
    return "'" + text if _NOT_TEXT.match(text) else text
