"""What happens when an exchange does not end in a good reply.

First listen on, since the reply may stand behind noise. If it does not come, settle the line, so
that it cannot come later and pass for another command's. Only then send again, if that is safe.
Each generator here yields the microseconds that it wants to wait.
"""

from . import _load, _since, clock, const
from ._command import INTERRUPTIBLE, ONCE, SECONDS_SHIFT, forget_card
from .errors import BadFrame, NoReply, OutcomeUnknown

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Reader
    from ._types import Request, Waits

_NAP_US = const(1000)
_BUS_RETRY_US = const(10_000)
_GAP_MS = const(25)  # as in _reader.py: a pause this long ends a burst of bytes
_PATIENCE_MS = const(100)  # how long a quick, repeatable command waits for more after noise
_MOST_NAKS = const(3)
_MOST_STRAY_BYTES = const(3)  # around a reply, as a line driver's switching leaves them
_MOST_HEARD = const(320)  # more than any frame


def recover(reader: "Reader", request: "Request", sent: bool) -> "Waits[None]":
    """Get `request` answered, or raise. Unless `sent`, an earlier exchange is what went wrong."""
    facts = _load(reader._PACKAGE + "._facts")
    if not sent:
        reader._idle = False
        yield from _wait_out(reader, facts)
    failures = naks = ignored = 0
    garbled = False
    while True:
        if sent:
            heard = yield from _listen(reader, facts)
            garbled |= bool(heard)
            if not reader._unsettled:
                return
            reader._idle = False  # a card may have answered unheard
            if heard == facts.NAK:
                naks += 1
                reader._unsettled = False
            elif request[0] & ONCE:
                raise OutcomeUnknown(
                    "no good reply to a command that must not be repeated; "
                    "find out from the card whether it took effect"
                )
            else:
                failures += 1
                ignored += not heard
        while reader._unsettled and failures <= reader._retries:
            garbled |= bool((yield from _settle(reader, facts)))
            failures += reader._unsettled
        if failures > reader._retries or naks > _MOST_NAKS:
            if ignored == failures > 1 and request[0] in facts.OPTIONAL:
                raise _load("_refusals").lacks_command(reader)
            raise _lost(reader, garbled)
        yield from attempt(reader, request)
        if not reader._unsettled:
            return
        sent = True


def attempt(reader: "Reader", request: "Request") -> "Waits[None]":
    """Send a request once. The reader stays unsettled unless a clean reply comes."""
    reader._error = None
    wait = reader._start(request)
    while wait:
        yield wait
        wait = reader._look()


def _lost(reader: "Reader", heard: bool) -> Exception:
    """Have the module set up afresh when it is next used, and return the error."""
    forget_card(reader)
    reader._set_up_at = -1
    name = type(reader).__name__
    if heard:
        return BadFrame(
            "no valid reply from the %s: check the baud rate, the ground wire, the size of the "
            "receive buffer, and that it is this module" % name
        )
    link = reader._link
    hint = "that TX and RX are crossed, and the baud rate"
    cause = reader._error
    if not link.byte_us:
        hint = "the pull-ups, the clock rate, and that its address is 0x%02X" % reader._address
        cause = cause or link.error
    said = " (the bus said: %r)" % cause if cause else ""
    return NoReply("no reply from the %s: check its power, %s%s" % (name, hint, said))


def _wait_out(reader: "Reader", facts: "Any") -> "Waits[None]":
    """Give the reply to an abandoned request the time that it still has."""
    request = reader._request
    if request is facts.PING:  # others may be under way behind it
        return
    left = 0 if request[0] & INTERRUPTIBLE else reader._allowed - _since(reader._started)
    heard = bytes(reader._buffer[: reader._have])
    heard += yield from _burst(reader, 0 if heard else left)
    _salvage(reader, facts, heard)


def _settle(reader: "Reader", facts: "Any") -> "Waits[bytes]":
    """Ask for the version. Replies come in order, so behind its reply no old one can follow."""
    abandoned = reader._request
    was_reset = False
    if reader._set_up_at < 0 and (hasattr(reader, "_reset") or hasattr(reader, "_baud_change")):
        was_reset = yield from _load("_revival").revive(reader, facts)
    started = clock.ticks_ms()
    yield from attempt(reader, facts.PING)
    while reader._error and _since(started) < reader._timeout_ms:
        yield _BUS_RETRY_US  # a busy I2C module refuses the write
        yield from attempt(reader, facts.PING)
    heard = (yield from _listen(reader, facts)) if reader._unsettled else b""
    # A module that was reset holds no old reply, and one on I2C holds only the last.
    may_hold_more = reader._link.byte_us and not was_reset
    if may_hold_more and not (reader._unsettled or facts.is_ping_reply(reader, abandoned)):
        # That may have been the late reply, with the version still to come.
        reader._unsettled = True
        started = clock.ticks_ms()
        while (yield from _burst(reader, reader._timeout_ms)):
            if _since(started) > 2 * reader._timeout_ms:
                return heard
        reader._unsettled = False
    return heard


def _listen(reader: "Reader", facts: "Any") -> "Waits[bytes]":
    """Look for the reply in what has come and what follows, and return all that was heard."""
    heard = bytes(reader._buffer[: reader._have])
    command = reader._request[0]
    patience = reader._allowed if command & ONCE or command >> SECONDS_SHIFT else _PATIENCE_MS
    started = clock.ticks_ms()
    # On I2C the host asks for each reply, so nothing more will come.
    while heard and not _salvage(reader, facts, heard) and reader._link.byte_us:
        more = yield from _burst(reader, min(patience, reader._allowed - _since(started)))
        heard = (heard + more)[-_MOST_HEARD:]
        if not more or _since(started) > 2 * reader._allowed:
            break
    return heard


def _burst(reader: "Reader", patience_ms: int) -> "Waits[bytes]":
    """Wait that long for bytes, and return those that come before the next gap."""
    reader._have = 0
    heard = b""
    started = clock.ticks_ms()
    while len(heard) < _MOST_HEARD:
        try:
            count = reader._link.receive(0)
        except OSError as error:
            reader._error = error
            break
        if count:
            heard += reader._buffer[:count]
            started = clock.ticks_ms()
        elif _since(started) > (_GAP_MS if heard else max(patience_ms, _GAP_MS)):
            break
        yield _NAP_US
    return heard


def _salvage(reader: "Reader", facts: "Any", heard: bytes) -> bool:
    """Take the reply out of the noise around it, if it is there."""
    # Bytes behind a reply may be its real end, pushed out by one that slipped into the data.
    # Only where frames have an end marker, and the last byte is not it, are they surely noise.
    surely_noise = facts.END_MARKER and not heard.endswith(facts.END_MARKER)
    data_is_safe = surely_noise or not reader._request[1] or reader._request is facts.PING
    buffer = reader._buffer
    for stray in range(_MOST_STRAY_BYTES + 1):
        end = len(heard) - stray
        for start in range(
            max(0, end - len(buffer)), min(end, _MOST_STRAY_BYTES + 1) if stray else end
        ):
            buffer[: end - start] = heard[start:end]
            status = reader._parse(end - start)
            if status > 0 or (status == 0 and (data_is_safe or not stray)):
                reader._status = status
                reader._unsettled = False
                return True
    reader._have = 0  # the buffer no longer holds what was heard
    return False
