"""machine.UART, busio.UART and serial.Serial behind one pair of calls that do not wait."""

from . import _load, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Reader

_SHORT_REPLY = const(10)  # the longest "no card"
_SHORT_REQUEST = const(16)
_MOST_STALE_BYTES = const(4096)  # ends the clearing of a line that never stops talking


class Link:
    """Moves frames between a serial port and `buffer`.

    An I2C link has the same `buffer`, `byte_us`, `send` and `receive`.
    """

    def __init__(self, reader: "Reader", bus: "Any") -> None:
        self.bus = bus
        self.buffer = memoryview(bytearray(reader._MAX_FRAME))
        self.byte_us = 10_000_000 // getattr(bus, "baudrate", reader._BAUDRATE)
        self._any = getattr(bus, "any", None) or (lambda: bus.in_waiting)
        # A slice is an allocation, so those that an idle poll needs are kept.
        self._views: "dict[int, memoryview]" = {}
        self._byte = bytearray(1)

    def send(self, length: int) -> None:
        """Drop stale input, and send the buffer's first bytes."""
        frame = self._views.get(length) or self.buffer[:length]
        if length <= _SHORT_REQUEST:
            self._views[length] = frame
        for _ in range(_MOST_STALE_BYTES):
            if not self._any():
                break
            self.bus.readinto(self._byte)
        # One write if the port allows: the modules drop a frame that has a gap in it.
        sent = self.bus.write(frame)
        if sent != length:
            _load("_serial").write_rest(self, frame[sent:])

    def receive(self, have: int) -> int:
        """Add what has arrived to the `have` bytes in the buffer, and return the new count."""
        buffer = self.buffer
        while have < len(buffer):
            # Asking for more than is waiting would block for the port's own timeout.
            waiting = self._any()
            if waiting > _SHORT_REPLY:
                count = self.bus.readinto(buffer[have : have + waiting])
            else:
                count = waiting and self.bus.readinto(self._byte)
                buffer[have] = self._byte[0]
            if not count:
                break
            have += count
        return have
