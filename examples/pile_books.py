"""What a charging pile keeps on flash: the session under way, and the bills not yet paid."""

import os
from struct import calcsize, pack, unpack_from

from cardwire import uids
from cardwire.journal import Journal

PRICE_PER_KWH = 150  # in the wallet's unit
PULSES_PER_KWH = 1000
PULSES_PER_SAVE = 100  # the most that a power cut can lose, and what sets the flash's wear

_NO_SUCH_FILE = (2, 44)  # ENOENT, and its number on the WebAssembly port
_VERSION = 1
_LAYOUT = "<BII"  # version, limit, pulses; the UID follows


class Session:
    """The card `uid` may draw power until the cost reaches `limit`. With no session it is empty."""

    def __init__(self) -> None:
        self._journal = Journal("session")
        data = self._journal.data or pack(_LAYOUT, _VERSION, 0, 0)
        if data[0] != _VERSION:
            raise ValueError("the session was saved by a newer program")
        _, self.limit, self.pulses = unpack_from(_LAYOUT, data)
        self.uid = data[calcsize(_LAYOUT) :]

    def cost(self) -> int:
        """Return what has been used so far, rounded down."""
        return int(min(self.limit, self.pulses * PRICE_PER_KWH // PULSES_PER_KWH))

    def is_live(self) -> bool:
        """Say whether there is a session with money left."""
        return bool(self.cost() < self.limit)

    def begin(self, uid: bytes, limit: int) -> None:
        """Begin a session."""
        self.uid, self.limit, self.pulses = uid, limit, 0
        self.save()

    def count_pulse(self) -> None:
        """Count a pulse. Saving stalls the board, so it is done now, far from the next one."""
        self.pulses += 1
        if self.pulses % PULSES_PER_SAVE == 0:
            self.save()

    def end(self) -> None:
        """Turn the session into a bill. If this is cut short, call it again."""
        self.limit = self.cost()  # so that no restart can bring the power back
        self.save()
        with open(_bill_path(self.uid), "wb") as file:
            file.write(str(self.limit).encode())
        self.begin(b"", 0)

    def save(self) -> None:
        """Put the session on flash."""
        self._journal.save(pack(_LAYOUT, _VERSION, self.limit, self.pulses) + self.uid)


def _bill_path(uid: bytes) -> str:
    return "bill-%s.txt" % uids.to_text(uid)


def find_bill(uid: bytes) -> "int | None":
    """Return what a card owes, or None if it has no bill."""
    try:
        with open(_bill_path(uid)) as file:
            return int(file.read())
    except OSError as error:
        if error.args[0] not in _NO_SUCH_FILE:
            raise
        return None


def drop_bill(uid: bytes) -> None:
    """Forget a bill that has been paid."""
    os.remove(_bill_path(uid))
