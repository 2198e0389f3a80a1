"""The rarer things that are done to a serial port, and how the platforms differ in them."""

from . import _since, clock, const

_TYPING = const(0)
if _TYPING:
    from ._reader import Link
    from ._types import Bytes

_WRITE_DEADLINE_MS = const(2000)  # the longest frame takes 1.2 s at the slowest rate
_RECEIVE_BUFFER = const(512)


def write_rest(link: "Link", rest: "Bytes") -> None:
    """Write what a full transmit buffer did not take."""
    started = clock.ticks_ms()
    while True:
        rest = rest[link.bus.write(rest) or 0 :]
        if not rest:
            return
        if _since(started) > _WRITE_DEADLINE_MS:
            raise OSError("the port takes no more bytes")
        clock.sleep_us(link.byte_us)


def set_baudrate(link: "Link", baudrate: int) -> None:
    """Move the host's side to another rate. Nothing may be on its way out."""
    bus = link.bus
    if hasattr(bus, "baudrate"):
        bus.baudrate = baudrate
    else:
        # Before v1.25, rp2's init() shrinks the receive buffer unless told its size again.
        size = repr(bus).partition("rxbuf=")[2].split(",")[0].rstrip(")")
        bus.init(baudrate=baudrate, rxbuf=int(size) if size.isdigit() else _RECEIVE_BUFFER)
    link.byte_us = 10_000_000 // baudrate
