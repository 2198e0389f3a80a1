"""Every command of the ZLG600A-DCP's manual."""

from .._core import R, check_int, clock, const, operation, since
from .._core.controls import check_flag, extra_time
from .._core.dialect import COMMAND, NO_REPLY, SECOND, VARIABLE
from .._core.info import Info, read_info
from .._native import APDU_MS, LOOK_MS, RENEW_MS
from .._native.arguments import code_for
from .._native.cards import ValueCommands
from .._native.device import BuzzerAndLedCommands

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.dialect import Card, Dialect
    from .._core.types import Result, Steps

_SET_BAUDRATE = const(0x3001)
_RF_OFF = const(0x3191)
_SAM_POWER_ON = 0x3222 | VARIABLE | extra_time(APDU_MS)
_SAM_POWER_OFF = const(0x3223)
_ACTIVATE = 0x3224 | VARIABLE
_APDU = const(0x3226)
_FIRST_SAM = const(0x10)
_CONTACTLESS = const(0xFF)
_LONGEST_DELAY_MS = const(0xFFFE)
_MOST_DATA = const(263)
_ENDLESS = const(0xFFFF)
_RATES = {9600: 0, 19200: 1, 38400: 2, 57600: 3, 115200: 4}
_FEATURES = (
    (0x80, "contact"),
    (0x40, "contactless"),
    (0x20, "sam"),
    (0x08, "led"),
    (0x04, "buzzer"),
    (0x02, "display"),
)


class _Version(Info):
    def __init__(self, dialect: "Dialect", raw: bytes) -> None:
        super().__init__(dialect, raw)
        self.specification = int.from_bytes(raw[:2], "big")
        bits = raw[2] if len(raw) > 2 else 0
        self.features = tuple(name for bit, name in _FEATURES if bits & bit)
        self.acquirer = raw[8:16]


def _slot_code(slot: int) -> int:
    return _FIRST_SAM + check_int("slot", slot, 0, 1)


class Commands(BuzzerAndLedCommands[R], ValueCommands[R]):
    """The commands of a ZLG600DCP, or of an AsyncReader around one. SAM slots are 0 and 1."""

    _NAME = "ZLG600DCP"

    @operation
    def set_baudrate(self, baudrate: int) -> "Result[None]":
        """Change the rate on both sides. Power-off undoes it, so the driver then sets it again."""
        request = _SET_BAUDRATE, 0, code_for("baudrate", baudrate, _RATES)
        return self._set_baudrate(request, baudrate, False)

    @operation
    def info(self) -> "Result[_Version]":
        """Return an Info that also has `specification`, `features` and `acquirer`."""
        return read_info(self.runner, _Version)

    @operation
    def field(self, on: bool) -> "Result[None]":
        """Switch the RF field. The next card command switches it on again."""
        if check_flag("on", on):
            return self._run(self._configure())
        return self._switch_off("switching the field off", (_RF_OFF, 0))

    @operation
    def sam_reset(self, slot: int = 0) -> "Result[tuple[bytes, int]]":
        """Power a SAM up, and return its ATR and its protocol: 0 or 1, for T=0 or T=1."""
        request = _SAM_POWER_ON, _MOST_DATA, 0, 0, _slot_code(slot)  # a SAM ignores the delay
        return self._send_to_sam(
            "resetting the SAM", request, lambda data: (data[1:], sum(data[:1]))
        )

    @operation
    def sam_off(self, slot: int = 0) -> "Result[None]":
        """Power a SAM down."""
        return self._send_to_sam("switching the SAM off", (_SAM_POWER_OFF, 0, _slot_code(slot)))

    @operation
    def sam_apdu(self, apdu: bytes, slot: int = 0, *, slow_ms: int = APDU_MS) -> "Result[bytes]":
        """Send an APDU to a SAM, once, and return the response with its status word."""
        return self._send_to_sam(
            "the APDU", self._apdu_request(_APDU, apdu, slow_ms, _slot_code(slot)), bytes
        )

    @operation
    def apdu(self, apdu: bytes, *, slow_ms: int = APDU_MS) -> "Result[bytes]":
        """Send an APDU to the activated card, once, and return the response and status word."""
        return self._send_in_session(
            "the APDU", self._apdu_request(_APDU, apdu, slow_ms, _CONTACTLESS)
        )

    @operation
    def activate(self, delay_ms: "int | None" = 0) -> "Result[Card[R] | None]":
        """Restart the field, and have the module wait for a Type A, Type B or Classic card.

        With None it waits for ever. The result is None if the time runs out, or if another task
        sends a command, which ends the wait.
        """
        if delay_ms is None or check_int("delay_ms", delay_ms, 0, _LONGEST_DELAY_MS):
            return self.runner.run(self._wait(delay_ms))

        def steps() -> "Steps[bytes | None]":
            yield from self._field.set_up()
            return (yield from self._look_steps(self._field.dialect.FIND))

        return self._run(steps(), self._activated_card)

    @operation
    def activate_nowait(self) -> "Result[Card[R] | None]":
        """Keep an endless activation going, and return its card once there is one.

        Any other command cancels the activation, and the next call starts it again.
        """
        return self.runner.run(self._look())

    @operation
    def cancel_activation(self) -> "Result[None]":
        """End an activation that waits. Any command would; this one asks for the version."""
        request = self._field.dialect.VERSION
        return self._send("cancelling", request, lambda data: None)

    def _is_waiting(self) -> bool:
        exchange = self._field.exchange
        seconds, command = divmod(exchange.request[COMMAND], SECOND)
        return bool(exchange.needs_resync and seconds and command == _ACTIVATE)

    def _begin(self, delay_ms: "int | None") -> "Steps[None]":
        """Send an activation that waits. Any other command resynchronises first, which ends it."""
        yield from self._field.set_up()
        exchange = self._field.exchange
        delay = delay_ms or _ENDLESS
        exchange.require_resync()
        exchange.send(
            (_ACTIVATE | extra_time(delay_ms or RENEW_MS), _MOST_DATA, delay >> 8, delay & 0xFF)
        )

    def _outcome(self) -> "Steps[Card[R] | None]":
        """Return the card, if the activation has found one."""
        exchange = self._field.exchange
        wait = exchange.look()
        while wait and exchange.count:  # the reply has begun
            yield 1
            wait = exchange.look()
        if wait:
            return None
        if exchange.status == NO_REPLY:  # damaged or overdue, and a poll knows what to do
            return (yield from self._field.poll(self.runner))
        exchange.require_resync(False)
        data = self._reply_unless_empty()
        return None if data is None else self._activated_card(data)

    def _look(self) -> "Steps[Card[R] | None]":
        if not self._is_waiting():
            yield from self._begin(None)
        return (yield from self._outcome())

    def _wait(self, delay_ms: "int | None") -> "Steps[Card[R] | None]":
        exchange = self._field.exchange
        yield from self._begin(delay_ms)
        started = clock.ticks_ms()
        while True:
            card = yield from self._outcome()
            if card:
                return card
            if not self._is_waiting():
                left = delay_ms and delay_ms - since(started)
                if left is not None and left <= 0:
                    return None
                yield from self._begin(left)
            request = exchange.request
            yield -LOOK_MS
            if exchange.request is not request:
                return None
