"""The canned buses that the figures for the heap do not need, and so must not load."""

import sys
import time

from . import Uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ENODEV = 19


class Busio(Uart):
    """A busio.UART, for the peer."""

    @property
    def in_waiting(self) -> int:
        """The count of bytes waiting."""
        return self.end - self.tell()  # type: ignore[no-any-return]

    def reset_input_buffer(self) -> None:
        """Do nothing: each write starts a new reply."""


class I2c(Uart):
    """A machine.I2C. Each read gives the next reply, or is refused if that is empty."""

    def writeto(self, address: int, data: bytes) -> int:
        """Take the bytes."""
        return len(data)

    def readfrom_into(self, address: int, into: bytearray) -> None:
        """Give the next reply."""
        self.write(b"")
        if not self.any():
            raise OSError(_ENODEV)
        self.readinto(into)

    def readfrom_mem_into(self, address: int, at: int, into: bytearray, addrsize: int) -> None:
        """Give the next reply."""
        self.readfrom_into(address, into)


class _Digitalio:
    Direction = DigitalInOut = None


class _Time:
    @staticmethod
    def monotonic() -> float:
        return time.ticks_ms() / 1000  # type: ignore[operator]

    sleep = time.sleep


def make_room_for_peer() -> None:
    """Supply the two CircuitPython modules that Adafruit's driver imports."""
    modules: Any = sys.modules
    modules["digitalio"] = _Digitalio
    modules["time"] = _Time
