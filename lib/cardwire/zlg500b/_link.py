"""The ZLG500B's line options: RS-485 direction control, and the older firmware's handshake."""

from .._core import clock, const, since
from .._core.link import Link

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Bytes, Wiring

_STX = const(0x20)
_ACK = const(0x06)


class HalfDuplexLink(Link):
    """A serial link that drives `direction` high while it sends, and may shake hands.

    In the handshake, each side sends its STX alone and waits for an ACK before the rest.
    """

    def __init__(self, bus: object, size: int, baudrate: int, wiring: "Wiring") -> None:
        super().__init__(bus, size, baudrate)
        self._direction = wiring.get("direction")
        self._handshake = wiring.get("handshake")
        self._awaited = 0  # the handshake's next byte
        self._unheard = 0  # of its own bytes, on a line that echoes
        self._rest = b""

    def send(self, length: int, timeout_ms: int, reply_size: int) -> None:
        """Drop stale input, and send the buffer's first bytes."""
        if self._handshake:
            self._rest = bytes(self.buffer[1:length])
            self._awaited = _ACK
            self._unheard = 0
            self.echoes = False
            length = 1
        super().send(length, timeout_ms, reply_size)

    def receive(self, count: int) -> int:
        """Carry the handshake on, then add what has arrived and return the new count."""
        while (
            (self._awaited or self._unheard)
            and self._count_waiting()
            and self.bus.readinto(self._byte)
        ):
            if self._unheard:
                self._unheard -= 1
            elif self._byte[0] != self._awaited:
                self.echoes |= self._byte[0] == _STX  # its own, before the ACK
                break
            elif self._awaited == _ACK:
                self._awaited = _STX
                self._answer(self._rest)
            else:
                self._awaited = 0
                self._answer(b"\x06")
                self.buffer[0] = _STX
                count = 1
        return count if self._awaited or self._unheard else super().receive(count)

    def _answer(self, data: bytes) -> None:
        self._unheard = self.echoes * len(data)
        self.write(data)

    def write(self, data: "Bytes") -> None:
        """Write, holding the line for just that long: letting go late would lose the reply."""
        if not self._direction:
            super().write(data)
            return
        self._direction(1)
        try:
            started = clock.ticks_ms()
            super().write(data)
            if hasattr(self.bus, "flush"):
                self.bus.flush()
                clock.sleep_us(self.byte_us * 3 // 2)  # some ports return during the last byte
            else:
                # CircuitPython cannot tell, and its write may or may not have waited.
                spent_us = max(0, since(started) - 1) * 1000
                clock.sleep_us(max(0, (len(data) + 1) * self.byte_us - spent_us))
        finally:
            self._direction(0)
