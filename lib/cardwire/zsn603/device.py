"""The ZSN603's device commands: class 1 of its manual."""

from .._core import R, check_int, const, operation
from .._core.controls import send_checked
from .._native.arguments import code_for
from .._native.device import BuzzerAndLedCommands
from ..errors import Unsupported
from ._device import SharedDevice

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Result, Steps

_SET_BAUDRATE = const(0x0148)
_SET_ANTENNA = const(0x014B)
_SET_ADDRESS = const(0x014C)
_RATES = {9600: 0, 2400: 8, 4800: 9}


class Device(SharedDevice[R], BuzzerAndLedCommands[R]):
    """The device commands of a ZSN603, or of an AsyncReader around one."""

    @operation
    def set_baudrate(self, baudrate: int) -> "Result[None]":
        """Change the UART's rate on both sides. The chip keeps it after power-off."""
        request = _SET_BAUDRATE, 0, code_for("baudrate", baudrate, _RATES)
        return self._set_baudrate(request, baudrate)

    @operation
    def set_antenna(self, channel: int) -> "Result[None]":
        """Use one of the antennas 0 to 7, from now on."""
        request = _SET_ANTENNA, 0, check_int("channel", channel, 0, 7)

        def steps() -> "Steps[None]":
            # A ZLG600 can speak the same frames, and would save this as its frame format.
            if not self._extras.is_surely_zsn603:
                version = self._field.dialect.VERSION
                if b"ZLG" in (yield from send_checked(self._field, "the check", version, True)):
                    raise Unsupported("this is a ZLG600: use ZLG600(bus, long_frames=True)")
                self._extras.note_zsn603()
            yield from self._setting_steps("changing the antenna", request)

        return self._run(steps())

    @operation
    def set_address(self, address: int) -> "Result[None]":
        """Change the 7-bit address on both sides. The chip keeps it after power-off."""
        return self._set_address(_SET_ADDRESS, address)
