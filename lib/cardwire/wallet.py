"""A balance on a card that survives a cut at any point.

Each change is noted in the terminal's journal as pending, written to the card as one record, read
back, and noted as applied. Whatever was cut short is settled from the card at its next tap.
"""

from ._ledger import MOST_OPEN, Ledger, Transaction
from ._runtime import check_int, const
from ._wallet_card import Record, Sector
from .classic import Classic
from .errors import CardError, CardwireError, NoReply, OutcomeUnknown

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._dialect import Card
    from ._types import Result, Steps, card_operation
    from .classic import Key
else:
    from ._runtime import operation as card_operation

_HIGHEST_BALANCE = const(999_999_999)
_HIGHEST_NUMBER = const(0xFFFFFF)
_MOST_WRITES = const(3)


class WalletError(CardError):
    """The wallet refused, and the card is unchanged.

    `reason` is "not issued", "in use", "locked", "not locked", "too low", "too high" or "full".
    """

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Wallet:
    """The wallets on cards, as one terminal sees them. Amounts are whole, in the smallest unit.

    `terminal` is a number that no other terminal has, and `journal` a path on its flash. Every
    change takes a transaction number. Calling again with the same number is always safe: it
    finishes the change if it did not happen, and otherwise only returns its result.
    """

    def __init__(
        self, terminal: int, journal: str, *, key: "Key | None" = None, sector: int = 1
    ) -> None:
        self.terminal = check_int("terminal", terminal, 1, 0xFFFF)
        self._sector = check_int("sector", sector, 1, 31)
        self._key = key
        self._ledger = Ledger(journal)

    def new_transaction(self) -> int:
        """Return a number that this terminal has never used, also across restarts."""
        self._ledger.load()
        number = check_int("transaction", self._ledger.highest + 1, 1, _HIGHEST_NUMBER)
        self._ledger.reserve()
        return number

    def transactions(self) -> "list[Transaction]":
        """Return the open ones, the last eight others and any unsettled locks, oldest first."""
        return list(self._ledger.load())

    def forget(self, transaction: int) -> None:
        """Drop a transaction from the journal, once it has been accounted for elsewhere."""
        self._ledger.load()
        entry = self._ledger.find(transaction)
        if not entry:
            raise ValueError("the journal has no transaction %r" % transaction)
        self._ledger.forget(entry)

    @card_operation
    def status(self, card: "Card") -> "Result[tuple[int, int | None]]":
        """Return the balance, and the terminal that has locked the card or None."""
        steps = self._status(self._store(card), True)
        return card.runner.run(steps)

    @card_operation
    def balance(self, card: "Card") -> "Result[int]":
        """Return the balance. Like every method, settle what is pending for this card."""
        steps = self._status(self._store(card), False)
        return card.runner.run(steps)

    @card_operation
    def issue(self, card: "Card", balance: int, transaction: int) -> "Result[int]":
        """Make a wallet in two blank blocks, and return its balance."""
        return self._start(card, "issue", balance, transaction)

    @card_operation
    def top_up(self, card: "Card", amount: int, transaction: int) -> "Result[int]":
        """Add to the balance, and return the new one."""
        return self._start(card, "top_up", amount, transaction)

    @card_operation
    def debit(self, card: "Card", amount: int, transaction: int) -> "Result[int]":
        """Take from the balance, and return the new one."""
        return self._start(card, "debit", amount, transaction)

    @card_operation
    def lock(self, card: "Card", transaction: int) -> "Result[int]":
        """Begin a session, and return the balance. Until `settle`, nothing else changes it."""
        return self._start(card, "lock", 0, transaction)

    @card_operation
    def settle(self, card: "Card", amount: int, transaction: int) -> "Result[int]":
        """End this terminal's session: take `amount`, unlock, and return the new balance."""
        return self._start(card, "settle", amount, transaction)

    def _store(self, card: "Card") -> Sector:
        tag = Classic(card, self._key)
        if 4 * self._sector >= tag.blocks:
            raise WalletError("not issued", "this card is too small for the wallet's sector")
        return Sector(tag, self._sector)

    def _start(self, card: "Card", kind: str, amount: int, number: int) -> "Any":
        check_int("amount", amount, 0, _HIGHEST_BALANCE)
        check_int("transaction", number, 1, _HIGHEST_NUMBER)
        store = self._store(card)
        self._ledger.load()
        self._earlier(store, kind, amount, number)
        return card.runner.run(self._change(store, kind, amount, number))

    def _earlier(self, store: Sector, kind: str, amount: int, number: int) -> "Transaction | None":
        """Return the earlier try at this transaction, if there was one."""
        entry = self._ledger.find(number)
        if not entry and number <= self._ledger.forgotten:
            raise ValueError("transaction %d is too old to tell whether it was applied" % number)
        wanted = store.uid, store.place, kind, amount
        if entry and (entry.uid, entry.place or store.place, entry.kind, entry.amount) != wanted:
            raise ValueError("transaction %d was for another card, sector, kind or amount" % number)
        return entry

    def _status(self, store: Sector, with_lock: bool) -> "Steps[Any]":
        record = _newest((yield from self._read(store))[0])
        locker = record.terminal if record.locked else None
        return (record.balance, locker) if with_lock else record.balance

    def _read(self, store: Sector, number: int = 0) -> "Steps[tuple[list[Record], bool]]":
        """Read the card, and settle what is pending for it. `number` is surely this store's."""
        records, is_free = yield from store.read()
        for entry in self._ledger.load():
            if entry.uid != store.uid or entry.outcome == "applied":
                continue
            outcome = self._judge(entry, records)
            # An entry with no place may have been judged by another sector's records.
            if not entry.place and (outcome == "applied" or entry.number == number):
                entry.place, entry.outcome = store.place, "pending"
            is_here = entry.place == store.place or (
                not entry.place and _may_follow(entry, records)
            )
            if is_here and entry.outcome == "pending":
                entry.outcome = outcome
                self._ledger.put(entry)
        return records, is_free

    def _judge(self, entry: Transaction, records: "list[Record]") -> str:
        """Tell from the card what became of a transaction."""
        for record in records:
            if record.sequence == entry.sequence:
                written = record.terminal, record.number, record.balance
                is_ours = written == (self.terminal, entry.number, entry.balance)
                return "applied" if is_ours else "not applied"
        if not records:
            return "not applied" if entry.kind == "issue" else "unknown"
        if (records[0].sequence + 1) & 0xFFFF == entry.sequence:
            return "not applied"
        # Its place has been written over. But a card can be used elsewhere only while unlocked,
        # and it counts the times that it was unlocked by another hand.
        if records[0].rescues != entry.rescues:
            return "unknown"
        return {"lock": "not applied", "settle": "applied"}.get(entry.kind, "unknown")

    def _change(self, store: Sector, kind: str, amount: int, number: int) -> "Steps[int]":
        self._ledger.load()
        entry = self._earlier(store, kind, amount, number)
        if entry and entry.outcome == "applied":
            return entry.balance
        records, is_free = yield from self._read(store, number)
        entry = self._earlier(store, kind, amount, number)
        entry = entry or self._recall(store, records, kind, amount, number)
        for _ in range(_MOST_WRITES):
            if entry and entry.outcome != "not applied":
                break
            record = self._next_record(store, records, is_free, kind, amount, number)
            if sum([other.is_open() for other in self._ledger.entries]) >= MOST_OPEN:
                raise WalletError(
                    "full", "too many open transactions; account for some and forget them"
                )
            rescues = records[0].rescues if records else 0
            entry = _entry(store, record, kind, amount, rescues)
            self._ledger.put(entry)
            failure: CardwireError | None = None
            try:
                if (yield from store.write(record)):
                    records = [record]
                else:
                    failure = CardError("the card does not keep what is written; it may be worn")
            except CardwireError as error:
                failure = error
            try:
                if failure:
                    records, is_free = yield from store.read()
            except CardwireError:
                break
            entry.outcome = self._judge(entry, records)
            try:
                self._ledger.put(entry)
            except (OSError, MemoryError):
                pass  # it stays pending in the journal, and the card's next tap settles it
        assert entry
        if entry.outcome == "applied":
            return entry.balance
        if entry.outcome == "pending":
            raise OutcomeUnknown("transaction %d was cut short; tap the card again" % number)
        if entry.outcome == "unknown":
            raise OutcomeUnknown("the card has been used since, and hides transaction %d" % number)
        if isinstance(failure, OutcomeUnknown):
            raise NoReply("no good reply to a write; nothing was changed, so check the wiring")
        raise failure  # type: ignore[misc]

    def _recall(
        self, store: Sector, records: "list[Record]", kind: str, amount: int, number: int
    ) -> "Transaction | None":
        """Find on the card a transaction that the journal has lost."""
        if self._ledger.doubted < number <= self._ledger.highest:
            return (
                None  # it is new, even if the numbers have started again and the card has its like
            )
        for record in records:
            if (record.terminal, record.number) != (self.terminal, number):
                continue
            entry = _entry(store, record, kind, amount, record.rescues)
            if kind == "issue":
                fits = not record.sequence and record.balance == amount
            else:
                fits = record.locked == (kind == "lock") and _may_follow(entry, records)
            if fits:
                # Only the record before it shows the amount.
                is_sure = kind in ("issue", "lock") or record is not records[-1]
                entry.outcome = "applied" if is_sure else "unknown"
                self._ledger.put(entry)
                return entry
        return None

    def _next_record(
        self,
        store: Sector,
        records: "list[Record]",
        is_free: bool,
        kind: str,
        amount: int,
        number: int,
    ) -> Record:
        # What this terminal has done to this wallet, as far as the journal remembers.
        known = [
            (entry.kind, entry.outcome, entry.sequence)
            for entry in self._ledger.entries
            if entry.uid == store.uid and entry.place in (0, store.place)
        ]
        if kind == "issue":
            if records or not (is_free or ("issue", "not applied", 0) in known):
                raise WalletError("in use", "the wallet's place on this card is not blank")
            return Record(0, amount, False, self.terminal, number, 0)
        last = _newest(records)
        if last.locked and not (kind == "settle" and last.terminal == self.terminal):
            raise WalletError("locked", "the card has a session at terminal %d" % last.terminal)
        if kind == "settle" and not last.locked:
            raise WalletError("not locked", "the card has no session to settle")
        balance = last.balance + _effect(kind, amount)
        if balance < 0:
            raise WalletError("too low", "the balance is only %d" % last.balance)
        if balance > _HIGHEST_BALANCE:
            raise WalletError("too high", "the balance cannot go above %d" % _HIGHEST_BALANCE)
        rescues = last.rescues + (last.locked and ("lock", "applied", last.sequence) not in known)
        return Record(last.sequence + 1, balance, kind == "lock", self.terminal, number, rescues)


def _effect(kind: str, amount: int) -> int:
    return amount if kind == "top_up" else -amount


def _entry(store: Sector, record: Record, kind: str, amount: int, rescues: int) -> Transaction:
    change = record.number, kind, "pending", amount, record.balance, record.sequence
    return Transaction(change + (store.uid, store.place, rescues))


def _may_follow(entry: Transaction, records: "list[Record]") -> bool:
    """Say whether these records leave it possible that the entry was made from their wallet."""
    if entry.kind == "issue":
        return True
    for record in records:
        if (record.sequence + 1) & 0xFFFF == entry.sequence:
            return record.balance + _effect(entry.kind, entry.amount) == entry.balance
    has_passed = records and (records[0].sequence - entry.sequence) & 0xFFFF < 0x8000
    return bool(has_passed and entry.sequence)


def _newest(records: "list[Record]") -> Record:
    if not records:
        raise WalletError("not issued", "this card has no wallet")
    return records[0]
