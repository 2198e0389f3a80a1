"""A UART's two wires, seen from the host: bytes take their time, and buffers overflow."""

from ..pins import Wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..clock import Clock
    from ..log import Log

_BIT_US_PER_BYTE = 10 * 1000000
# Looking at the buffer costs this, so that a loop without a sleep still reaches its deadline.
_LOOK_US = 2


def duration_us(count: int, baud: int) -> int:
    """Return the time that `count` bytes take."""
    return (count * _BIT_US_PER_BYTE + baud - 1) // baud


def as_heard(data: bytes, sent_baud: int, heard_baud: int) -> bytes:
    """Return what a receiver makes of `data`, by sampling its bits at the receiver's own rate."""
    if sent_baud == heard_baud:
        return data
    bits = [(byte << 1 | 0x200) >> n & 1 for byte in data for n in range(10)]
    heard = bytearray()
    edge = 0
    while edge < len(bits):
        if bits[edge] or (edge and not bits[edge - 1]):
            edge += 1
            continue
        middles = [edge + (2 * n + 1) * sent_baud // (2 * heard_baud) for n in range(10)]
        levels = [bits[at] if at < len(bits) else 1 for at in middles]
        if not levels[0]:
            heard.append(sum(level << n for n, level in enumerate(levels[1:9])))
        edge = middles[0 if levels[0] else 9] + 1
    return bytes(heard)


class Burst:
    """Bytes that follow each other without a pause."""

    def __init__(self, data: bytes, start_us: int, baud: int) -> None:
        self.data = data
        self.start_us = start_us
        self.baud = baud
        self.end_us = start_us + duration_us(len(data), baud)
        self.taken = 0

    def complete(self, now_us: int) -> int:
        """Return how many of the bytes have arrived by `now_us`."""
        return max(0, min(len(self.data), (now_us - self.start_us) * self.baud // _BIT_US_PER_BYTE))

    def cut(self, now_us: int) -> None:
        """Lose the bytes that have not arrived by `now_us`."""
        self.data = self.data[: self.complete(now_us)]


class SerialLine:
    """The host's end of a UART. The bus classes wrap it, and an emulator may use it as it is."""

    def __init__(self, clock: "Clock", log: "Log", baud: int, rs485: bool, echo: bool) -> None:
        self.clock = clock
        self.baud = baud
        self.capacity = 1 << 16
        self.overruns = 0
        self.sent_until_us = 0
        self.far_end: Callable[[Burst], object] = lambda burst: None
        self.direction = Wire(0) if rs485 else None
        if self.direction:
            self.direction.listener = self._turn
        self._log = log
        self._echo = echo
        self._outgoing: list[Burst] = []
        self._incoming: list[Burst] = []
        self._received = b""
        self._transmitting = False

    def send(self, data: bytes) -> None:
        """Queue bytes for the module, and return at once."""
        if not data:
            return
        if self._echo:
            self._collect()  # what has arrived already comes before the echo
        now_us = self.clock.now_us
        self._log.add_frame("host", data, continues=now_us < self.sent_until_us)
        burst = Burst(data, max(now_us, self.sent_until_us), self.baud)
        self._log.wire_us += burst.end_us - burst.start_us
        self.sent_until_us = burst.end_us
        if self._transmitting or not self.direction:
            self._outgoing.append(burst)
            self.clock.at_us(burst.end_us, self._sent)

    def receive(self, count: int = 1 << 16) -> bytes:
        """Take up to `count` of the bytes that have arrived."""
        self._collect()
        data, self._received = self._received[:count], self._received[count:]
        return data

    def waiting(self) -> int:
        """Return how many bytes have arrived."""
        self.clock.advance(_LOOK_US)
        if self._incoming or self._echo:
            self._collect()
        return len(self._received)

    def set_baud(self, baud: int) -> None:
        """Change the host's rate. What is still being sent is lost."""
        if baud != self.baud:
            self._collect()
            self.cut_outgoing()
            self.baud = baud

    def unsent(self) -> int:
        """Return how many bytes have yet to leave."""
        left_us = max(0, self.sent_until_us - self.clock.now_us)
        return (left_us * self.baud + _BIT_US_PER_BYTE - 1) // _BIT_US_PER_BYTE

    def drain(self, leave: int = 0) -> None:
        """Wait until no more than `leave` bytes have yet to leave."""
        until_us = self.sent_until_us - duration_us(leave, self.baud)
        self.clock.advance(max(0, until_us - self.clock.now_us))

    def deliver(self, data: bytes, start_us: int, baud: int) -> None:
        """Carry bytes from the module. They cannot overtake earlier ones."""
        if data:
            if self._incoming:
                start_us = max(start_us, self._incoming[-1].end_us)
            burst = Burst(data, start_us, baud)
            self._incoming.append(burst)
            self._log.add_frame("reader", data)
            self._log.wire_us += burst.end_us - start_us
            self.clock.at_us(burst.end_us, self._collect)

    def cut_outgoing(self) -> None:
        """Lose what is on its way to the module."""
        for burst in self._outgoing:
            burst.cut(self.clock.now_us)

    def cut_incoming(self) -> None:
        """Lose what is on its way to the host."""
        self._collect()
        self._incoming = []

    def _sent(self) -> None:
        if self._echo:
            self._collect()
        self.far_end(self._outgoing.pop(0))

    def _turn(self, level: int) -> None:
        self._collect()
        self._transmitting = bool(level)
        self.clock.jump_blockers += 1 if level else -1
        if not level:
            self.cut_outgoing()

    def _collect(self) -> None:
        """Move what has arrived into the buffer, as the UART's interrupt would have."""
        for burst in self._outgoing if self._echo else ():
            self._take_in(burst, True)
        incoming = self._incoming
        while incoming and self._take_in(incoming[0], not self._transmitting):
            incoming.pop(0)

    def _take_in(self, burst: Burst, listening: bool) -> bool:
        """Buffer or lose the bytes of a burst that have arrived, and say whether that was all."""
        complete = burst.complete(self.clock.now_us)
        if complete > burst.taken and listening:
            data = as_heard(burst.data[burst.taken : complete], burst.baud, self.baud)
            room = max(0, self.capacity - len(self._received))
            self.overruns += max(0, len(data) - room)
            self._received += data[:room]
        burst.taken = complete
        return complete == len(burst.data)
