"""The ZSN603's Mifare commands: class 2 of its manual."""

from .._core import R, check_bytes, check_int, clock, const, operation, since
from .._core.controls import check_flag
from .._core.dialect import FIELDS, ONCE, VARIABLE, Card
from .._core.exchange import GAP_MS
from .._native import LOOK_MS, RENEW_MS
from .._native.arguments import request_code
from .._native.cards import PageCommands, ValueCommands
from ..errors import BadFrame
from . import checksum
from .iso14443 import TypeA

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import AnyRunner, Request, Result, Steps
    from ..classic import Key
    from .keys import AesKey

_AUTO_DETECT = const(0x024E)
_TRANSMIT = 0x0253 | VARIABLE | ONCE
_STORED_KEY = const(0x45)
_GIVEN_KEY = const(0x46)
_READ_DETECTED = 0x024F | VARIABLE
_PUSH = const(0x01)
_REPEAT = const(0x04)
_LONGEST_FIND = const(31)
_OVERHEAD = const(10)
_ASK_MS = const(100)  # between questions on I2C, when INT is not wired


class Detection:
    """A `card`, the `data` of the block that was asked for or None, and the antenna `drivers`."""

    def __init__(self, runner: "AnyRunner", found: bytes) -> None:
        end = 5 + sum(found[4:5])  # drivers, ATQA (2), SAK, UID length, UID, block
        if end not in (9, 12, 15) or len(found) not in (end, end + 16):
            raise BadFrame("the ZSN603 reported a card in an unknown form")
        self.drivers = found[0]
        self.card: Card = Card(found[5:end], found[1] | found[2] << 8, found[3])
        self.card.attach(runner)
        self.data = found[end:] or None


class DetectionMode:
    """The last `request` for auto-detection, and what has been heard since.

    While the mode is on, the chip may send at any time and ignores long commands. So the exchange
    is told to resynchronise before any other command, which ends the mode.
    """

    def __init__(self, request: "Request") -> None:
        self.request = request
        self.pushes = request[FIELDS] & _PUSH
        self.repeats = bool(request[FIELDS] & _REPEAT)
        self.last: Request | None = request  # the mode is on while nothing else has been sent
        self.heard = b""
        self.started = self.active_at = clock.ticks_ms()


def _is_detection(frame: bytes) -> bool:
    """Check a whole frame that came unasked. The manual does not give its sequence number."""
    end = len(frame) - 2
    is_success = frame[3:6] == bytes((_AUTO_DETECT >> 8, 0, 0))  # its class, and status 0
    return is_success and frame[end] | frame[end + 1] << 8 == checksum(frame, end)


class Mifare(TypeA[R], ValueCommands[R], PageCommands[R]):
    """The Mifare commands of a ZSN603, or of an AsyncReader around one."""

    _EXCHANGE = 0x0258

    @operation
    def transmit(self, frame: bytes) -> "Result[bytes]":
        """Send the card any frame, once and unguarded, and return its answer."""
        frame = check_bytes("frame", frame, 1, 254)
        return self._send_to_card("the exchange", (_TRANSMIT, 272, len(frame) + 1, frame), bytes)

    @operation
    def auto_detect(
        self,
        block: "int | None" = None,
        key: "Key | AesKey | None" = None,
        *,
        wake: bool = False,
        drivers: int = 3,
        push: bool = True,
        interrupt: bool = True,
        repeat: bool = False,
        halt: bool = False,
    ) -> "Result[None]":
        """Have the chip look for cards by itself, and read `block` with `key` if they are given.

        On a UART it can `push` its find, and `interrupt` on INT; on I2C it always interrupts.
        After a find it can `halt` the card, and `repeat`. `drivers` is 1 for TX1, 2 for TX2,
        3 for both, or 0 for each in turn. Any other command ends the mode.
        """
        mode = check_flag("push", push) | check_flag("interrupt", interrupt) << 1
        if not self._field.exchange.link.byte_us:
            mode = 0
        elif not self._can_push():
            mode &= ~_PUSH
        mode |= check_flag("repeat", repeat) << 2 | check_flag("halt", halt) << 3
        check_int("drivers", drivers, 0, 3)
        reading: tuple[int | bytes | None, ...] = (0,)
        if block is not None or key is not None:
            usable = self._check_key(key)
            how = _GIVEN_KEY if usable.secret else _STORED_KEY
            reading = (
                how,
                usable.code,
                usable.secret or usable.slot,
                check_int("block", block, 0, 255),
            )
        request = (_AUTO_DETECT, 0, mode, drivers, request_code(wake)) + reading
        return self._run(self._start(request))

    @operation
    def read_detected(self, go_on: bool = False) -> "Result[Detection | None]":
        """Return what auto-detection has found, if anything, and end it unless `go_on`."""
        return self.runner.run(self._read_detected(check_flag("go_on", go_on)))

    @operation
    def wait_detected(self, timeout_ms: "int | None" = None) -> "Result[Detection | None]":
        """Return the next find of `auto_detect`, or None after `timeout_ms`.

        If the mode has ended, by a find or by another command, it is started again.
        """
        if timeout_ms is not None:
            check_int("timeout_ms", timeout_ms)
        mode = self._extras.detection
        if not mode or (self._can_push() and not mode.pushes):
            raise ValueError("call auto_detect first; on a UART, with push=True")
        return self.runner.run(self._wait(mode, timeout_ms))

    def _can_push(self) -> bool:
        return bool(self._field.exchange.link.byte_us and self._extras.PUSHES_DETECTIONS)

    def _is_detecting(self) -> bool:
        exchange, mode = self._field.exchange, self._extras.detection
        return bool(mode and exchange.needs_resync and exchange.request is mode.last)

    def _start(self, request: "Request") -> "Steps[None]":
        yield from self._card_steps("starting auto-detection", request)
        self._extras.note_detection(DetectionMode(request))
        self._field.exchange.require_resync()

    def _read_detected(self, go_on: int) -> "Steps[Detection | None]":
        exchange = self._field.exchange
        if self._is_detecting():
            exchange.require_resync(False)  # this is the one command that the mode allows
        self._field.forget()
        yield _READ_DETECTED, _LONGEST_FIND, go_on
        found = self._reply_unless_empty()
        if go_on:
            exchange.require_resync()
            if self._extras.detection:
                self._extras.detection.last = exchange.request
        return Detection(self.runner, found) if found else None

    def _wait(self, mode: DetectionMode, timeout_ms: "int | None") -> "Steps[Detection | None]":
        started = clock.ticks_ms()
        while True:
            if not self._is_detecting():
                yield from self._start((self._extras.detection or mode).request)
            mode = self._extras.detection or mode  # each start makes a new one
            found = self._pushed(mode) if self._can_push() else (yield from self._signalled(mode))
            if found:
                return found
            if self._is_detecting() and not mode.heard and since(mode.started) > RENEW_MS:
                mode.last = None
            if timeout_ms is not None and since(started) >= timeout_ms:
                return None
            yield -LOOK_MS

    def _pushed(self, mode: DetectionMode) -> "Detection | None":
        """Take the first frame that the chip has sent. After damage, have the mode restarted."""
        exchange = self._field.exchange
        dialect = self._field.dialect
        try:
            count = exchange.wire.receive(0)
        except OSError:
            mode.last = None
            return None
        if count:
            mode.heard += exchange.link.buffer[:count]
            mode.active_at = clock.ticks_ms()
        while mode.heard and mode.heard[0] != dialect.address << 1 | 1:  # noise between frames
            mode.heard = mode.heard[1:]
        length = _OVERHEAD + min(sum(mode.heard[6:7]), _LONGEST_FIND)
        if len(mode.heard) >= length:
            frame, mode.heard = mode.heard[:length], mode.heard[length:]
            if dialect.length(frame) == length > _OVERHEAD and _is_detection(frame):
                exchange.require_resync(mode.repeats)
                return Detection(self.runner, frame[dialect.HEADER : -dialect.TAIL])
        elif not mode.heard or since(mode.active_at) <= GAP_MS:
            return None
        mode.last = None
        return None

    def _signalled(self, mode: DetectionMode) -> "Steps[Detection | None]":
        """Ask for a find if INT is low, or from time to time if it is not wired."""
        pin = self.runner.blocking.irq
        if pin() if pin else since(mode.active_at) < _ASK_MS:
            return None
        found = yield from self._read_detected(1)
        mode.active_at = clock.ticks_ms()
        if found and not mode.repeats:
            yield from self._read_detected(0)
        return found
