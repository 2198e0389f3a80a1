"""Has the JMY602A look for cards by itself, and pull its card-present pin low when one comes."""

from .. import const

_TYPING = const(0)
if _TYPING:
    from .._reader import Reader
    from .._types import Request

_SET_MODE = const(0x11)
_ANTENNA_AND_AUTO_DETECT = const(0x03)


def request(reader: "Reader") -> "Request":
    """Return the request that starts the watch."""
    return _SET_MODE, 0, _ANTENNA_AND_AUTO_DETECT
