"""A balance on a Classic card that survives a cut at any point.

Each change is noted in the terminal's journal as pending, written to the card as one record, read
back, and noted as applied. Whatever was cut short is settled from the card at its next tap.
"""

from . import _checks, _wallet_card, const
from ._ledger import Ledger, Transaction
from ._wallet_card import Record
from .classic import Classic, Key
from .errors import CardError, OutcomeUnknown

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card
    from ._types import Result, Steps

_HIGHEST_BALANCE = const(999_999_999)
_HIGHEST_NUMBER = const(0xFFFFFF)
_MOST_OPEN = const(24)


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
        self.terminal = _checks.number("terminal", terminal, 1, 0xFFFF)
        self._first = 4 * _checks.number("sector", sector, 1, 31)
        self._key = key
        self._ledger = Ledger(journal)

    def new_transaction(self) -> int:
        """Return a number that this terminal has never used, also across restarts."""
        self._ledger.load()
        number = _checks.number("transaction", self._ledger.highest + 1, 1, _HIGHEST_NUMBER)
        self._ledger.reserve(number)
        return number

    def transactions(self) -> "list[Transaction]":
        """Return those that are pending or unknown, and the last eight others, oldest first."""
        self._ledger.load()
        return list(self._ledger.entries)

    def forget(self, transaction: int) -> None:
        """Drop a transaction from the journal, once it has been accounted for elsewhere."""
        if not self._ledger.find(transaction):
            raise ValueError("the journal has no transaction %r" % transaction)
        self._ledger.forget(transaction)

    def status(self, card: "Card") -> "Result[tuple[int, int | None]]":
        """Return the balance, and the terminal that has locked the card or None."""
        return card._owner._run(self._status(self._tag(card)))

    def balance(self, card: "Card") -> "Result[int]":
        """Return the balance. Like every method, settle what is pending for this card."""
        tag = self._tag(card)

        def steps() -> "Steps[int]":
            return (yield from self._status(tag))[0]

        return card._owner._run(steps())

    def issue(self, card: "Card", balance: int, transaction: int) -> "Result[int]":
        """Make a wallet in two blank blocks, and return its balance."""
        return self._start(card, "issue", balance, transaction)

    def top_up(self, card: "Card", amount: int, transaction: int) -> "Result[int]":
        """Add to the balance, and return the new one."""
        return self._start(card, "top_up", amount, transaction)

    def debit(self, card: "Card", amount: int, transaction: int) -> "Result[int]":
        """Take from the balance, and return the new one."""
        return self._start(card, "debit", amount, transaction)

    def lock(self, card: "Card", transaction: int) -> "Result[int]":
        """Begin a session, and return the balance. Until `settle`, nothing else changes it."""
        return self._start(card, "lock", 0, transaction)

    def settle(self, card: "Card", amount: int, transaction: int) -> "Result[int]":
        """End this terminal's session: take `amount`, unlock, and return the new balance."""
        return self._start(card, "settle", amount, transaction)

    def _tag(self, card: "Card") -> Classic:
        tag = Classic(card, self._key)
        if self._first >= tag.blocks:
            raise WalletError("not issued", "this card is too small for the wallet's sector")
        return tag

    def _start(self, card: "Card", kind: str, amount: int, number: int) -> "Any":
        _checks.number("amount", amount, 0, _HIGHEST_BALANCE)
        _checks.number("transaction", number, 1, _HIGHEST_NUMBER)
        self._earlier(card, kind, amount, number)
        return card._owner._run(self._change(self._tag(card), kind, amount, number))

    def _earlier(self, card: "Card", kind: str, amount: int, number: int) -> "Transaction | None":
        """Return the earlier try at this transaction, if there was one."""
        entry = self._ledger.find(number)
        if entry and (entry.uid, entry.kind, entry.amount) != (card.uid, kind, amount):
            raise ValueError("transaction %d was for another card, kind or amount" % number)
        if not entry and number <= self._ledger.forgotten:
            raise ValueError("transaction %d is too old to tell whether it was applied" % number)
        return entry

    def _status(self, tag: Classic) -> "Steps[tuple[int, int | None]]":
        record = _issued((yield from self._read(tag))[0])
        return record.balance, record.terminal if record.locked else None

    def _read(self, tag: Classic) -> "Steps[tuple[Record | None, bool]]":
        """Settle what is pending, and return the newest record and whether the place is blank."""
        records, is_blank = yield from _wallet_card.read(tag, self._first)
        for entry in self.transactions():
            if entry.uid == tag.card.uid and entry.outcome == "pending":
                self._ledger.put(entry._with(self._judge(entry, records)))
        return records[0] if records else None, is_blank

    def _judge(self, entry: Transaction, records: "list[Record]") -> str:
        """Tell from the card what became of a transaction."""
        for record in records:
            if record.sequence == entry._sequence:
                is_ours = (record.terminal, record.transaction) == (self.terminal, entry.number)
                return "applied" if is_ours else "not applied"
        if not records:
            return "not applied" if entry.kind == "issue" else "unknown"
        if (records[0].sequence + 1) & 0xFFFF == entry._sequence:
            return "not applied"
        # Its place has been written over. But a card can be used elsewhere only while unlocked.
        return {"lock": "not applied", "settle": "applied"}.get(entry.kind, "unknown")

    def _change(self, tag: Classic, kind: str, amount: int, number: int) -> "Steps[int]":
        entry = self._earlier(tag.card, kind, amount, number)
        if entry and entry.outcome == "applied":
            return entry.balance
        current, is_blank = yield from self._read(tag)
        entry = self._earlier(tag.card, kind, amount, number)
        if entry and entry.outcome == "applied":
            return entry.balance
        if entry and entry.outcome == "unknown":
            raise OutcomeUnknown(
                "the card has been used since, and no longer shows transaction %d" % number
            )
        if kind == "issue":
            if current or not (is_blank or self._has_torn_issue(tag)):
                raise WalletError("in use", "the wallet's blocks on this card are not blank")
            record = Record(0, amount, False, self.terminal, number)
        else:
            record = self._next_record(_issued(current), kind, amount, number)
        if sum(other._is_open() for other in self._ledger.entries) >= _MOST_OPEN:
            raise WalletError(
                "full", "too many open transactions; account for some and forget them"
            )
        entry = Transaction(
            number, kind, "pending", amount, record.balance, record.sequence, tag.card.uid
        )
        self._ledger.put(entry)
        yield from self._commit(tag, entry, record)
        return record.balance

    def _has_torn_issue(self, tag: Classic) -> bool:
        """Say whether what stands in the blocks is this terminal's own half-written issue."""
        torn = (tag.card.uid, "issue", "not applied")
        return any((entry.uid, entry.kind, entry.outcome) == torn for entry in self._ledger.entries)

    def _next_record(self, current: Record, kind: str, amount: int, number: int) -> Record:
        if current.locked and not (kind == "settle" and current.terminal == self.terminal):
            raise WalletError("locked", "the card has a session at terminal %d" % current.terminal)
        if kind == "settle" and not current.locked:
            raise WalletError("not locked", "the card has no session to settle")
        balance = current.balance + (amount if kind == "top_up" else -amount)
        if balance < 0:
            raise WalletError("too low", "the balance is only %d" % current.balance)
        if balance > _HIGHEST_BALANCE:
            raise WalletError("too high", "the balance cannot go above %d" % _HIGHEST_BALANCE)
        return Record(current.sequence + 1, balance, kind == "lock", self.terminal, number)

    def _commit(self, tag: Classic, entry: Transaction, record: Record) -> "Steps[None]":
        """Write the record. Any error but OutcomeUnknown means that it was not applied."""
        try:
            yield from _wallet_card.write(tag, self._first, record)
            outcome, failure = "applied", None
        except Exception as error:  # MemoryError too: recovery loads after the write has gone out
            outcome, failure = "pending", error
        if failure:
            try:
                outcome = self._judge(entry, (yield from _wallet_card.read(tag, self._first))[0])
            except Exception:
                pass
        if outcome in ("pending", "unknown"):
            raise OutcomeUnknown("transaction %d was cut short; tap the card again" % entry.number)
        try:
            self._ledger.put(entry._with(outcome))
        except (OSError, MemoryError):
            pass  # it stays pending in the journal, and the card's next tap settles it
        if failure and outcome != "applied":
            raise failure


def _issued(record: "Record | None") -> Record:
    if not record:
        raise WalletError("not issued", "this card has no wallet")
    return record
