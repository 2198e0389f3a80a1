"""The PN532 on a UART. This link hides the ACK that comes before each reply."""

from .._core import const
from .._core.link import Link
from ._wake import ACK

_WAKE_UP = b"\x55\x55\0\0\0\0\0\0\0\0\0\0\0\0\0\0"
_ACK_SIZE = const(6)
_SHORT_REPLY = const(16)  # with its ACK. An idle poll gets no longer one


class Pn532Link(Link):
    """A missing ACK proves nothing, since the ACK itself can be lost. So none is required."""

    _is_waking = False

    def wake(self) -> None:
        """Wake the chip, and abort any command that it is running."""
        self.write(_WAKE_UP + ACK)
        self._is_waking = True

    def send(self, length: int, timeout_ms: int, reply_size: int) -> None:
        """Send the buffer's first bytes."""
        if self._is_waking:
            # The chip soon dozes off again, and the host may have been held up since `wake`.
            self._is_waking = False
            self.write(_WAKE_UP)
        super().send(length, timeout_ms, reply_size)

    def receive(self, count: int) -> int:
        """Add what has arrived, take an ACK off its front, and return the new count."""
        before, buffer = count, self.buffer
        count = super().receive(count)
        if before >= _ACK_SIZE or count < _ACK_SIZE:
            return count
        for index in range(_ACK_SIZE):
            if buffer[index] != ACK[index]:
                return count
        if count > _SHORT_REPLY:
            buffer[: count - _ACK_SIZE] = buffer[_ACK_SIZE:count]
        else:  # without a slice, which would be an allocation
            for index in range(_ACK_SIZE, count):
                buffer[index - _ACK_SIZE] = buffer[index]
        return count - _ACK_SIZE
