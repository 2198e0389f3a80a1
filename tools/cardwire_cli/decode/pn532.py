"""The PN532's frames. Their header depends on their length, their sender and their command."""

import re
from functools import partial

from cardwire import PN532

from .fields import Field, choice, number
from .pn532_commands import COMMANDS, MORE, WITH_STATUS, use_of
from .protocol import CODE, SUCCESS, FrameError, Protocol, Sender, statuses_of

_START = b"\x00\x00\xff"
_PADDED_START = re.compile(rb"[\x00\x55]*\x00\x00\xff")  # A host may put a wake-up before it.
_LONG_MARK = b"\xff\xff"
_FROM_HOST, _TO_HOST = 0xD4, 0xD5
_SENDERS: dict[int, Sender] = {_FROM_HOST: "host", _TO_HOST: "reader"}
_TAIL_SIZE = 2

_ACK = bytes.fromhex("00 00 FF 00 FF 00")
_WAKE_UP = b"\x55\x55" + bytes(14)
_SIGNALS: dict[Sender, dict[bytes, str]] = {
    "host": {
        _ACK: "ACK: abort the command that is running",
        bytes.fromhex("00 00 FF FF 00 00"): "NACK: send the last reply again",
        _WAKE_UP: "wake-up",
        _WAKE_UP + _ACK: "wake-up, and ACK: abort the command that is running",
    },
    "reader": {
        _ACK: "ACK: the command has arrived, and its reply will follow",
        bytes.fromhex("00 00 FF 01 FF 7F 81 00"): "error frame: the command was not understood",
    },
}
_STATUSES = {
    # The driver's codes above MORE are its own, and never come from the chip.
    **{code: meaning for code, meaning in statuses_of(PN532).items() if code < MORE},
    **dict.fromkeys((0x07, 0x09, 0x0E), "a buffer is too small"),
    0x04: "wrong bit count",
    0x0A: "no field from a peer",
    0x23: "bad UID check byte",
    0x25: "wrong state",
    0x26: "not allowed",
    0x29: "the card was released",
    0x2A: "another Type B card has come",
    0x2B: "the Type B card has left",
    MORE: "success, and more data is waiting",
}

_LENGTH_CHECKSUM = Field("length checksum")
_PLAIN_LENGTH = (number("length"), _LENGTH_CHECKSUM)
_LONG_LENGTH = (Field("long frame", 2), number("length", 2, "big"), _LENGTH_CHECKSUM)
_DIRECTION = choice("direction", {_FROM_HOST: "from the host", _TO_HOST: "to the host"})
_REPLY_CODE = Field("reply code", 1, lambda value: f"answers {value[0] - 1 & 0xFF:02X}")


def _checksum(covered: bytes) -> bytes:
    return bytes([-sum(covered) & 0xFF])


def _frame_size(length_at: int, body_at: int, frame: bytes) -> int:
    length, found = frame[length_at : body_at - 1], frame[body_at - 1]
    if found != (expected := _checksum(length)[0]):
        raise FrameError(f"wrong length checksum: found {found:02X}, expected {expected:02X}")
    if frame[body_at] not in _SENDERS:
        raise FrameError(f"wrong direction: found {frame[body_at]:02X}, expected D4 or D5")
    return body_at + int.from_bytes(length, "big") + _TAIL_SIZE


def _route(body_at: int, frame: bytes, sender: Sender) -> tuple[int, int] | None:
    direction, code, *data = frame[body_at:-_TAIL_SIZE]
    if sender != _SENDERS[direction]:
        return None
    if sender == "host":
        return code, use_of(code, bytes(data))
    return code - 1, data[0] if code - 1 in WITH_STATUS else SUCCESS


def _shaped_like(frame: bytes) -> Protocol:
    """Give the protocol with the header that this frame has."""
    padded = _PADDED_START.match(frame)
    start = padded.group() if padded else _START
    is_long = frame.startswith(_LONG_MARK, len(start))
    length = _LONG_LENGTH if is_long else _PLAIN_LENGTH
    length_at = len(start) + is_long * len(_LONG_MARK)
    body_at = len(start) + sum(field.size_in({}, 0) for field in length)
    direction, code = frame[body_at : body_at + 2].ljust(2, b"\0")
    if direction != _TO_HOST:
        codes = [Field(CODE)]
    else:
        codes = [_REPLY_CODE, Field(CODE)] if code - 1 in WITH_STATUS else [_REPLY_CODE]
    return Protocol(
        start=start,
        header=(*length, _DIRECTION, *codes),
        end=b"\0",
        frame_size=partial(_frame_size, length_at, body_at),
        checksum=lambda covered: _checksum(covered[body_at:]),
        route=partial(_route, body_at),
        commands=COMMANDS,
        statuses=_STATUSES,
        signals=_SIGNALS,
        variant=_shaped_like,
    )


PROTOCOL = _shaped_like(_START)
