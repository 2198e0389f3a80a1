"""The PBOC electronic purse on a CPU card."""

from struct import pack, unpack

from ._core import Generic, R, check_bytes, check_int, const, operation
from .errors import AuthError, CardError, CardwireError, OutcomeUnknown
from .iso7816 import OK, Session, apdu, status_error
from .psam import (
    PURCHASE,
    Psam,
    Purchase,
    response_data,
    stable_response,
    unpack_purchase,
)

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import TypeAlias

    from ._core.dialect import Card
    from ._core.types import Result, Steps, T

    # The balance, the counter, the key's version and algorithm, and the card's random number
    CardState: TypeAlias = tuple[int, int, bytes, bytes]

_PBOC = b"\xa0\x00\x00\x00\x03\x86\x98\x07\x01"
_READ_PUBLIC_FILE = b"\x00\xb0\x95\x00\x1e"
_GET_BALANCE = b"\x80\x5c\x00\x02\x04"
_READ_RECORD = const(0xB2)
_INITIALIZE = const(0x50)
_DEBIT = const(0x54)
_GET_TRANSACTION_PROVE = const(0x5A)
_FOR_PURCHASE = const(0x01)
_FROM_PURSE = const(0x02)
_LOG_BY_NUMBER = const(0xC4)  # file 18
_LOG_ENTRY_SIZE = const(23)
_MOST_ENTRIES = const(254)
_STATE_SIZE = const(15)
_STEADY_STATE = const(11)  # all but the card's random number
_MAC_SIZE = const(4)
_MOST_FEN = 0x7FFFFFFF
_TIMEOUT_MS = const(1000)  # short, so that a lost reply is noticed while the card is still there

_NO_MORE_ENTRIES = (0x6A82, 0x6A83)
_ONLINE_TYPES = (0x01, 0x02, 0x03, 0x07)  # loads and the like, which have a counter of their own
_TIME_FIELDS = (
    ("year", 2000, 9999),
    ("month", 1, 12),
    ("day", 1, 31),
    ("hour", 0, 23),
    ("minute", 0, 59),
    ("second", 0, 59),
)


class Entry:
    """A line of the card's log: `counter`, `amount`, `type`, `terminal` and `time`."""

    def __init__(self, record: bytes) -> None:
        self.counter, _, self.amount, self.type, self.terminal, time = unpack(">H3sIB6s7s", record)
        self.time = _digits(time)

    def __repr__(self) -> str:
        return "<Entry %s type %02X, %d fen>" % (self.time, self.type, self.amount)


class Receipt:
    """A purchase that the card has paid, with all that its settlement needs.

    `verified` says that the PSAM has just accepted the card's MAC2; if not, the card's log is the
    only evidence. `tac` is None if the card has since replaced it with a later purchase's.
    """

    def __init__(self, purchase: Purchase, tac: "bytes | None", verified: bool) -> None:
        self.number = _digits(purchase.serial)
        self.amount = purchase.amount
        self.balance = purchase.balance - purchase.amount
        self.counter = purchase.counter
        self.terminal = purchase.terminal
        self.terminal_counter = purchase.terminal_counter
        self.time = _digits(purchase.time)
        self.tac = tac
        self.verified = verified

    def __repr__(self) -> str:
        return "<Receipt %s, %d fen>" % (self.time, self.amount)


class Purse(Generic[R]):
    """The purse in the application `aid`, or with None in the one that the card starts in.

    Amounts are in fen.
    """

    def __init__(self, card: "Card[R]", aid: "bytes | None" = _PBOC) -> None:
        self._aid = None if aid is None else check_bytes("aid", aid, 5, 16)
        self._card = Session(card, _TIMEOUT_MS)
        self.runner: R = card.runner

    @operation
    def number(self) -> "Result[str]":
        """Return the 20 digits of the application's serial number."""

        def steps() -> "Steps[str]":
            return _digits((yield from self._serial()))

        return self.runner.run(self._in_application(steps))

    @operation
    def balance(self) -> "Result[int]":
        """Return the balance."""

        def steps() -> "Steps[int]":
            response = yield from stable_response(self._card, _GET_BALANCE)
            return int.from_bytes(response_data(response, 4, "reading the balance"), "big")

        return self.runner.run(self._in_application(steps))

    @operation
    def log(self, count: int = 10) -> "Result[list[Entry]]":
        """Return the latest transactions, newest first."""
        check_int("count", count, 1, _MOST_ENTRIES)

        def steps() -> "Steps[list[Entry]]":
            entries: list[Entry] = []
            while len(entries) < count:
                entry = yield from self._entry(len(entries) + 1)
                if not entry:
                    break
                entries.append(entry)
            return entries

        return self.runner.run(self._in_application(steps))

    @operation
    def purchase(
        self,
        psam: Psam,
        amount: int,
        when: "Sequence[int]",
        *,
        remember: "Callable[[bytes], object] | None" = None,
    ) -> "Result[Receipt]":
        """Debit the card, once. `when` is the time, as `time.localtime()` gives it.

        OutcomeUnknown has `pending`, the bytes that `finish` takes. The plain function `remember`
        is given them before the debit, to store against a power failure. AuthError means that the
        PSAM rejects the card's proof of payment. After any other error, nothing was debited.
        """
        self._check_psam(psam)
        check_int("amount", amount, 1, _MOST_FEN)
        if not (remember is None or callable(remember)):
            raise ValueError("remember must be a function that stores the bytes it is given")
        return self.runner.run(self._purchase(psam, amount, _packed_time(when), remember))

    @operation
    def finish(self, psam: Psam, pending: bytes) -> "Result[Receipt | None]":
        """Find out what became of a purchase: its Receipt, or None if the card was not debited.

        This never debits. OutcomeUnknown means that the card can no longer tell. After any other
        error the question is still open.
        """
        self._check_psam(psam)
        purchase = unpack_purchase(pending)

        def steps() -> "Steps[Receipt | None]":
            try:
                return (yield from self._finish(psam, purchase))
            finally:
                self._card.field.exchange.set_outcome_unknown(
                    None
                )  # so that a MemoryError stays one

        return self.runner.run(steps())

    def _check_psam(self, psam: Psam) -> None:
        if not (isinstance(psam, Psam) and psam.field is self._card.field):
            raise ValueError("psam must be a Psam in the reader that found this card")

    def _in_application(self, steps: "Callable[[], Steps[T]]") -> "Steps[T]":
        """Run harmless steps in the purse's application, from the start again if cut off."""

        def whole() -> "Steps[T]":
            if self._aid:
                yield from self._card.select(self._aid)
            return (yield from steps())

        return self._card.with_retries(whole)

    def _serial(self) -> "Steps[bytes]":
        response = yield from stable_response(self._card, _READ_PUBLIC_FILE)
        return response_data(response, _READ_PUBLIC_FILE[-1], "reading the card's number")[10:20]

    def _entry(self, number: int) -> "Steps[Entry | None]":
        command = apdu(0x00, _READ_RECORD, number, _LOG_BY_NUMBER, le=_LOG_ENTRY_SIZE)
        response = yield from stable_response(self._card, command)
        _, status_word = response
        if status_word in _NO_MORE_ENTRIES:
            return None
        record = response_data(response, _LOG_ENTRY_SIZE, "reading the log")
        return Entry(record) if any(record) else None  # some cards show unused lines as zeros

    def _initialize(self, psam: Psam, amount: int, terminal: bytes) -> "Steps[CardState]":
        """Begin a purchase, and return the card's state. Nothing changes yet."""
        data = pack(">BI", psam.key_index, amount) + terminal
        command = apdu(0x80, _INITIALIZE, _FOR_PURCHASE, _FROM_PURSE, data, _STATE_SIZE)
        response = yield from stable_response(self._card, command, _STEADY_STATE)
        state = response_data(response, _STATE_SIZE, "starting the purchase")
        balance, counter, _, key_version, random = unpack(">IH3s2s4s", state)
        return balance, counter, key_version, random

    def _purchase(
        self, psam: Psam, amount: int, time: bytes, remember: "Callable[[bytes], object] | None"
    ) -> "Steps[Receipt]":
        exchange = self._card.field.exchange
        try:
            purchase, mac1 = yield from self._prepare(psam, amount, time)
            pending = purchase.record()
            stored = remember and remember(pending)
            if hasattr(stored, "throw"):  # a coroutine or a generator, which has not run
                stored.close()  # type: ignore[attr-defined]
                raise ValueError("remember must be a plain function, not an `async def`")
            unknown = OutcomeUnknown("the card may have been debited; give `pending` to finish()")
            unknown.pending = pending
        finally:
            exchange.set_outcome_unknown(None)  # the APDUs so far have changed nothing
        exchange.set_outcome_unknown(unknown)
        try:
            outcome = yield from self._debit(psam, purchase, mac1)
        except AuthError:
            raise
        except Exception:
            raise unknown
        if isinstance(outcome, Receipt):
            return outcome
        if outcome:
            raise status_error("the card was not debited", outcome)
        raise CardError("the card was not debited; try again")

    def _prepare(self, psam: Psam, amount: int, time: bytes) -> "Steps[tuple[Purchase, bytes]]":
        """Return a purchase that the PSAM has signed, and its MAC1."""
        terminal = yield from psam.identify()

        def begin() -> "Steps[Purchase]":
            serial = yield from self._serial()
            state = yield from self._initialize(psam, amount, terminal)
            return Purchase(serial, *(state + (amount, terminal, 0, time)))

        purchase = yield from self._in_application(begin)
        return purchase, (yield from psam.begin(purchase))

    def _debit(self, psam: Psam, purchase: Purchase, mac1: bytes) -> "Steps[Receipt | int]":
        """Return the receipt. Once it is sure that nothing was paid, return a refusal, or 0."""
        data = pack(">I", purchase.terminal_counter) + purchase.time + mac1
        try:
            reply, status_word = yield from self._card.exchange(
                apdu(0x80, _DEBIT, _FOR_PURCHASE, 0, data, 2 * _MAC_SIZE)
            )
        except OutcomeUnknown:
            reply, status_word = b"", OK
        if status_word == OK and len(reply) == 2 * _MAC_SIZE:
            tac, mac2 = reply[:_MAC_SIZE], reply[_MAC_SIZE:]
            if (yield from psam.verify(purchase, mac2, signed=True)):
                return Receipt(purchase, (yield from self._confirmed(purchase, mac2, tac)), True)
        # Not even a refusal is believed, since it may be a success that the line has damaged.
        receipt = yield from self._finish(psam, purchase)
        if receipt and not receipt.verified:
            raise OutcomeUnknown("its log says so, but the PSAM has not confirmed it")
        return receipt or (0 if status_word == OK else status_word)

    def _confirmed(self, purchase: Purchase, mac2: bytes, tac: bytes) -> "Steps[bytes]":
        """Return the TAC, read once more if the card stays: nobody here holds its key."""
        try:
            proof = yield from self._proof(purchase, mac2 + tac)
        except CardwireError:
            return tac
        return proof[_MAC_SIZE:] if proof[:_MAC_SIZE] == mac2 else tac

    def _proof(self, purchase: Purchase, expected: bytes = b"") -> "Steps[bytes]":
        """Return MAC2 and TAC of the card's last debit, which took its counter one past ours."""
        # Cards know a debit by the counter from after it, or from before. The higher one comes
        # first: it can name nothing later, while the lower one can name the debit before.
        for counter in (purchase.counter + 1, purchase.counter):
            command = apdu(0x80, _GET_TRANSACTION_PROVE, 0, PURCHASE[0], pack(">H", counter), 8)
            proof, status_word = yield from stable_response(self._card, command, None, expected)
            if status_word == OK and len(proof) == 2 * _MAC_SIZE:
                return proof
        return b""

    def _finish(self, psam: Psam, purchase: Purchase) -> "Steps[Receipt | None]":
        evidence = yield from self._in_application(lambda: self._evidence(psam, purchase))
        if not evidence:
            return None
        is_logged, proof = evidence
        mac2, tac = proof[:_MAC_SIZE], proof[_MAC_SIZE:]
        verdict = (yield from psam.verify(purchase, mac2, signed=False)) if proof else None
        if verdict is False and is_logged:
            raise AuthError("the card claims to have paid, but the PSAM rejects its proof")
        if not (verdict or is_logged):
            raise OutcomeUnknown("neither the card's log nor the PSAM can tell whether it paid")
        return Receipt(purchase, tac or None, bool(verdict))

    def _evidence(self, psam: Psam, purchase: Purchase) -> "Steps[tuple[bool, bytes] | None]":
        """Return None if the card did not pay; else whether its log says so, and any proof."""
        if (yield from self._serial()) != purchase.serial:
            raise CardError("this is not the card of that purchase")
        balance, counter, _, _ = yield from self._initialize(psam, 0, purchase.terminal)
        debits = counter - purchase.counter
        latest = psam.latest
        if not debits or (
            # A later attempt that found the counter unmoved, whose entry might look the same.
            latest
            and (latest.serial, latest.counter) == (purchase.serial, purchase.counter)
            and latest.random != purchase.random
            and latest.time == purchase.time
        ):
            return None
        entry = yield from self._debit_entry(debits)
        if entry and entry.counter - purchase.counter not in (0, 1):
            entry = None
        ours = purchase.amount, PURCHASE[0], purchase.terminal, _digits(purchase.time)
        if entry and (entry.amount, entry.type, entry.terminal, entry.time) != ours:
            return None
        may_be_last = debits == 1 and (entry or balance == purchase.balance - purchase.amount)
        return bool(entry), (yield from self._proof(purchase)) if may_be_last else b""

    def _debit_entry(self, back: int) -> "Steps[Entry | None]":
        """Return the log's entry for the debit that many from the end, if it still has it."""
        for number in range(1, _MOST_ENTRIES + 1) if back > 0 else ():
            try:
                entry = yield from self._entry(number)
            except CardError:  # some cards show their log only after a PIN
                break
            if not entry:
                break
            back -= entry.type not in _ONLINE_TYPES
            if not back:
                return entry
        return None


def _packed_time(when: "Sequence[int]") -> bytes:
    """Return the seven BCD bytes of a time such as `time.localtime()` gives."""
    try:
        parts = [
            check_int(name, when[index], low, high)
            for index, (name, low, high) in enumerate(_TIME_FIELDS)
        ]
    except (TypeError, LookupError):
        raise ValueError("when must be (year, month, day, hour, minute, second)")
    return bytes(part // 10 << 4 | part % 10 for part in list(divmod(parts[0], 100)) + parts[1:])


def _digits(packed: bytes) -> str:
    """Return BCD as text."""
    return "".join("%02X" % byte for byte in packed)
