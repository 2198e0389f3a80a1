"""`machine.UART`, `busio.UART` and `serial.Serial` on a simulated line.

Each public name is one of the real class's, and behaves as its own documentation says.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .serial_line import SerialLine

    Buffer = bytearray | memoryview
    Data = bytes | Buffer

_RP2_FIFO = 32
_MICROPYTHON_BUFFER = 256
_WAIT_STEP_US = 100
_ESP32_SIXTEENTHS_HZ = 16 * 80000000  # its rate divider has four binary places
_FOR_EVER_US = 60 * 1000000


class _Uart:
    def __init__(self, line: "SerialLine", capacity: int, max_write: "int | None") -> None:
        self._line = line
        self._max_write = max_write
        line.capacity = capacity

    def _waits_us(self) -> "tuple[int, int]":
        """Return how long a read waits for its first byte, and for each later one."""
        raise NotImplementedError

    def _read(self, count: int) -> bytes:
        line, clock = self._line, self._line.clock
        data = line.receive(count)
        if len(data) == count:
            return data
        first_us, next_us = self._waits_us()
        deadline = clock.now_us + (next_us if data else first_us)
        while len(data) < count and clock.now_us < deadline:
            clock.advance(_WAIT_STEP_US)
            more = line.receive(count - len(data))
            if more:
                data += more
                deadline = clock.now_us + next_us
        return data

    def _read_into(self, buffer: "Buffer", count: int) -> int:
        data = self._read(count)
        buffer[: len(data)] = data
        return len(data)

    def _write(self, data: "Data") -> int:
        data = bytes(data[: self._max_write] if self._max_write else data)
        self._line.send(data)
        return len(data)


class Esp32Uart(_Uart):
    """`machine.UART` as the ESP32 has it."""

    _SLACK = 0
    _REPR = (
        "UART(1, baudrate=%d, bits=8, parity=None, stop=1, tx=10, rx=9, rts=-1, cts=-1, "
        "txbuf=256, rxbuf=%d, timeout=%d, timeout_char=%d, irq=0)"
    )

    def __init__(self, line: "SerialLine", rxbuf: "int | None", max_write: "int | None") -> None:
        super().__init__(line, (rxbuf or _MICROPYTHON_BUFFER) + self._SLACK, max_write)
        self._timeout_ms = self._timeout_char_ms = 0

    def __repr__(self) -> str:
        rxbuf = self._line.capacity - self._SLACK
        return self._REPR % (self._shown_baud(), rxbuf, self._timeout_ms, self._gap_ms())

    def _shown_baud(self) -> int:
        """Return the rate that the divider really gives, such as 115201."""
        return _ESP32_SIXTEENTHS_HZ // (_ESP32_SIXTEENTHS_HZ // self._line.baud)

    def _gap_ms(self) -> int:
        return self._timeout_char_ms

    def init(
        self,
        baudrate: int = 0,
        *,
        rxbuf: int = 0,
        timeout: int = -1,
        timeout_char: int = -1,
        **wiring: object,
    ) -> None:
        """Change the settings that are given."""
        self._reinitialise(rxbuf)
        self._line.set_baud(baudrate or self._line.baud)
        if rxbuf:
            self._line.capacity = rxbuf + self._SLACK
        if timeout >= 0:
            self._timeout_ms = timeout & 0xFFFF
        if timeout_char >= 0:
            self._timeout_char_ms = timeout_char & 0xFFFF

    def _reinitialise(self, rxbuf: int) -> None:
        self._line.drain()
        self._line.receive()

    def deinit(self) -> None:
        """Lose what is under way."""
        self._line.cut_outgoing()
        self._line.receive()

    def any(self) -> int:
        """Return how many bytes can be read at once."""
        return self._line.waiting()

    def read(self, count: int = 1 << 16) -> "bytes | None":
        """Return up to `count` bytes, or None."""
        return self._read(count) or None if count else b""

    def readinto(self, buffer: "Buffer", count: int = 1 << 16) -> "int | None":
        """Fill `buffer`, and return the count or None."""
        count = min(count, len(buffer))
        return self._read_into(buffer, count) or None if count else 0

    def write(self, data: "Data", *span: int) -> "int | None":
        """Queue `data`, or the part given by a length, or by an offset and a length."""
        if span:
            offset = span[0] if len(span) == 2 else 0
            data = data[offset : offset + span[-1]]
        return self._write(data) or None if len(data) else 0

    def flush(self) -> None:
        """Wait until all has been sent."""
        self._line.drain()

    def txdone(self) -> bool:
        """Say whether all has been sent."""
        self._line.clock.advance(1)
        return not self._line.unsent()

    def _waits_us(self) -> "tuple[int, int]":
        return self._timeout_ms * 1000, self._gap_ms() * 1000


class Rp2Uart(Esp32Uart):
    """`machine.UART` as the RP2040 has it: a FIFO behind each ring, and reads that linger."""

    _SLACK = _RP2_FIFO
    _REPR = (
        "UART(1, baudrate=%d, bits=8, parity=None, stop=1, tx=4, rx=5, "
        "txbuf=256, rxbuf=%d, timeout=%d, timeout_char=%d, invert=None, irq=0)"
    )

    def _shown_baud(self) -> int:
        return self._line.baud

    def _gap_ms(self) -> int:
        return max(self._timeout_char_ms, 13000 // self._line.baud + 1)

    def any(self) -> int:
        """Return how many bytes the ring holds. Those in the FIFO are not counted."""
        return min(self._line.waiting(), self._line.capacity - _RP2_FIFO)

    def _reinitialise(self, rxbuf: int) -> None:
        self._line.cut_outgoing()

    def _write(self, data: "Data") -> int:
        room = _MICROPYTHON_BUFFER + _RP2_FIFO - self._line.unsent()
        if room <= 0:
            self._line.clock.advance(_WAIT_STEP_US)
        return super()._write(data[: max(room, 0)])

    def _waits_us(self) -> "tuple[int, int]":
        to_next_tick_us = 1000 - self._line.clock.now_us % 1000
        return self._timeout_ms * 1000 + to_next_tick_us, self._gap_ms() * 1000


class OldRp2Uart(Rp2Uart):
    """The same before MicroPython 1.24: done a byte early, and `init` forgets `rxbuf`."""

    def flush(self) -> None:
        """Wait until the last byte has started."""
        self._line.drain(leave=1)

    def txdone(self) -> bool:
        """Say whether the last byte has started."""
        self._line.clock.advance(1)
        return self._line.unsent() <= 1

    def _reinitialise(self, rxbuf: int) -> None:
        self.deinit()
        self._line.capacity = _MICROPYTHON_BUFFER + _RP2_FIFO


class _PropertyUart(_Uart):
    """What CircuitPython's class and pyserial's share."""

    timeout: "float | None" = None

    @property
    def baudrate(self) -> int:
        """The host's rate."""
        return self._line.baud

    @baudrate.setter
    def baudrate(self, baud: int) -> None:
        self._line.set_baud(baud)

    @property
    def in_waiting(self) -> int:
        """How many bytes can be read at once."""
        return self._line.waiting()

    def reset_input_buffer(self) -> None:
        """Discard what has arrived."""
        self._line.receive()

    def _waits_us(self) -> "tuple[int, int]":
        wait_us = _FOR_EVER_US if self.timeout is None else int(self.timeout * 1000000)
        return wait_us, wait_us


class CircuitPythonUart(_PropertyUart):
    """`busio.UART` as the RP2040 has it."""

    def __init__(self, line: "SerialLine", rxbuf: "int | None", max_write: "int | None") -> None:
        super().__init__(line, rxbuf or 64, None)
        self.timeout = 1.0

    def read(self, count: int = 1 << 16) -> "bytes | None":
        """Return up to `count` bytes, or None."""
        return self._read(count) or None if count else b""

    def readinto(self, buffer: "Buffer") -> "int | None":
        """Fill `buffer`, and return the count or None."""
        return self._read_into(buffer, len(buffer)) or None if len(buffer) else 0

    def write(self, data: "Data") -> int:
        """Send all of `data`, and return while its end is still in the FIFO."""
        count = self._write(data)
        self._line.drain(leave=_RP2_FIFO)
        return count


class PySerial(_PropertyUart):
    """`serial.Serial`. A read that would never return raises RuntimeError instead."""

    def __init__(self, line: "SerialLine", rxbuf: "int | None", max_write: "int | None") -> None:
        super().__init__(line, rxbuf or 4096, max_write)

    def read(self, size: int = 1) -> bytes:
        """Return `size` bytes, or fewer after the timeout."""
        return self._read(size)

    def readinto(self, buffer: "Buffer") -> int:
        """Fill `buffer`, and return the count."""
        return self._read_into(buffer, len(buffer))

    def write(self, data: "Data") -> int:
        """Queue `data`, and return the count."""
        return self._write(data)

    def flush(self) -> None:
        """Wait until all has been sent."""
        self._line.drain()

    def close(self) -> None:
        """Let what is queued leave, and discard the input."""
        self.flush()
        self.reset_input_buffer()

    def _read(self, count: int) -> bytes:
        data = super()._read(count)
        if self.timeout is None and len(data) < count:
            raise RuntimeError("this read of a port without a timeout would block for ever")
        return data


UARTS: "dict[str, type[Esp32Uart | CircuitPythonUart | PySerial]]" = {
    "rp2": Rp2Uart,
    "rp2-old": OldRp2Uart,
    "esp32": Esp32Uart,
    "circuitpython": CircuitPythonUart,
    "pyserial": PySerial,
}
