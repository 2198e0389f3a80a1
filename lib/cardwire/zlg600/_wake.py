"""Shows a ZLG600 the UART and its baud rate, which it has to detect after every power-on."""

from .._core import clock, const
from .._core.recovery import Recovery

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.field import Field
    from .._core.link import Link
    from .._core.types import Waits

_CALL = b"\x20"
_CALL_GAP_US = const(2000)  # as in ZLG's own driver
# Time for its answer, 06. A module that knows the rate gives none, and drops the calls meanwhile.
_ANSWER_US = const(20_000)


class RateDetection(Recovery):
    """The module's recovery. On I2C it has nothing to do: being addressed is enough there."""

    def __init__(self, field: "Field") -> None:
        super().__init__(field)
        field.exchange.require_resync()  # which also asks whether it is a ZLG522S

    def run(self) -> "Waits[bool]":
        """Call the module twice, since it may have lost its power at any time."""
        link: Link = self._field.exchange.link  # type: ignore[assignment]
        if link.byte_us:
            try:
                link.write(_CALL)
                # This does not yield, because another task might stretch the gap too far.
                clock.sleep_us(_CALL_GAP_US + link.byte_us)
                link.write(_CALL)
            except OSError:
                pass  # a port that fails will say so again at the next request
            yield _ANSWER_US
        return False
