"""The serial link. A link moves bytes between its `buffer` and a bus, and knows no frames.

Every link has `buffer`, `byte_us`, `error`, `echoes`, `send` and `receive`, and fails with OSError.
"""

from ._runtime import clock, const, since

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._types import Bytes

_SHORT = const(12)  # the longest frame of an idle poll, which must not allocate a slice
_BARE_FRAME = const(3)
_MOST_STALE_BYTES = const(4096)  # ends the clearing of a line that never stops talking
_WRITE_DEADLINE_MS = const(2000)  # the longest frame takes 1.2 s at the slowest rate


def setting(bus: "Any", name: str) -> int:
    """Return a setting of a serial port, or 0. A machine.UART tells its own only in its repr."""
    shown = repr(bus).partition(name + "=")[2].split(",")[0].rstrip(")")
    return getattr(bus, name, int(shown) if shown.isdigit() else 0)


class Link:
    """A machine.UART, busio.UART or serial.Serial. `baudrate` serves where it tells none."""

    error: "OSError | None" = None  # the bus's last failure
    echoes = False  # the line has given a frame back, as two-wire RS-485 adapters do

    def __init__(self, bus: "Any", size: int, baudrate: int) -> None:
        self.bus = bus
        self.buffer = memoryview(bytearray(size))
        self.byte_us = 10_000_000 // (setting(bus, "baudrate") or baudrate)
        self._any = getattr(bus, "any", None) or (lambda: bus.in_waiting)
        self._views: dict[int, memoryview] = {}
        self._byte = bytearray(1)
        self._echo = 0  # the length of what was sent, while all that has come repeats it

    def send(self, length: int, patience_ms: int, longest: int) -> None:
        """Drop stale input, and send the buffer's first bytes.

        Links on I2C need to know how long a module may stay busy, and its `longest` reply.
        """
        for _ in range(_MOST_STALE_BYTES):
            if not self._any():
                break
            self.bus.readinto(self._byte)
        data = self._views.get(length) or self.buffer[:length]
        if length <= _SHORT:
            self._views[length] = data
        # The very shortest request can be its own reply.
        self._echo = length if length > _BARE_FRAME or self.echoes else 0
        self.write(data)

    def write(self, data: "Bytes") -> None:
        """Write in one piece if the port allows: the modules drop a frame with a gap in it."""
        started = clock.ticks_ms()
        while True:
            count = self.bus.write(data) or 0
            if count >= len(data):
                return
            if since(started) > _WRITE_DEADLINE_MS:
                raise OSError("the port takes no more bytes")
            data = data[count:]
            clock.sleep_us(self.byte_us)

    def receive(self, count: int) -> int:
        """Add what has arrived to the `count` bytes in the buffer, and return the new count."""
        buffer, byte = self.buffer, self._byte
        while count < len(buffer):
            # Asking for more than is waiting would block for the port's own timeout.
            waiting = self._any()
            if waiting > _SHORT and not self._echo:
                return count + (self.bus.readinto(buffer[count : count + waiting]) or 0)
            if not (waiting and self.bus.readinto(byte)):
                break
            if buffer[count] != byte[0]:
                buffer[count] = byte[0]
                if self._echo:
                    self._echo = self.echoes = False
            count += 1
            if count == self._echo:
                self.echoes = True
                count = self._echo = 0
        return count
