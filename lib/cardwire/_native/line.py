"""Changes a module's baud rate or address, and moves the host's side with it."""

from .._core import const
from .._core.link import port_setting
from .._core.recovery import Recovery, set_baudrate
from .._core.selection import once
from ..errors import LinkError, NoReply, OutcomeUnknown

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from .._core.field import Field
    from .._core.link import Link
    from .._core.types import Request, Steps, T

_SWITCH_MS = const(10)  # no manual gives this time


def follow_baudrate(field: "Field", request: "Request", rate: int, saved: bool) -> "Steps[None]":
    """Change the rate. Unless it is `saved`, a module that restarts is told it again."""
    link: Link = field.exchange.link  # type: ignore[assignment]
    factory_rate = field.dialect.RATES[0]
    recovery: Recovery = field.exchange.recovery or Recovery(field)  # type: ignore[assignment]

    def move_host(setting: "tuple[int, tuple[Request, int] | None]") -> None:
        baudrate, rate_change = setting
        set_baudrate(link, baudrate)
        recovery.keep_rate(rate_change)

    old = port_setting(link.bus, "baudrate") or factory_rate, recovery.rate_change
    new = rate, None if saved or rate == factory_rate else (request, rate)
    yield from _change(field, request, "baud rate", move_host, old, new)


def follow_address(field: "Field", request: "Request", address: int) -> "Steps[None]":
    """Change the 7-bit address."""
    dialect = field.dialect
    yield from _change(field, request, "address", dialect.set_address, dialect.address, address)


def _change(
    field: "Field",
    request: "Request",
    what: str,
    move_host: "Callable[[T], None]",
    old: "T",
    new: "T",
) -> "Steps[None]":
    """Send the request. If no reply comes, find out under which setting the module answers."""
    for _ in range(field.exchange.retries + 1):
        try:
            if (yield once(request)):
                raise field.exchange.status_error("changing the %s failed" % what)
            answered = True
        except OutcomeUnknown:
            answered = False
        move_host(new)
        yield _SWITCH_MS
        try:
            if not answered:
                yield field.dialect.VERSION
            return
        except LinkError:
            move_host(old)
        yield field.dialect.VERSION
    raise NoReply("the module answers, but did not take the new " + what)
