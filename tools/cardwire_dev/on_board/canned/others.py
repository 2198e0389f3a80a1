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
    """A machine.I2C with a JMY602A or a ZSN603 on it. Each reply is refused once, as when busy."""

    busy = False

    def writeto(self, address: int, data: bytes) -> int:
        """Start a command, unless this only fills the ZSN603's mailbox."""
        if address == 0x50 or data[1] == 0x01:
            self.busy = True
            self.write(data)
        return len(data)

    def readfrom_into(self, address: int, into: bytearray) -> None:
        """Give the JMY602A's reply."""
        if self.busy:
            self.busy = False
            raise OSError(_ENODEV)
        self.readinto(into)

    def readfrom_mem_into(self, address: int, at: int, into: bytearray, addrsize: int) -> None:
        """Give the ZSN603's state, its reply's length, or its reply."""
        if at == 0x0101:
            into[0] = 0x8C if self.busy else 0
            self.busy = False
        elif at == 0x0102:
            into[0] = self.any()
        else:
            self.readinto(into)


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
