"""The shape of a reader's table: its frame, its commands and its status codes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import xor
from typing import Any, Literal

from ..errors import InputError
from .fields import Field, Layout

Sender = Literal["host", "reader"]

SUCCESS = 0
CODE = "command"
"""The name of the header field that holds the command, or in a reply the status."""


def statuses_of(reader: Any) -> dict[int, str]:
    """Give the meanings that a driver's class has for its module's status codes."""
    rows = (line.split(" ", 1) for line in reader.dialect.STATUSES.strip().splitlines())
    return {int(code, 16): meaning for code, meaning in rows}


class FrameError(InputError):
    """The bytes are not a frame of this protocol."""


@dataclass(frozen=True)
class Command:
    """A command's name, the fields that it sends, and those of a successful reply."""

    name: str
    arguments: Layout = ()
    results: Layout = ()
    statuses: Mapping[int, str] = field(default_factory=dict)  # Where it has its own.


@dataclass(frozen=True)
class Protocol:
    """All that it takes to explain one reader's frames.

    A frame is: start marker, header, data, checksum, end marker. Each callable is given the frame
    from its start marker on.
    """

    header: Layout
    frame_size: Callable[[bytes], int]
    checksum: Callable[[bytes], bytes]  # Of a frame that stops before its checksum.
    # Gives (group, command or status), or None if that sender cannot have sent the frame.
    # A reply is known to answer a command of the same group, and no more than that.
    route: Callable[[bytes, Sender], tuple[int, int] | None]
    commands: Mapping[int, Mapping[int, Command]]  # By group, then by code.
    statuses: Mapping[int, str]
    start: bytes = b""
    end: bytes = b""
    checksum_size: int = 1
    # Fixed runs of bytes that carry no command, by who sends them, with their meanings.
    signals: Mapping[Sender, Mapping[bytes, str]] = field(default_factory=dict)
    # Where a module has frames of several shapes: gives the protocol for one of another shape.
    variant: Callable[[bytes], "Protocol | None"] = lambda frame: None

    def for_frame(self, frame: bytes) -> "Protocol":
        """Give the protocol whose header this frame has."""
        return self.variant(frame) or self

    @property
    def head(self) -> Layout:
        """The fields before the data."""
        return (Field("start", len(self.start)), *self.header)

    @property
    def tail(self) -> Layout:
        """The fields after the data."""
        return (Field("checksum", self.checksum_size), Field("end", len(self.end)))

    @property
    def head_size(self) -> int:
        """How many bytes come before the data."""
        return sum(part.size_in({}, 0) for part in self.head)

    @property
    def tail_size(self) -> int:
        """How many bytes come after the data."""
        return self.checksum_size + len(self.end)


def xor_checksum(covered: bytes, invert: bool = False) -> bytes:
    """Give the XOR of the `covered` bytes."""
    return bytes([reduce(xor, covered, 0xFF if invert else 0)])
