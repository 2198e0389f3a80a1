"""The ZLG600's native commands. Only its device commands differ from the ZSN603's."""

from .._core import R, const, operation
from .._core.controls import check_flag, extra_time, send_checked
from .._core.dialect import ONCE, VARIABLE
from .._native import APDU_MS
from .._native.arguments import code_for, encode_address, require_permanent
from .._native.line import follow_address
from ..errors import NoReply
from ..zsn603._device import SharedDevice
from ..zsn603.contact import Contact
from ..zsn603.iso14443 import Iso14443
from ..zsn603.keys import AesKey
from ..zsn603.mifare import Mifare
from ..zsn603.plus import Plus

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Result, Steps
    from ._extras import Zlg600Extras

__all__ = ("AesKey", "Contact", "Device", "Iso14443", "Mifare", "Plus")

_SET_BAUDRATE = const(0x0148)
_SET_FRAME_FORMAT = 0x014B | ONCE  # on a ZSN603, this letter chooses the antenna
_SET_MODE = const(0x0155)
_GET_MODE = 0x0156, 2
_SAM_RESET_WITH_PPS = 0x0541 | VARIABLE | extra_time(APDU_MS)
_MODES = {"detect": 0, "i2c": 1, "uart": 2}
_SAM_RATES = {9600: 0x11, 38400: 0x13}
_FORMAT_CHANGE_MS = const(150)  # ZLG's own driver waits 125 ms


class Device(SharedDevice[R]):
    """The device commands of a ZLG600, or of an AsyncReader around one."""

    _NAME = "ZLG600"
    _extras: "Zlg600Extras"

    @operation
    def set_baudrate(self, baudrate: int) -> "Result[None]":
        """Change the UART's rate on both sides. The module keeps it after power-off."""
        codes = {rate: code for code, rate in enumerate(self._field.dialect.RATES)}
        return self._set_baudrate(
            (_SET_BAUDRATE, 0, code_for("baudrate", baudrate, codes)), baudrate
        )

    @operation
    def get_mode(self) -> "Result[tuple[str, int]]":
        """Return the saved mode, "detect", "i2c" or "uart", and the 7-bit address."""
        names = {code: name for name, code in _MODES.items()}
        return self._send(
            "reading the mode",
            _GET_MODE,
            lambda data: (names.get(data[0], "unknown"), data[1] >> 1),
        )

    @operation
    def set_mode(self, mode: str, address: int = 0x59) -> "Result[None]":
        """Save the bus that the module uses from its next power-on, and its 7-bit address.

        `mode` is "detect", "i2c" or "uart". The host follows the address at once.
        """
        wanted = bytes((code_for("mode", mode, _MODES), encode_address(address)))
        field = self._field

        def steps() -> "Steps[None]":
            # The module may answer whether or not it got the request, so read the setting back.
            for _ in range(field.exchange.retries + 1):
                yield from follow_address(field, (_SET_MODE, 0, wanted), address)
                saved = yield from send_checked(field, "reading the mode", _GET_MODE, True)
                if saved == wanted:
                    return
            raise NoReply("the module answers, but did not take the new mode")

        return self._run_to_the_end(steps())

    @operation
    def set_frame_format(self, long_frames: bool, *, permanent: bool = False) -> "Result[None]":
        """Save the kind of frame. Then make a new reader, with `long_frames` to match."""
        request = _SET_FRAME_FORMAT, 0, check_flag("long_frames", long_frames)
        require_permanent(permanent, "the module will no longer understand the other frames")
        exchange = self._field.exchange

        def steps() -> "Steps[None]":
            if exchange.link.byte_us:
                yield from send_checked(self._field, "setting the frame format", request)
                return
            yield exchange.dialect.VERSION  # since on I2C nothing else shows that it is there
            exchange.send(request)
            exchange.require_resync()
            yield _FORMAT_CHANGE_MS

        return self._run(steps())

    def set_sam_rate(self, baudrate: int) -> None:
        """Say at which rate the SAM answers a reset: 9600 or 38400. This is never awaited."""
        self._extras.set_sam_rate(code_for("baudrate", baudrate, _SAM_RATES))

    @operation
    def sam_reset_with_pps(self) -> "Result[bytes]":
        """Power the SAM up, let the module agree a faster rate with it, and return its ATR."""
        request = (_SAM_RESET_WITH_PPS, self._field.dialect.MOST_DATA) + self._extras.sam_rate
        return self._send_to_sam(
            "resetting the SAM", request, lambda data: data[self._extras.ATR_AT :]
        )
