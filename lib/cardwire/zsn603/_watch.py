"""Has the ZSN603 look for cards by itself, and pull INT low when one comes."""

from .. import const

_TYPING = const(0)
if _TYPING:
    from .._reader import Reader
    from .._types import Request

_AUTO_DETECT = const(0x024E)
_INTERRUPT = const(0x02)  # on I2C it always interrupts, and this bit must be clear
_BOTH_DRIVERS = const(0x03)
_ALL_CARDS = const(0x52)
_NO_AUTHENTICATION = const(0)


def request(reader: "Reader") -> "Request":
    """Return the request that starts the watch."""
    mode = _INTERRUPT if reader._link.byte_us else 0
    return _AUTO_DETECT, 0, mode, _BOTH_DRIVERS, _ALL_CARDS, _NO_AUTHENTICATION
