"""Every command of the ZLG600A-DCP's manual."""

from .. import _checks, _controls, _load, _native, _zlg_commands, const
from .._command import slow
from .._native import APDU_MS, Native, choice
from .._reader import VARIABLE
from .._sending import set_up

_TYPING = const(0)
if _TYPING:
    from .._reader import Card, Reader
    from .._types import Result, Steps

_SET_BAUDRATE = const(0x3001)
_RF_OFF = const(0x3191)
_SAM_POWER_ON = 0x3222 | VARIABLE | slow(APDU_MS)
_SAM_POWER_OFF = const(0x3223)
_APDU = const(0x3226)
_FIRST_SAM = const(0x10)
_CONTACTLESS = const(0xFF)
_LONGEST_DELAY_MS = const(0xFFFE)
_RATES = {9600: 0, 19200: 1, 38400: 2, 57600: 3, 115200: 4}
_FEATURES = (
    (0x80, "contact"),
    (0x40, "contactless"),
    (0x20, "sam"),
    (0x08, "led"),
    (0x04, "buzzer"),
    (0x02, "display"),
)


class _Version(_controls.Info):
    def __init__(self, reader: "Reader", raw: bytes) -> None:
        super().__init__(reader, raw)
        self.specification = int.from_bytes(raw[:2], "big")
        bits = raw[2] if len(raw) > 2 else 0
        self.features = tuple(name for bit, name in _FEATURES if bits & bit)
        self.acquirer = raw[8:16]


def _sam(slot: int) -> int:
    return _FIRST_SAM + _checks.number("slot", slot, 0, 1)


class Commands(Native):
    """The commands of a ZLG600DCP, or of an AsyncReader around one. SAM slots are 0 and 1."""

    _PACKAGE = "zlg600dcp"

    beep = _native.beep
    led = _native.led
    authenticate = _zlg_commands.authenticate
    read = _zlg_commands.read
    write = _zlg_commands.write
    set_value = _zlg_commands.set_value
    get_value = _zlg_commands.get_value
    increment = _zlg_commands.increment
    decrement = _zlg_commands.decrement

    def set_baudrate(self, baudrate: int) -> "Result[None]":
        """Change the rate on both sides. Power-off undoes it, so the driver then sets it again."""
        request = _SET_BAUDRATE, 0, choice("baudrate", baudrate, _RATES)
        return self._run(_load("_follow").baudrate(self._reader, request, baudrate, False))

    def info(self) -> "Result[_Version]":
        """Return an Info that also has `specification`, `features` and `acquirer`."""
        return _controls.info(self._owner, _Version)

    def field(self, on: bool) -> "Result[None]":
        """Switch the RF field. The next card command switches it on again."""
        if _controls.flag("on", on):
            return _zlg_commands.configure(self)
        return _native.switch_off(self, "switching the field off", (_RF_OFF, 0))

    def sam_reset(self, slot: int = 0) -> "Result[tuple[bytes, int]]":
        """Power a SAM up, and return its ATR and its protocol: 0 or 1, for T=0 or T=1."""
        request = _SAM_POWER_ON, 263, 0, 0, _sam(slot)  # a SAM ignores the delay
        return self._sam("resetting the SAM", request, lambda data: (data[1:], sum(data[:1])))

    def sam_off(self, slot: int = 0) -> "Result[None]":
        """Power a SAM down."""
        return self._sam("switching the SAM off", (_SAM_POWER_OFF, 0, _sam(slot)))

    def sam_apdu(self, apdu: bytes, slot: int = 0, *, slow_ms: int = APDU_MS) -> "Result[bytes]":
        """Send an APDU to a SAM, once, and return the response with its status word."""
        return self._sam("the APDU", self._apdu(_APDU, apdu, slow_ms, _sam(slot)), bytes)

    def apdu(self, apdu: bytes, *, slow_ms: int = APDU_MS) -> "Result[bytes]":
        """Send an APDU to the activated card, once, and return the response and status word."""
        return self._keeping_card("the APDU", self._apdu(_APDU, apdu, slow_ms, _CONTACTLESS))

    def activate(self, delay_ms: "int | None" = 0) -> "Result[Card | None]":
        """Restart the field, and have the module wait for a Type A, Type B or Classic card.

        With None it waits for ever. The result is None if the time runs out, or if another task
        sends a command, which ends the wait.
        """
        if delay_ms is None or _checks.number("delay_ms", delay_ms, 0, _LONGEST_DELAY_MS):
            return _load("zlg600dcp._activation").wait(self, delay_ms)

        def steps() -> "Steps[bytes | None]":
            yield from set_up(self._reader)
            return (yield from self._find_steps(self._reader._FIND))

        return self._run(steps(), self._activated)

    def activate_nowait(self) -> "Result[Card | None]":
        """Keep an endless activation going, and return its card once there is one.

        Any other command cancels the activation, and the next call starts it again.
        """
        return _load("zlg600dcp._activation").look(self)

    def cancel_activation(self) -> "Result[None]":
        """End an activation that waits. Any command would; this one asks for the version."""
        request = _load("zlg600dcp._facts").PING
        return self._ask("cancelling", request, lambda data: None)
