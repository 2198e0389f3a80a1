"""A terminal's record of its wallet transactions: all that are open, and the last few others."""

from struct import calcsize, pack, unpack_from

from ._runtime import const
from .journal import Journal

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_VERSION = const(2)
_HEAD = "<BIII"  # version; the highest number given out, forgotten, and doubted
# Number, kind, outcome, amount, balance, sequence, the UID's length, UID, place, rescues.
_ENTRY = "<IBBIIHB10sBB"
_KINDS = ("issue", "top_up", "debit", "lock", "settle")
FORGOTTEN = "forgotten"  # of a lock that is kept, unseen, for its settlement
_OUTCOMES = ("pending", "applied", "not applied", "unknown", FORGOTTEN)
_CLOSED_KEPT = const(8)
MOST_OPEN = const(24)


class Transaction:
    """One change to one card.

    `kind` is the name of the Wallet method, and `balance` what it leaves if applied. `outcome` is
    "applied", "not applied", "pending" until the card is seen again, or "unknown" if the card was
    used too often elsewhere in between.
    """

    def __init__(self, fields: "tuple[Any, ...]") -> None:
        self.number: int = fields[0]
        self.kind: str = fields[1]
        self.outcome: str = fields[2]
        self.amount: int = fields[3]
        self.balance: int = fields[4]
        self.sequence: int = fields[5]  # of the record that it writes
        self.uid: bytes = fields[6]
        self.place: int = fields[7]  # the wallet's sector, or 0 in a journal of version 1
        self.rescues: int = fields[8]  # the card's count of them, before

    def __repr__(self) -> str:
        return "<Transaction %d %s %d %s>" % (self.number, self.kind, self.amount, self.outcome)

    def is_open(self) -> bool:
        """Say whether it is still to be accounted for."""
        return self.outcome in ("pending", "unknown")


class Ledger:
    """The transactions in a journal, which other Wallets may share. `put` reads it afresh.

    Numbers above `doubted`, up to `highest`, were given out by this very journal.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._load()

    def _load(self) -> "list[Transaction]":
        """Read the journal, and return its entries."""
        self._journal = journal = Journal(self._path)
        data = journal.data or pack(_HEAD, _VERSION, 0, 0, 0)
        # Version 1 lacks the last field of the head, and the last two of an entry.
        head, layout = (_HEAD[:-1], _ENTRY[:-2]) if data[0] == 1 else (_HEAD, _ENTRY)
        if data[0] not in (1, _VERSION) or len(data) % calcsize(layout) != calcsize(head):
            raise ValueError(
                "the journal %s is not a wallet's, or needs a newer cardwire" % self._path
            )
        numbers = unpack_from(head, data)
        _, self.highest, self.forgotten, self.doubted = (numbers + numbers[1:])[:4]
        if journal.fell_back:  # the save that is lost may have given a number out, or used one
            self.highest = self.doubted = self.highest + 1
        self.entries = []
        for offset in range(calcsize(head), len(data), calcsize(layout)):
            row = unpack_from(layout, data, offset) + (0, 0)
            words = _KINDS[row[1]], _OUTCOMES[row[2]]
            self.entries.append(
                Transaction(row[:1] + words + row[3:6] + (row[7][: row[6]],) + row[8:])
            )
        return self.entries

    def find(self, number: int) -> "Transaction | None":
        """Return the transaction of this number, if it is still kept."""
        for entry in self.entries:
            if entry.number == number and entry.outcome != FORGOTTEN:
                return entry
        return None

    def reserve(self) -> None:
        """Note that the number after `highest` has been given out."""
        self.highest += 1
        self._save()

    def put(self, entry: Transaction) -> None:
        """Add or replace a transaction, and forget the oldest closed one if there are too many."""
        entries = self.entries = [old for old in self._load() if old.number != entry.number] + [
            entry
        ]
        if entry.number > self.highest:  # the caller's own, which may have been used before
            self.highest = self.doubted = entry.number
        # A lock is kept until its card's next entry, by which a settlement knows it as its own.
        last = {
            (old.uid, old.place): old for old in entries if old.outcome in ("applied", FORGOTTEN)
        }
        locks = [old for old in entries if old.kind == "lock" and old in last.values()][-MOST_OPEN:]
        for old in [old for old in entries if not old.is_open()][:-_CLOSED_KEPT]:
            if old not in locks:
                self._drop(old)
        self._save(entry.outcome == "pending")

    def forget(self, entry: Transaction) -> None:
        """Drop a transaction. Its number can never be used again."""
        self._drop(entry)
        later = [old for old in self.entries if old.uid == entry.uid and old.number > entry.number]
        if (entry.kind, entry.outcome) == ("lock", "applied") and not later:
            entry.outcome = FORGOTTEN
            self.entries.append(entry)
        self._save()

    def _drop(self, entry: Transaction) -> None:
        self.entries.remove(entry)
        self.forgotten = max(self.forgotten, entry.number)

    def _save(self, twice: bool = False) -> None:
        """Save. A change that is begun goes into both files, so that one bad bit cannot hide it."""
        data = pack(_HEAD, _VERSION, self.highest, self.forgotten, self.doubted)
        for one in self.entries:
            words = one.number, _KINDS.index(one.kind), _OUTCOMES.index(one.outcome)
            rest = (
                one.amount,
                one.balance,
                one.sequence,
                len(one.uid),
                one.uid,
                one.place,
                one.rescues,
            )
            data += pack(_ENTRY, *(words + rest))
        for _ in range(1 + (twice or self._journal.fell_back)):
            self._journal.save(data)
