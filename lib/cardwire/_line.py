"""The line's options: its pins, a new baud rate or address, and a lost module's reset."""

from ._dialect import NO_REPLY, ONCE
from ._link import setting
from ._runtime import check_int, clock, const
from .errors import LinkError, NoReply, OutcomeUnknown

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._dialect import Dialect
    from ._field import Field
    from ._link import Link
    from ._types import Request, Steps, Waits

# No manual gives these times; they leave a wide margin for a small microcontroller.
_RESET_PULSE_US = const(10_000)
_START_UP_US = const(300_000)
_MOST_START_UPS = const(4)
_SWITCH_MS = const(10)

_RECEIVE_BUFFER = const(512)


def check_wiring(dialect: "Dialect", wiring: "dict[str, Any]") -> None:
    """Check a constructor's keywords. Take the address, and turn each pin into a function."""
    for name, value in list(wiring.items()):
        if name not in dialect.OPTIONS:
            raise ValueError("the %s has no use for %s=" % (dialect.NAME, name))
        if name == "address":
            dialect.address = check_int(name, value, 1, 0x7F)
        elif name != "handshake":
            wiring[name] = _pin(name, value)


def _pin(name: str, pin: "Any") -> "Any":
    """Return a function that reads a machine.Pin or a DigitalInOut, or sets it to a level."""
    if not hasattr(pin, "value"):
        raise ValueError("%s must be a machine.Pin or a DigitalInOut" % name)
    if callable(pin.value):
        return pin.value
    return lambda value=None: pin.value if value is None else setattr(pin, "value", bool(value))


def set_baudrate(link: "Link", baudrate: int) -> None:
    """Move the host's side to another rate. Nothing may be on its way out."""
    bus = link.bus
    if hasattr(bus, "baudrate"):
        bus.baudrate = baudrate
    else:
        # Before v1.25, rp2's init() shrinks the receive buffer unless told its size again.
        bus.init(baudrate=baudrate, rxbuf=setting(bus, "rxbuf") or _RECEIVE_BUFFER)
    link.byte_us = 10_000_000 // baudrate


class Revival:
    """Brings back a module that has hung, or has restarted at its factory's baud rate."""

    change: "tuple[Request, int] | None" = None  # of the rate, which power-off undoes

    def __init__(self, field: "Field", reset: "Callable[[int], object] | None" = None) -> None:
        self._field = field
        self._reset = reset
        self._level = getattr(field.dialect, "RESET_LEVEL", 0)
        self._resets = 0  # in a row
        field.exchange.revival = self
        if reset:
            field.exchange.unsettle()  # the pin may be holding the module in reset

    def run(self) -> "Waits[bool]":
        """Pulse the reset pin and repeat the change. Return whether there was a reset."""
        exchange = self._field.exchange
        if self._field.set_up_at is not None:
            self._resets = 0
            return False  # it is not lost yet, and its cards' sessions are worth keeping
        if self._reset:
            # If the last reset has not helped, the module may need longer, or the other level.
            is_in_vain = (
                exchange.request is exchange.dialect.VERSION and exchange.status == NO_REPLY
            )
            self._resets = self._resets + 1 if is_in_vain else 1
            if self._resets > 1 and hasattr(exchange.dialect, "RESET_IS_GUESSED"):
                self._level ^= 1
            try:  # in one step, so that no cancellation leaves the module held in reset
                self._reset(self._level)
                clock.sleep_us(_RESET_PULSE_US)
            finally:
                self._reset(1 - self._level)
            self._field.open_sam(None)
            yield _START_UP_US * min(self._resets, _MOST_START_UPS)
        if self.change:
            request, baudrate = self.change
            try:
                try:
                    # To a module that has not restarted, this is only noise.
                    set_baudrate(exchange.link, exchange.dialect.RATES[0])
                    yield from exchange.wait(exchange.send(request))
                finally:
                    set_baudrate(exchange.link, baudrate)
            except OSError:
                pass  # a port that fails will say so again at the next request
        return bool(self._reset)


def follow_baudrate(field: "Field", request: "Request", rate: int, saved: bool) -> "Steps[None]":
    """Change the rate. Unless it is `saved`, a module that restarts is told it again."""
    link, factory = field.exchange.link, field.dialect.RATES[0]
    revival = field.exchange.revival or Revival(field)

    def move(to: "tuple[int, Any]") -> None:
        set_baudrate(link, to[0])
        revival.change = to[1]

    old = setting(link.bus, "baudrate") or factory, revival.change
    new = rate, None if saved or rate == factory else (request, rate)
    yield from _change(field, request, "baud rate", move, old, new)


def follow_address(field: "Field", request: "Request", address: int) -> "Steps[None]":
    """Change the 7-bit address."""

    def move(to: int) -> None:
        field.dialect.address = to

    yield from _change(field, request, "address", move, field.dialect.address, address)


def _change(
    field: "Field", request: "Request", what: str, move: "Any", old: "Any", new: "Any"
) -> "Steps[None]":
    """Send the request. If no reply comes, find out under which setting the module answers."""
    for _ in range(field.exchange.retries + 1):
        try:
            if (yield (request[0] | ONCE,) + request[1:]):
                raise field.exchange.refusal("changing the %s failed" % what)
            answered = True
        except OutcomeUnknown:
            answered = False
        move(new)
        yield _SWITCH_MS
        try:
            if not answered:
                yield field.dialect.VERSION
            return
        except LinkError:
            move(old)
        yield field.dialect.VERSION
    raise NoReply("the module answers, but did not take the new " + what)
