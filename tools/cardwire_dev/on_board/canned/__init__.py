"""Buses that play back recorded replies, at the least cost and with no allocation of their own.

Each write makes the next reply ready. After the last, play goes on from `loop`.
"""

from io import BytesIO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Uart:
    """A machine.UART, for cardwire."""

    def __init__(self, replies: "list[bytes]", loop: int) -> None:
        self.stream: Any = BytesIO(b"".join(replies))
        self.readinto = self.stream.readinto
        self.read = self.stream.read
        self.tell = self.stream.tell
        # Where each reply starts and ends, and which comes next.
        self.plan = []
        start = 0
        for index, reply in enumerate(replies):
            following = index + 1 if index + 1 < len(replies) else loop
            self.plan.append((start, start + len(reply), following))
            start += len(reply)
        self.end = self.next = 0

    def write(self, frame: bytes) -> int:
        """Make the next reply ready."""
        start, self.end, self.next = self.plan[self.next]
        self.stream.seek(start)
        return len(frame)

    def any(self) -> int:
        """Return the count of bytes waiting."""
        return self.end - self.tell()  # type: ignore[no-any-return]


_now_us = [0]


def ticks_ms() -> int:
    """Return the time on a clock that runs only while it is slept on."""
    return _now_us[0] // 1000


def sleep_us(us: int) -> None:
    """Let that much pass, at once."""
    _now_us[0] += us
