"""Finds which module is on a port by sending version requests, and nothing else."""

from collections.abc import Callable
from typing import Any

from cardwire.errors import CardwireError

from ..errors import Failure
from .modules import MODULES, Setting, Trace
from .ports import Port

_TIMEOUT_MS = 120
# The DCP's request begins 02 00 02, which a JMY602A would run as its command 00. Behind this byte,
# which comes before the DCP's start marker, it is one JMY602A frame with a wrong checksum.
_JMY602A_GUARD = b"\x07"


def candidates(
    reader: str | None = None,
    baud: int | None = None,
    handshake: bool = False,
    address: int | None = None,
) -> list[Setting]:
    """Give the settings that agree with what is known, the factory's first."""
    # With the module and its rate both given, nothing is left to look for.
    dialogues = (handshake,) if handshake or (reader and baud) else (False, True)
    found = [
        Setting(name, rate, shakes, address)
        for name, module in MODULES.items()
        if reader in (None, name)
        for rate in ((baud,) if baud else module.rates)
        for shakes in (dialogues if name == "zlg500b" else (False,))
    ]
    return sorted(found, key=lambda one: (one.handshake, one.baud != MODULES[one.reader].rates[0]))


def probe(port: Port, setting: Setting, tap: "_Tap | None" = None) -> Any:
    """Send one version request, and give the driver's Info if that module answers it."""
    bus = port.bus
    bus.baudrate = setting.baud
    if setting.reader == "zlg600a-dcp" and setting.baud in MODULES["jmy602a"].rates:
        bus = _Guarded(bus)
    # `info` needs no set-up, and without retries nothing follows a failure.
    reader = setting.driver(
        bus, timeout_ms=_TIMEOUT_MS, retries=0, direction=port.direction, trace=tap
    )
    try:
        return reader.info()
    except CardwireError:
        if tap and reader.runner.field.exchange.link.echoes:  # The driver drops an echo untraced.
            tap.received.append(tap.sent)
        return None


def find(
    port: Port, settings: list[Setting], traces: Callable[[Setting], Trace | None]
) -> tuple[Setting, Any]:
    """Give the first setting that is answered, and the Info. `traces` may give each a trace."""
    heard = echoed = False
    for setting in settings:
        tap = _Tap(traces(setting))
        if info := probe(port, setting, tap):
            return setting, info
        heard |= bool(tap.received)
        echoed |= tap.sent in tap.received
    if echoed:
        advice = "it echoes what is sent; check for a link from TX to RX, or an RS-485 echo"
    elif heard:
        advice = (
            "bytes came, but no valid reply; check the ground wire, the voltage levels "
            "(RS-232 on the ZLG600A-DCP, TTL on the others), and any --reader or --baud"
        )
    else:
        advice = (
            "check the module's power, that TX and RX are crossed, the ground wire, the voltage "
            "levels (RS-232 on the ZLG600A-DCP, TTL on the others), that a ZSN603 or JMY602A "
            "is strapped for UART, and any --reader or --baud"
        )
    raise Failure(f"no reader answered on {port.name}: {advice}")


class _Tap:
    """Notes one probe's traffic, and passes it on."""

    def __init__(self, trace: Trace | None) -> None:
        self._trace = trace
        self.sent = ""
        self.received: list[str] = []

    def __call__(self, direction: str, text: str) -> None:
        if direction == ">":
            self.sent = text
        else:
            self.received.append(text)
        if self._trace:
            self._trace(direction, text)


class _Guarded:
    """A bus that sends the guard byte and the frame in one write, with no gap between them."""

    def __init__(self, bus: Any) -> None:
        self._bus = bus

    def __getattr__(self, name: str) -> Any:
        return getattr(self._bus, name)

    def write(self, frame: bytes) -> int:
        self._bus.write(_JMY602A_GUARD + bytes(frame))
        return len(frame)
