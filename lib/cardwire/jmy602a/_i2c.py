"""The JMY602A on I2C: write the frame, then read until the module stops refusing."""

from .._i2c import I2CLink
from .._runtime import clock, const, since

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .._dialect import Dialect

_NOTHING = const(0xFF)  # what a bus reads when nobody drives it; no frame is that long


class Link(I2CLink):
    """Moves frames between the bus and `buffer`."""

    def __init__(self, bus: "Any", dialect: "Dialect", size: int) -> None:
        super().__init__(bus, dialect, bytearray(size))
        self.buffer = self._memory
        self._due = 0  # the longest reply that the module may be holding

    def send(self, length: int, patience_ms: int, longest: int) -> None:
        """Send the buffer's first bytes."""
        self._due = 0
        self._transfer(self._view(0, length))
        self._due = longest
        self._looked_at = clock.ticks_ms()

    def receive(self, count: int) -> int:
        """Fetch the reply if it is ready, and return the count of bytes in the buffer."""
        due = self._due
        if not (due and since(self._looked_at)):
            return count
        self._looked_at = clock.ticks_ms()
        try:
            # A reply cannot be read in two parts, so ask for the most that it can be.
            self._transfer(None, self._view(0, due))
        except OSError as error:
            self.error = error
            return 0
        if self.buffer[0] == _NOTHING:
            return 0
        self._due = 0
        return min(self.buffer[0] + 1, due)
