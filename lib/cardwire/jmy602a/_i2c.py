"""The JMY602A on I2C: write the frame, then read until the module stops refusing."""

from .. import _since, clock, const
from .._i2c import I2CLink

_TYPING = const(0)
if _TYPING:
    from typing import Any

_OVERHEAD = const(3)  # length, command, checksum


class Link(I2CLink):
    """Moves frames between the bus and `buffer`. `irq` tells of cards here, not of replies."""

    def __init__(self, reader: "Any", bus: "Any", irq: "Any") -> None:
        super().__init__(reader, bus, bytearray(reader._MAX_FRAME))
        self.buffer = self._memory
        self._due = 0  # the longest reply that the module may be holding

    def send(self, length: int) -> None:
        """Send the buffer's first bytes."""
        self._due = 0
        self._transfer(self._view(0, length))
        self._due = min(self._reader._request[1] + _OVERHEAD, len(self.buffer))
        self._looked_at = clock.ticks_ms()

    def receive(self, have: int) -> int:
        """Fetch the reply if it is ready, and return the count of bytes in the buffer."""
        due = self._due
        if not (due and _since(self._looked_at)):
            return have
        self._looked_at = clock.ticks_ms()
        try:
            # A reply cannot be read in two parts, so ask for the most that it can be.
            self._transfer(None, self._view(0, due))
        except OSError as error:
            self.error = error
            return 0
        self._due = 0
        return min(self.buffer[0] + 1, due)
