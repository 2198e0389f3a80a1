"""The ZLG500B's line options: RS-485 direction control, and the older firmware's handshake."""

from .. import _reader, _since, clock, const
from .._serial import write_rest

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._reader import Reader
    from .._types import Bytes

_STX = const(0x20)
_ACK = const(0x06)


class Link(_reader.Link):
    """A serial link that drives `direction` high while it sends, and may shake hands.

    In the handshake, each side sends its STX alone and waits for an ACK before the rest.
    """

    def __init__(self, reader: "Reader", bus: "Any", direction: "Any", handshake: bool) -> None:
        super().__init__(reader, bus)
        self._direction = direction
        self._handshake = handshake
        self._awaited = 0  # the handshake's next byte
        self._rest = b""

    def send(self, length: int) -> None:
        """Drop stale input, and send the buffer's first bytes."""
        if self._handshake:
            self._rest = bytes(self.buffer[1:length])
            self._awaited = _ACK
            length = 1
        self._talk(length)

    def receive(self, have: int) -> int:
        """Carry the handshake on, then add what has arrived and return the new count."""
        if self._awaited and self._any() and self.bus.readinto(self._byte):
            if self._byte[0] != self._awaited:
                return 0
            if self._awaited == _ACK:
                self._awaited = _STX
                self._talk(0, self._rest)
            else:
                self._awaited = 0
                self._talk(0, b"\x06")
                self.buffer[0] = _STX
                return 1
        return 0 if self._awaited else super().receive(have)

    def _talk(self, length: int, data: "Bytes" = b"") -> None:
        """Send the buffer's first bytes, or `data`, holding the line for just that long."""
        if self._direction:
            self._direction(1)
        try:
            started = clock.ticks_ms()
            if length:
                super().send(length)
            else:
                write_rest(self, data)
            if self._direction:
                self._drain(length or len(data), started)
        finally:
            if self._direction:
                self._direction(0)

    def _drain(self, length: int, started: int) -> None:
        """Block until the bytes are out: letting go of the line late would lose the reply."""
        if hasattr(self.bus, "flush"):
            self.bus.flush()
            # Some ports return during the last byte.
            clock.sleep_us(self.byte_us)
        else:
            # CircuitPython cannot tell, and its write may or may not have waited.
            spent_us = max(0, _since(started) - 1) * 1000
            clock.sleep_us(max(0, (length + 1) * self.byte_us - spent_us))
