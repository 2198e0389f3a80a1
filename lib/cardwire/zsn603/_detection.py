"""The ZSN603's auto-detection: starting it, and getting what it finds.

While it is on, the chip may send at any time and ignores long commands. So the reader is left
unsettled, and recovery ends the mode before any other command.
"""

from .. import _load, _since, clock, const
from .._command import INTERRUPTIBLE, forget_card
from .._reader import VARIABLE, Card
from .._repeat import NOT_YET, until_done
from .._sending import send
from ._facts import PING

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._types import Request, Steps

_READ_DETECTED = 0x024F | VARIABLE
_DETECTING = (0x024E | INTERRUPTIBLE, 0)  # stands as the reader's last request
_PUSH = const(0x01)
_REPEAT = const(0x04)
_LONGEST_FIND = const(31)
_OVERHEAD = const(10)
_GAP_MS = const(25)
_ASK_MS = const(100)  # between questions on I2C, when INT is not wired
_RENEW_MS = const(5000)  # a chip that has restarted or died would never send


class Detection:
    """A `card`, the `data` of the block that was asked for or None, and the antenna `drivers`."""

    def __init__(self, owner: "Any", found: bytes) -> None:
        end = 5 + sum(found[4:5])  # drivers, ATQA (2), SAK, UID length, UID, block
        if end not in (9, 12, 15) or len(found) not in (end, end + 16):
            raise _load("errors").BadFrame("the ZSN603 reported a card in an unknown form")
        self.drivers = found[0]
        self.card = Card(found[5:end], found[1] | found[2] << 8, found[3])
        self.card._owner = owner
        self.data = found[end:] or None


class _Mode:
    """The last `request` for auto-detection, and what has been heard since."""

    def __init__(self, request: "Request") -> None:
        self.request = request
        self.heard = b""
        self.started = self.active_at = clock.ticks_ms()


def _note_detecting(reader: "Any") -> None:
    reader._request = _DETECTING
    reader._unsettled = True
    reader._have = 0


def _is_detecting(reader: "Any") -> bool:
    return reader._unsettled and reader._request is _DETECTING


def start(reader: "Any", request: "Request") -> "Steps[None]":
    """Start the mode."""
    forget_card(reader)
    yield from send(reader, request, "starting auto-detection")
    reader._detection = _Mode(request)
    _note_detecting(reader)


def read(owner: "Any", go_on: int) -> "Steps[Detection | None]":
    """Ask for the last find."""
    reader = owner._reader
    if _is_detecting(reader):
        reader._unsettled = False  # this is the one command that the mode allows
    forget_card(reader)
    status = yield _READ_DETECTED, _LONGEST_FIND, go_on
    if status and not reader._is_empty(status):
        raise _load("_refusals").refused(reader, "reading the detection failed")
    found = b"" if status else bytes(reader._reply())
    if go_on:
        _note_detecting(reader)
    return Detection(owner, found) if found else None


def wait(owner: "Any", timeout_ms: "int | None") -> "Any":
    """Wait for the next find."""
    reader = owner._reader
    mode = getattr(reader, "_detection", None)
    on_uart = reader._link.byte_us
    if not mode or (on_uart and not mode.request[2] & _PUSH):
        raise ValueError("call auto_detect first; on a UART, with push=True")
    started = -1

    def look() -> "Steps[Any]":
        nonlocal started
        if started < 0:
            started = clock.ticks_ms()
        if not _is_detecting(reader):
            yield from start(reader, reader._detection.request)
        mode = reader._detection
        found = _pushed(owner, mode) if on_uart else (yield from _signalled(owner, mode))
        if found:
            return found
        if _is_detecting(reader) and not mode.heard and _since(mode.started) > _RENEW_MS:
            reader._unsettled = False
            yield PING
            yield from start(reader, mode.request)
        return None if timeout_ms is not None and _since(started) >= timeout_ms else NOT_YET

    return until_done(owner, look)


def _pushed(owner: "Any", mode: _Mode) -> "Detection | None":
    """Take the first frame that the chip has sent. After damage, have the mode started again."""
    reader = owner._reader
    buffer = reader._buffer
    try:
        count = reader._link.receive(0)
    except OSError:
        reader._request = PING
        return None
    if count:
        mode.heard += buffer[:count]
        mode.active_at = clock.ticks_ms()
    length = _OVERHEAD + min(sum(mode.heard[6:7]), _LONGEST_FIND)
    if len(mode.heard) >= length:
        buffer[:length], mode.heard = mode.heard[:length], mode.heard[length:]
        # The manual does not say which sequence number such a frame has.
        sequence, reader._sequence = reader._sequence, buffer[2]
        status = reader._decode(length)
        reader._sequence = sequence
        if status == 0 and length > _OVERHEAD:
            reader._unsettled = bool(mode.request[2] & _REPEAT)
            return Detection(owner, bytes(reader._reply()))
    elif not mode.heard or _since(mode.active_at) <= _GAP_MS:
        return None
    reader._request = PING
    return None


def _signalled(owner: "Any", mode: _Mode) -> "Steps[Detection | None]":
    """Ask for a find if INT is low, or from time to time if it is not wired."""
    pin = getattr(owner._reader, "_irq", None)
    if pin() if pin else _since(mode.active_at) < _ASK_MS:
        return None
    found = yield from read(owner, 1)
    mode.active_at = clock.ticks_ms()
    if found and not mode.request[2] & _REPEAT:
        yield from read(owner, 0)
    return found
