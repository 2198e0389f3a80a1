"""The ZLG600 on its two buses. After power-on it keeps to the one on which it is first called."""

from ..modules.zlg600 import BAUD_RATES, DETECT_BUS, I2C_ONLY, UART_ONLY
from .i2c_link import RELEASED, ZsnLink
from .serial_line import duration_us
from .uart_link import ACK, TURNAROUND_US, UartLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..modules.zlg600 import Zlg600
    from .serial_line import Burst

_CALL = 0x20


class Zlg600UartLink(UartLink):
    """While it detects, the module ignores all but two bytes 20, which it answers with 06."""

    module: "Zlg600"
    _first_call: "tuple[int, int] | None" = None  # when the last byte began and its rate, if 20

    def stop(self) -> None:
        super().stop()
        self._first_call = None

    def _hear(self, burst: "Burst") -> None:
        module = self.module
        if module.bus_in_use == UART_ONLY:
            super()._hear(burst)
            if module.repeats_detection and self._partial == bytes([_CALL, _CALL]):
                self._answer_call()
        elif module.bus_in_use == DETECT_BUS and self._is_alive() and self._is_called(burst):
            module.use_uart(burst.baud)
            self._answer_call()

    def _is_called(self, burst: "Burst") -> bool:
        least_ms, most_ms = self.module.detect_window_ms
        for index in range(burst.complete(self._busy_until_us), len(burst.data)):
            first, self._first_call = self._first_call, None
            if burst.data[index] == _CALL and burst.baud in BAUD_RATES:
                at_us = burst.start_us + duration_us(index, burst.baud)
                in_time = first and 1000 * least_ms <= at_us - first[0] <= 1000 * most_ms
                if first and in_time and first[1] == burst.baud:
                    return True
                self._first_call = at_us, burst.baud
        return False

    def _answer_call(self) -> None:
        self._partial = b""
        self._emit(ACK, self._clock.now_us + TURNAROUND_US)


class Zlg600I2cLink(ZsnLink):
    """Short frames are written and read as they are. Long ones use the ZSN603's window."""

    module: "Zlg600"
    _reply = b""
    _being_read = False

    def stop(self) -> None:
        """Lose the reply too."""
        super().stop()
        self._reply = b""

    def is_free(self) -> bool:
        return super().is_free() and not self._reply

    def begin(self, reading: bool) -> bool:
        """Acknowledge, unless the module keeps to the UART or refuses while it works."""
        module = self.module
        refuses = self._is_busy() and not module.long_frames and module.busy_byte is None
        if module.bus_in_use == UART_ONLY or refuses or not super().begin(reading):
            return False
        module.bus_in_use = I2C_ONLY
        self._being_read = reading and bool(self._reply)
        return True

    def read(self, count: int) -> bytes:
        """Give the reply, and FF after it."""
        if self.module.long_frames:
            return super().read(count)
        if not self._being_read:
            filler = self.module.busy_byte
            return (RELEASED if filler is None else bytes([filler])) * count
        data, self._reply = self._reply[:count], self._reply[count:]
        return data + RELEASED * (count - len(data))

    def end(self) -> None:
        """Run what was written, unless busy, or drop what was not read."""
        module = self.module
        if module.long_frames:
            super().end()
        elif self._being_read and not (module.split_reads and self._reply):
            self._reply = b""
            module.replied()
        elif self._written and not self._is_busy():
            self._reply = b""
            self.log.add_frame("host", self._written)
            self._exchange(module.split(self._written)[0])

    def _offer(self, reply: bytes) -> None:
        if self.module.long_frames:
            super()._offer(reply)
        elif reply:
            self._reply = reply
            self.module.irq.drive(not self.plugged)
