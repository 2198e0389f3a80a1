"""What a charging pile keeps on flash: the session under way, and the bills not yet paid."""

import os
from struct import calcsize, pack, unpack_from

from cardwire import uids
from cardwire.journal import Journal

from .files import is_missing, remove, size_of, with_room, write_file
from .log import fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cardwire import Wallet

    from .settings import Settings

RESERVE, RESERVE_BYTES = "reserve.bin", 32 * 1024  # given up when a full flash stops a payment

_LONGEST_BILL = 200
_VERSION = 2
_LAYOUT = "<BIIII"  # version, limit, pulses, price, pulses in a kWh; the UID follows
_FIRST_LAYOUT = "<BII"  # Version 1 had no price, and goes on at the one in the settings.


class Session:
    """The card `uid` may draw power until the cost reaches `limit`. With no session it is empty.

    A session keeps the price at which it began.
    """

    def __init__(self, settings: "Settings") -> None:
        self._settings = settings
        self._journal = Journal("session")
        data = self._journal.data or pack(_FIRST_LAYOUT, 1, 0, 0)
        if data[0] > _VERSION:
            raise ValueError("the session was saved by a newer program")
        layout = _LAYOUT if data[0] == _VERSION else _FIRST_LAYOUT
        fields = unpack_from(layout, data) + (settings.price, settings.pulses_per_kwh)
        _, self.limit, self.pulses, self.price, self.pulses_per_kwh = fields[:5]
        self.uid = data[calcsize(layout) :]

    def cost(self) -> int:
        """Return what has been used so far, rounded down."""
        return int(min(self.limit, self.pulses * self.price // self.pulses_per_kwh))

    def is_live(self) -> bool:
        """Say whether there is a session with money left."""
        return bool(self.cost() < self.limit)

    def begin(self, uid: bytes, limit: int) -> None:
        """Begin a session."""
        tariff = self._settings.price, self._settings.pulses_per_kwh
        self._save(uid, limit, 0, *tariff)
        self.uid, self.limit, self.pulses = uid, limit, 0
        self.price, self.pulses_per_kwh = tariff

    def count_pulse(self) -> None:
        """Count a pulse. Saving stalls the board, so it is done now, far from the next one."""
        self.pulses += 1
        if self.pulses % self._settings.pulses_per_save == 0:
            self.save()

    def end(self) -> None:
        """Turn the session into a bill. If this is cut short, call it again."""
        self.limit = self.cost()  # so that no restart can bring the power back
        self.save()
        with_room(lambda: write_file(_bill_path(self.uid), "wb", str(self.limit).encode()), RESERVE)
        self.begin(b"", 0)

    def save(self) -> None:
        """Put the session on flash."""
        self._save(self.uid, self.limit, self.pulses, self.price, self.pulses_per_kwh)

    def _save(self, uid: bytes, *numbers: int) -> None:
        with_room(lambda: self._journal.save(pack(_LAYOUT, _VERSION, *numbers) + uid), RESERVE)


class Bill:
    """The `amount` that a card owes, and the last try to take it: its `number`, and what it took.

    A bill that cannot be read asks for nothing, so that its card is freed, and is kept as evidence.
    """

    def __init__(self, uid: bytes) -> None:
        self._uid, self._path = uid, _bill_path(uid)
        self.number = self.taken = 0
        with open(self._path, "rb") as file:
            amount = file.readline(_LONGEST_BILL).replace(b"\xef\xbb\xbf", b"").strip()
            while line := file.readline(_LONGEST_BILL):
                words = line.split()
                if len(words) == 3 and words[0] == b"try" and (words[1] + words[2]).isdigit():
                    self.number, self.taken = int(words[1].decode()), int(words[2].decode())
        self.is_damaged = not amount.isdigit()
        self.amount = 0 if self.is_damaged else int(amount.decode())

    def note_try(self, number: int, taken: int) -> None:
        """Note a transaction before it is tried. A card found free without one has not paid."""
        write_file(self._path, "ab", ("\ntry %d %d" % (number, taken)).encode())
        self.number, self.taken = number, taken

    def recall_try(self, wallet: "Wallet") -> None:
        """Find in the wallet's journal a try that the first release, which noted none, made."""
        for last in [each for each in wallet.transactions() if each.uid == self._uid][-1:]:
            is_try = (last.kind, last.amount) == ("settle", self.amount)
            if is_try and not self.number and last.outcome != "not applied":
                self.number, self.taken = last.number, last.amount

    def drop(self) -> None:
        """Forget the bill, once its card is free."""
        if self.is_damaged:
            os.rename(self._path, "damaged-" + self._path)
            fault("%s could not be read, and is kept as damaged-%s" % (self._path, self._path))
        else:
            os.remove(self._path)


def find_bill(uid: bytes) -> "Bill | None":
    """Return a card's bill, if it has one."""
    try:
        return Bill(uid)
    except OSError as error:
        if not is_missing(error):
            raise
        return None


def keep_reserve() -> bool:
    """Set room aside in which bills can still be paid, and say whether there was enough."""
    try:
        if size_of(RESERVE) < RESERVE_BYTES:
            with open(RESERVE, "wb") as file:
                file.seek(RESERVE_BYTES - 1)
                file.write(b"\0")
        return True
    except OSError:
        remove(RESERVE)
        return False


def _bill_path(uid: bytes) -> str:
    return "bill-%s.txt" % uids.to_text(uid)
