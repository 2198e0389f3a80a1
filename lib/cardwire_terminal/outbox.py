"""Keeps events and sales on flash, numbered, so that a collector can ask for them again.

Records are lines of JSON in files of about 4 kB, each named for its first sequence number. Files
are only appended to and deleted, which is what flash does well. A record stays after it has been
sent, until it has to give way to newer ones.
"""

import json
import os
from binascii import hexlify, unhexlify
from struct import pack, unpack_from

from ._journals import open_journal
from .files import ROOMY_BYTES, free_bytes, remove, size_of, with_room, write_file
from .timing import unix_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._types import Event

FILE_KB = 4
SALES_FILES = 16  # This many files of sales stay even if no collector is waiting for them.
LOW_FLASH_BYTES = 28 * 1024  # While less than this is free, events give way, and then sales.

_FULL_BYTES = FILE_KB * 1024 - 400  # One more record still fits in the same block of flash.
# The series; the highest number given out; where an open gap begins; and the numbers up to which
# the broker and a collector have everything. Release 0.3.0 saved only the first three.
_STATE = "<4sIIII"


class _Queue:
    """A row of files, whose names begin with `prefix`. `sent` is the last number that went out."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        endings = (name[len(prefix) :] for name in os.listdir() if name.startswith(prefix))
        self.files = sorted(int(ending) for ending in endings if ending.isdigit())
        self._bookmark = (0, 0, 0)  # the last record that was read: its file, its number, its end
        self._is_spoilt = False  # The newest file could not be written to.
        self.highest = self.files[-1] - 1 if self.files else 0
        while record := self.after(self.highest):
            self.highest = record["seq"]
        self.sent = 0

    def append(self, number: int, line: bytes) -> bool:
        """Add a record. Say whether room is needed, as after a new file or a failed write."""
        path = self._prefix + str(self.files[-1]) if self.files else ""
        is_new = self._is_spoilt or not path or not 0 <= size_of(path) < _FULL_BYTES
        if is_new:
            path = self._prefix + str(number)
        self._is_spoilt = True
        # The line end comes first, so that a torn record cannot spoil the next one.
        try:
            with_room(lambda: write_file(path, "ab", b"\n" + line))
        except OSError:
            if is_new:  # After a restart, an empty file would take the place of a full one.
                remove(path)
            return True
        self._is_spoilt, self.highest = False, number
        self.files += [number] * is_new
        return is_new

    def after(self, number: int) -> "Event | None":
        """Return the first whole record with a higher number. A damaged file counts as empty."""
        for index, first in enumerate(self.files):
            # The next file's name shows whether this one can have such a record.
            if first == self.files[-1] or self.files[index + 1] > number + 1:
                try:
                    with open(self._prefix + str(first), "rb") as file:
                        file.seek(self._bookmark[2] if self._bookmark[:2] == (first, number) else 0)
                        while line := file.readline():
                            record = _parse(line)
                            if record and record["seq"] > number:
                                self._bookmark = first, record["seq"], file.tell()
                                return record
                except OSError:
                    pass
        return None

    def drop_oldest(self) -> None:
        remove(self._prefix + str(self.files.pop(0)))


def _parse(line: bytes) -> "Event | None":
    try:
        record: "Event" = json.loads(line)
        unhexlify(record["series"][1:])
        return record if isinstance(record["seq"] + record["time"], int) else None
    except (ValueError, TypeError, KeyError):
        return None


class Outbox:
    """Events take at most `size_kb`. Sales that a collector lacks stay while the flash has room.

    The numbers start at 1 in each `series`, which is new only when the flash has been wiped. `run`
    is new at each start, so that a board which was restored from a backup can be told apart.
    """

    def __init__(self, name: str, size_kb: int) -> None:
        self._name, self._most_files = name, size_kb // FILE_KB
        self._journal = open_journal("outbox")
        sales = self._sales = _Queue("outbox-sales-")
        events = self._events = _Queue("outbox-events-")
        state = self._journal.data
        if not state:  # If it was damaged, the records tell where to go on.
            record = events.after(events.highest - 1) or sales.after(sales.highest - 1)
            state = unhexlify(record["series"][1:]) if record else os.urandom(4)
        self._series, highest, self._gap_start, self._sent, self.receipted = unpack_from(
            _STATE, state + bytes(20)
        )
        sales.sent = events.sent = self._sent
        self.series = "s" + hexlify(self._series).decode()  # A spreadsheet must not see a number.
        self.run = hexlify(os.urandom(4)).decode()
        self.highest = max(highest, events.highest, sales.highest)
        self._offered = sales, 0
        self._saved = b""

    def put(self, event: "Event") -> None:
        """Keep an event. If the flash fails, its number stays missing, and sales.csv has a sale."""
        queue = self._sales if event["kind"] == "sale" else self._events
        if self._append(queue, event):
            self._make_way()

    def peek(self) -> "Event | None":
        """Return the next record to send. It stays the next until `acknowledge` is called."""
        for queue in (self._sales, self._events):
            if queue.sent < queue.highest:
                if record := queue.after(queue.sent):
                    self._offered = queue, record["seq"]
                    return record
                queue.sent = queue.highest
        self._sent, self._gap_start = self.highest, 0
        self._save()
        return None

    def acknowledge(self) -> None:
        """Note that the broker has the record which `peek` returned last."""
        queue, number = self._offered
        queue.sent = max(queue.sent, number)

    def rewind(self, number: int) -> None:
        """Send again all the records after this one."""
        for queue in (self._sales, self._events):
            queue.sent = min(queue.sent, number)
        self._offered = self._sales, 0  # A record that is on its way must not undo this.

    def kept_from(self) -> int:
        """Return the number from which on no event has given way."""
        return self._events.files[0] if self._events.files else self.highest + 1

    def _append(self, queue: _Queue, event: "Event") -> bool:
        if not self._journal.data:
            self._save()
        self.highest += 1
        record = dict(
            event, terminal=self._name, series=self.series, run=self.run, seq=self.highest
        )
        return queue.append(self.highest, json.dumps(record).encode())

    def _make_way(self) -> None:
        sales, events = self._sales, self._events
        # Until a first receipt has come, the site may have no collector.
        while len(sales.files) > SALES_FILES:
            if sales.files[1] - 1 > (self.receipted or self._sent) and free_bytes() > ROOMY_BYTES:
                break
            sales.drop_oldest()
        while len(events.files) > (1 if free_bytes() < LOW_FLASH_BYTES else self._most_files):
            self._drop_events()
        while len(sales.files) > 1 and free_bytes() < LOW_FLASH_BYTES:
            sales.drop_oldest()

    def _drop_events(self) -> None:
        """Give up the oldest file. Each report covers the whole gap, as it may give way too."""
        events = self._events
        unsent, last = events.after(max(events.sent, self._sent)), events.files[1] - 1
        events.drop_oldest()
        if unsent and unsent["seq"] <= last:
            first = self._gap_start = self._gap_start or unsent["seq"]
            self._save()
            text = "the outbox was full, and lost the events from %d to %d" % (first, last)
            gap = {"kind": "gap", "text": text, "time": unix_time(), "first": first, "last": last}
            self._append(events, gap)  # type: ignore[arg-type]

    def _save(self) -> None:
        """Save the state if it has changed. A failure only means that records are sent twice."""
        state = pack(
            _STATE, self._series, self.highest, self._gap_start, self._sent, self.receipted
        )
        if state != self._saved:
            self._saved = state
            try:
                self._journal.save(state)
            except OSError:
                pass
