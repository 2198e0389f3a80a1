"""The PN532 on I2C. Each read gives a status byte, and then a whole frame if one is ready."""

from .._core import clock, const
from .._core.i2c import I2CLink
from ._wake import ACK

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.dialect import Dialect
    from .._core.types import Bytes, Pin

_NACK = b"\x00\x00\xff\xff\x00\x00"  # asks for the last reply again
_READY = const(0x01)
_ACK_SIZE = const(6)
_SIXTH_OF_A_REPLY = (0xD5, 0x7F, 0x01)  # in a plain frame, the error frame, and a long frame
_USUAL_REPLY = const(32)  # enough for a block, or for a card without its ATS
_LOOK_MS = const(1)
_TIMED_OUT = (110, 116)  # ETIMEDOUT on rp2, and on the ESP32 and CircuitPython


class Pn532I2cLink(I2CLink):
    """Moves frames between the bus and `buffer`. `irq` reads the IRQ pin, if it is wired."""

    def __init__(self, bus: object, dialect: "Dialect", size: int, irq: "Pin | None") -> None:
        super().__init__(bus, dialect, bytearray(1 + size), irq)
        self.buffer = self._memory[1:]  # behind the status byte
        self._usual = self._memory[: 1 + _USUAL_REPLY]
        self._expected = 0  # the length of the next frame, as far as that is known

    def wake(self) -> None:
        """Wake the chip, and abort any command that it is running."""
        self._transfer(ACK)

    def send(self, length: int, timeout_ms: int, reply_size: int) -> None:
        """Send the buffer's first bytes."""
        self._expected = 0
        self._transfer(self._view(1, 1 + length))
        self._expected = _ACK_SIZE
        self._looked_at = clock.ticks_ms()

    def receive(self, count: int) -> int:
        """Fetch the reply if it is ready, and return the count of bytes in the buffer."""
        expected, frame = self._expected, self.buffer
        if not (expected and self._is_ready()):
            return count
        self._transfer(
            None, self._usual if expected == _USUAL_REPLY else self._view(0, 1 + expected)
        )
        if not self._memory[0] & _READY:
            return 0
        # A damaged ACK must not pass for a reply, or the NACK below would fetch the one before.
        if frame[3] == 0 or (expected == _ACK_SIZE and frame[5] not in _SIXTH_OF_A_REPLY):
            self._expected = _USUAL_REPLY
            return 0
        # Six bytes do not hold the length of a long frame, so that is read in two more turns.
        length = self._dialect.length(frame) if expected > _ACK_SIZE else _USUAL_REPLY
        if expected <= _USUAL_REPLY and expected < length <= len(frame):
            self._expected = length
            self._transfer(_NACK)
            return 0
        self._expected = 0
        return min(length, expected)

    def _is_ready(self) -> bool:
        if not self._is_time_to_look(_LOOK_MS):
            return False
        self._transfer(None, self._view(0, 1))
        return bool(self._memory[0] & _READY)

    def _transfer(self, out: "Bytes | None", into: "Bytes | None" = None) -> None:
        try:
            super()._transfer(out, into)
        except OSError as error:
            if error.args[0] in _TIMED_OUT:
                raise OSError("a timeout; the PN532 stretches the clock, so allow 1 ms or more")
            raise
