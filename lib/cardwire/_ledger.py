"""A terminal's record of its wallet transactions: all that are open, and the last few others."""

from struct import calcsize, pack, unpack_from

from . import const
from .journal import Journal

_VERSION = const(1)
_HEAD = "<BII"  # version, highest number given out, highest number forgotten
_ENTRY = "<IBBIIHB10s"  # number, kind, outcome, amount, balance, sequence, UID length, UID
_KINDS = ("issue", "top_up", "debit", "lock", "settle")
_OUTCOMES = ("pending", "applied", "not applied", "unknown")
_CLOSED_KEPT = const(8)


class Transaction:
    """One change to one card.

    `kind` is the name of the Wallet method, and `balance` what it leaves if applied. `outcome` is
    "applied", "not applied", "pending" until the card is seen again, or "unknown" if the card was
    used too often elsewhere in between.
    """

    def __init__(
        self,
        number: int,
        kind: str,
        outcome: str,
        amount: int,
        balance: int,
        sequence: int,
        uid: bytes,
    ) -> None:
        self.number = number
        self.kind = kind
        self.outcome = outcome
        self.amount = amount
        self.balance = balance
        self._sequence = sequence  # of the record that it writes
        self.uid = uid

    def __repr__(self) -> str:
        return "<Transaction %d %s %d %s>" % (self.number, self.kind, self.amount, self.outcome)

    def _with(self, outcome: str) -> "Transaction":
        return Transaction(
            self.number, self.kind, outcome, self.amount, self.balance, self._sequence, self.uid
        )

    def _is_open(self) -> bool:
        return self.outcome in ("pending", "unknown")

    def _pack(self) -> bytes:
        kind, outcome = _KINDS.index(self.kind), _OUTCOMES.index(self.outcome)
        numbers = (self.number, kind, outcome, self.amount, self.balance, self._sequence)
        return pack(_ENTRY, *(numbers + (len(self.uid), self.uid)))


class Ledger:
    """The transactions in a journal. What it holds changes only once the flash has it."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.load()

    def load(self) -> None:
        """Read the journal afresh, since another Wallet may have saved to it."""
        path = self._path
        self._journal = Journal(path)
        data = self._journal.data or pack(_HEAD, _VERSION, 0, 0)
        size = calcsize(_ENTRY)
        if data[0] != _VERSION or len(data) % size != calcsize(_HEAD):
            raise ValueError("the journal %s is not a wallet's, or needs a newer cardwire" % path)
        _, self.highest, self.forgotten = unpack_from(_HEAD, data)
        self.entries = []
        for offset in range(calcsize(_HEAD), len(data), size):
            number, kind, outcome, amount, balance, sequence, length, uid = unpack_from(
                _ENTRY, data, offset
            )
            kind, outcome, uid = _KINDS[kind], _OUTCOMES[outcome], uid[:length]
            self.entries.append(Transaction(number, kind, outcome, amount, balance, sequence, uid))

    def find(self, number: int) -> "Transaction | None":
        """Return the transaction of this number, if it is still kept."""
        self.load()
        for entry in self.entries:
            if entry.number == number:
                return entry
        return None

    def reserve(self, number: int) -> None:
        """Note that this number has been given out."""
        self._save(self.entries, number, self.forgotten)

    def put(self, entry: Transaction) -> None:
        """Add or replace a transaction, and forget the oldest closed one if there are too many."""
        self.load()
        entries = [other for other in self.entries if other.number != entry.number] + [entry]
        forgotten = self.forgotten
        for old in [other for other in entries if not other._is_open()][:-_CLOSED_KEPT]:
            entries.remove(old)
            forgotten = max(forgotten, old.number)
        self._save(entries, max(self.highest, entry.number), forgotten)

    def forget(self, number: int) -> None:
        """Drop a transaction. Its number can never be used again."""
        entries = [entry for entry in self.entries if entry.number != number]
        self._save(entries, self.highest, max(self.forgotten, number))

    def _save(self, entries: "list[Transaction]", highest: int, forgotten: int) -> None:
        head = pack(_HEAD, _VERSION, highest, forgotten)
        self._journal.save(head + b"".join(entry._pack() for entry in entries))
        self.entries, self.highest, self.forgotten = entries, highest, forgotten
