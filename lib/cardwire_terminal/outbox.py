"""Keeps events and sales on flash, numbered, until the broker has acknowledged them.

Records are lines of JSON in files of about 4 kB, each named for its first sequence number. Files
are only appended to and deleted, which is what flash does well. After a power cut the records of a
half-sent file are sent again, and the collector drops the duplicates.
"""

import json
import os
from binascii import hexlify
from struct import pack, unpack

from cardwire.journal import Journal

from .files import remove, size_of, with_room, write_file
from .timing import unix_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE_KB = 4

_FULL_BYTES = FILE_KB * 1024 - 400  # One more record still fits in the same block of flash.
_STATE = "<4sII"  # the series, the highest number given out, and where an open gap begins


class _Queue:
    """A row of files, whose names begin with `prefix`."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        endings = (name[len(prefix) :] for name in os.listdir() if name.startswith(prefix))
        self.files = sorted(int(ending) for ending in endings if ending.isdigit())
        self.sent_bytes = 0  # of the oldest file

    def append(self, number: int, line: bytes) -> None:
        if not self.files or size_of(self._path(-1)) >= _FULL_BYTES:
            self.files.append(number)
        # The line end comes first, so that a torn record cannot spoil the next one.
        with_room(lambda: write_file(self._path(-1), "ab", b"\n" + line))

    def read(self, index: int, place: int) -> "tuple[Any, int]":
        """Return a file's next whole record or None, and the place after it."""
        if size_of(self._path(index)) > place:
            with open(self._path(index), "rb") as file:
                file.seek(place)
                while line := file.readline():
                    try:
                        record = json.loads(line)
                        if isinstance(record, dict) and "seq" in record:
                            return record, file.tell()
                    except ValueError:
                        pass
        return None, place

    def highest(self) -> int:
        """Return the highest sequence number that these files have used."""
        if not self.files:
            return 0
        number, place = self.files[-1] - 1, 0
        while True:
            record, place = self.read(-1, place)
            if not record:
                return number
            number = record["seq"]

    def drop_oldest(self) -> None:
        remove(self._path(0))
        self.files.pop(0)
        self.sent_bytes = 0

    def _path(self, index: int) -> str:
        return self._prefix + str(self.files[index])


class Outbox:
    """Events take at most `size_kb`, and then the oldest give way. Sales never do.

    The numbers start at 1 in each `series`, which is new only when the flash has been wiped.
    """

    def __init__(self, name: str, size_kb: int) -> None:
        self._name, self._most_files = name, size_kb // FILE_KB
        self._events, self._sales = _Queue("outbox-events-"), _Queue("outbox-sales-")
        try:
            self._journal = Journal("outbox")
        except ValueError:  # It is damaged. A new series keeps the numbers unique.
            remove("outbox.0")
            remove("outbox.1")
            self._journal = Journal("outbox")
        state = self._journal.data or pack(_STATE, os.urandom(4), 0, 0)
        self._series, saved, self._gap_start = unpack(_STATE, state)
        self._highest = max(saved, self._events.highest(), self._sales.highest())
        self.first_of_this_run = self._highest + 1
        self._offered: "tuple[_Queue, int, int] | None" = None

    def put(self, event: "dict[str, Any]") -> None:
        """Keep an event. If the flash fails, a sale raises, and any other event leaves a gap."""
        is_sale = event["kind"] == "sale"
        try:
            self._append(self._sales if is_sale else self._events, event)
            while len(self._events.files) > self._most_files:
                self._drop_events()
        except OSError:
            if is_sale:
                raise

    def peek(self) -> "dict[str, Any] | None":
        """Return the next record to send. It stays until `acknowledge` is called."""
        for queue in (self._sales, self._events):
            while queue.files:
                record, end = queue.read(0, queue.sent_bytes)
                if record:
                    self._offered = queue, queue.files[0], end
                    return dict(record)
                if queue is self._events:
                    self._gap_start = 0
                self._save()  # first, or the numbers in the file could be given out again
                queue.drop_oldest()
        return None

    def acknowledge(self) -> None:
        """Note that the broker has the record which `peek` returned last."""
        if self._offered:
            queue, file, end = self._offered
            if queue.files[0] == file:  # or else it has given way meanwhile
                queue.sent_bytes = end

    def _append(self, queue: _Queue, event: "dict[str, Any]") -> None:
        self._highest += 1
        if not self._journal.data:
            self._save(self._highest - 1)
        series = "s" + hexlify(self._series).decode()  # A spreadsheet must not see a number.
        record = dict(event, terminal=self._name, series=series, seq=self._highest)
        queue.append(self._highest, json.dumps(record).encode())

    def _drop_events(self) -> None:
        """Give up the oldest file. Each report covers the whole gap, as it may give way too."""
        unsent, _ = self._events.read(0, self._events.sent_bytes)
        if unsent:
            first = self._gap_start = self._gap_start or unsent["seq"]
            last = self._events.files[1] - 1
            self._save()
        self._events.drop_oldest()
        if unsent:
            text = "the outbox was full, and lost the events from %d to %d" % (first, last)
            gap = {"kind": "gap", "text": text, "time": unix_time(), "first": first, "last": last}
            self._append(self._events, gap)

    def _save(self, highest: "int | None" = None) -> None:
        highest = self._highest if highest is None else highest
        with_room(lambda: self._journal.save(pack(_STATE, self._series, highest, self._gap_start)))
