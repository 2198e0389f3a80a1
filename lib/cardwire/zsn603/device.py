"""The ZSN603's device commands: class 1 of its manual."""

from .._core import R, check_int, const, operation
from .._native.arguments import code_for
from .._native.device import BuzzerAndLedCommands
from ._device import SharedDevice

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Result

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
        return self._send_setting("changing the antenna", request)

    @operation
    def set_address(self, address: int) -> "Result[None]":
        """Change the 7-bit address on both sides. The chip keeps it after power-off."""
        return self._set_address(_SET_ADDRESS, address)
