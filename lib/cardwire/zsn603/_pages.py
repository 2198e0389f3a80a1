"""The commands for Ultralight pages, and the raw exchange that an NTAG's own commands need."""

from .. import const

_TYPING = const(0)
if _TYPING:
    from .._types import Request

_TRANSMIT = const(0x0253)

READ = 0x0247
WRITE = 0x0249


def transmit(frame: bytes, reply_size: int) -> "Request":
    """Send a frame to the selected card. The length byte counts itself."""
    return _TRANSMIT, reply_size, len(frame) + 1, frame
