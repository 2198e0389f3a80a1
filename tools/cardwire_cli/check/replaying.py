"""Runs a transcript's steps again, with its recorded replies in place of the module."""

from collections import deque
from dataclasses import dataclass, replace

import cardwire
from cardwire.credentials import Site
from cardwire_sim import Clock

from ..decode.protocol import Protocol
from ..decode.readers import PROTOCOLS
from ..errors import Failure
from ..hexinput import Cells, format_hex, parse_hex, zero_filled
from ..link.modules import Setting
from .steps import HANDSHAKES, PASSED, Choices, run_step
from .transcript import StepRecord, Transcript, driver_version

_JUMP_MS = 4
# Enough to keep two bursts apart. A reply that was recorded came in time, however slow it was.
_LONGEST_PAUSE_MS = 30


class _Departure(Exception):
    """The driver has left the recording. Not an error that a step would catch."""


@dataclass(frozen=True)
class _Frame:
    at_ms: int
    is_request: bool
    cells: Cells


def replay_transcript(transcript: Transcript) -> None:
    """Fail unless the driver sends the same frames, and makes the same of the replies."""
    for step in transcript.steps:
        try:
            _replay_step(transcript, step)
        except _Departure as departure:
            raise Failure(f"step '{step.name}' differs: {departure}{_why(transcript)}") from None


def _why(transcript: Transcript) -> str:
    """Explain a difference that may be the driver's own doing."""
    if transcript.version == driver_version():
        return ""
    return (
        f". It was saved by cardwire {transcript.version}, and {driver_version()} talks to the "
        f"{transcript.reader} differently here. That shows no fault in the module or the file; "
        "run `cardwire check` again for a transcript that replays"
    )


def _replay_step(transcript: Transcript, step: StepRecord) -> None:
    clock = Clock(jump_ms=_JUMP_MS)
    bus = _RecordedBus(step.frames, PROTOCOLS[transcript.reader], clock, transcript.baud)
    # The handshake's bytes lie below the frames that are recorded.
    setting = Setting(
        transcript.reader,
        transcript.baud,
        address=transcript.address,
        long_frames=transcript.long_frames,
    )
    with clock.install(cardwire.clock):
        choices = Choices(transcript.key_kind, transcript.write)
        if step.name in HANDSHAKES and step.frames:  # Without its option, it sends nothing.
            choices = replace(choices, is_new=True, site=Site.create())
        result, detail, error = run_step(step.name, setting.driver(bus), choices)
    if bus.frames:
        raise _Departure(f"the driver did not send {format_hex(bus.frames[0].cells, '**')}")
    if step.name in HANDSHAKES and (step.result, error) == (PASSED, "AuthError"):
        return  # Every frame was as recorded, and only the proof is not for this challenge.
    # An error's wording may be improved; what a step has read may not change.
    if (result, error) != (step.result, step.error) or (result == PASSED and detail != step.detail):
        raise _Departure(f"it was '{step.result}: {step.detail}', and is now '{result}: {detail}'")


class _RecordedBus:
    """A serial port that expects the recorded requests, and answers with what followed each."""

    def __init__(self, lines: list[str], protocol: Protocol, clock: Clock, baud: int) -> None:
        parts = (line.split(" ", 2) for line in lines)
        self.frames = deque(_Frame(int(at), way == ">", parse_hex(text)) for at, way, text in parts)
        self.baudrate = baud
        self._protocol = protocol
        self._clock = clock
        self._coming: deque[tuple[int, bytes]] = deque()
        self._arrived = b""

    @property
    def in_waiting(self) -> int:
        while self._coming and self._coming[0][0] <= self._clock.now_us:
            self._arrived += self._coming.popleft()[1]
        return len(self._arrived)

    def readinto(self, buffer: memoryview) -> int:
        data, self._arrived = self._arrived[: len(buffer)], self._arrived[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: memoryview) -> int:
        sent = bytes(data)
        if sent in self._protocol.signals.get("host", {}):
            return len(sent)  # What wakes a module lies below the frames that are recorded.
        if not self.frames:
            raise _Departure(f"the driver sent {format_hex(sent)} after the recording's end")
        last = self.frames.popleft()
        if not (last.is_request and _matches(sent, last.cells)):
            expected = format_hex(last.cells, "**")
            raise _Departure(f"the driver sent {format_hex(sent)} instead of {expected}")
        self._coming.clear()
        due_us = self._clock.now_us
        while self.frames and not self.frames[0].is_request:
            reply = self.frames.popleft()
            pause_ms = reply.at_ms - last.at_ms
            # Stray bytes are recorded only after a silence, so these came straight behind.
            is_stray = len(reply.cells) < self._protocol.head_size + self._protocol.tail_size
            if not (is_stray and pause_ms <= _LONGEST_PAUSE_MS):
                due_us += 1000 * min(pause_ms, _LONGEST_PAUSE_MS)
            self._coming.append((due_us, self._unmasked(reply.cells)))
            last = reply
        return len(sent)

    def _unmasked(self, cells: Cells) -> bytes:
        """Put zeros for a reply's keys, and the checksum that then belongs to it."""
        frame = zero_filled(cells)
        protocol = self._protocol.for_frame(frame)
        if None not in cells or None in cells[: protocol.head_size]:  # Or it is hidden noise.
            return frame
        body = frame[: -protocol.tail_size]
        return body + protocol.checksum(body) + protocol.end


def _matches(sent: bytes, cells: Cells) -> bool:
    return len(sent) == len(cells) and all(
        cell in (None, byte) for cell, byte in zip(cells, sent, strict=True)
    )
