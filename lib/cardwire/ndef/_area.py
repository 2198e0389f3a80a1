"""The data area of a Type 2 tag or a Classic card, and the TLV blocks in it.

A kind of card supplies a `CardMemory`. Each operation has a new one, which reads no page or block
twice unless the card may have been away.
"""

from .._core import const
from .._core.selection import with_retries
from ..errors import CardError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from .._core.field import Field
    from .._core.types import Steps, T

_PADDING = const(0x00)
_LOCK_CONTROL = const(0x01)
_MEMORY_CONTROL = const(0x02)
_NDEF = const(0x03)
_END = const(0xFE)
_LONG_LENGTH = const(0xFF)
_HEAD = const(7)  # a block's kind, its longest length, and a control block's value
_CLASSIC_UNIT = const(16)
_CONTROL_SIZE = const(3)

EMPTY = b"\x03\x00\xfe"


class Memory:
    """A card's bytes, or an image of them, in whole pages or blocks of `unit` bytes."""

    unit: int
    size: int

    if TYPE_CHECKING:

        def read(self, address: int, size: int) -> Steps[bytes]:
            """Return whole units."""

        def write(self, address: int, data: bytes) -> Steps[None]:
            """Write one unit."""

    def usable(self, end: int) -> "Steps[int]":
        """Return how much of the memory up to `end` may hold data."""
        yield from ()
        return end


class CardMemory(Memory):
    """The memory of a card in the field. A write goes on only if nobody else has written."""

    if TYPE_CHECKING:

        def fetch(self, address: int, size: int) -> Steps[bytes]:
            """Read from the card: that many bytes, or more."""

        def store(
            self, address: int, data: bytes, interruptions: int | None, confirm: bool
        ) -> Steps[None]:
            """Send the card one write."""

    def __init__(self, field: "Field") -> None:
        self._field = field
        self._units: dict[int, bytes] = {}
        self._interruptions: int | None = None  # the field's, at the first read
        self._first = 0  # the address of the first write
        self._has_just_read = False  # which has also shown that it is still this card

    def read(self, address: int, size: int) -> "Steps[bytes]":
        """Return whole units."""
        data = b""
        while len(data) < size:
            at = address + len(data)
            if at not in self._units:
                fetched = yield from self.fetch(at, size - len(data))
                for offset in range(0, len(fetched), self.unit):
                    self._units[at + offset] = fetched[offset : offset + self.unit]
                if self._interruptions is None:
                    self._interruptions = self._field.interruptions
                self._has_just_read = True
            data += self._units[at]
        return data

    def write(self, address: int, data: bytes) -> "Steps[None]":
        """Write one unit."""
        self._first = self._first or address
        yield from with_retries(self._field, self._write, address, data)
        self._units[address] = data

    def _write(self, address: int, data: bytes) -> "Steps[None]":
        if self._interruptions != self._field.interruptions:
            # The card may have been away. Any other writer would have begun where this one did.
            self._interruptions = self._field.interruptions
            for at in (self._first, self._first + self.unit):
                if at in self._units and (at == self._first or at != address):
                    found = (yield from self.fetch(at, self.unit))[: self.unit]
                    if found != self._units[at] and (at, found) != (address, data):
                        raise CardError("the card was changed elsewhere meanwhile; write again")
        confirm, self._has_just_read = not self._has_just_read, False
        yield from self.store(address, data, self._interruptions, confirm)


class Area:
    """The (start, end) `spans` of a memory that hold TLVs, addressed as one run of bytes."""

    def __init__(self, memory: Memory, spans: "list[tuple[int, int]]") -> None:
        self._memory = memory
        self._spans = spans

    def read(self) -> "Steps[bytes]":
        """Return the first NDEF message, or no bytes. A length that cannot be is a ValueError."""
        at, head = yield from self._find()
        if not head:
            return b""
        start, length = self._value(at, head)
        return (yield from self._fetch(start, length))

    def write(self, message: bytes) -> "Steps[None]":
        """Replace the message, so that a cut anywhere leaves the old one, none, or the new.

        One byte hides all that follows it: a length of 0, or an end mark where there is no NDEF
        block yet. It is set first and lifted last, each time in a write that changes nothing else.
        """
        at, head = yield from self._find()
        size = len(message)
        block = bytes((_NDEF, size) if size < _LONG_LENGTH else (_NDEF, _LONG_LENGTH))
        if size >= _LONG_LENGTH:
            block += bytes((size >> 8 & 0xFF, size & 0xFF))
        # Only a message that reaches far makes the card prove that it is as large as it claims.
        for address, _ in self._pieces(min(at + len(block) + size, self._size() - 1), 1):
            limit = yield from self._memory.usable(address + 1)
            if limit <= address:
                self._spans = [
                    (start, min(end, limit)) for start, end in self._spans if start < limit
                ]
        room = self._size() - at
        if len(block) + size > room:
            most = max(0, min(room - 2, _LONG_LENGTH - 1), room - 4)
            raise CardError("the message has %d bytes, and this card holds %d" % (size, most))
        block = (block + message + bytes((_END,)))[:room]
        gate, shut = (1, 0) if head else (0, _END)
        # The last unit is kept in part. Read now, it needs no check of the card of its own.
        yield from self._fetch(at + len(block) - 1, 1)
        yield from self._store(at + gate, bytes((shut,)))
        yield from self._store(at + gate + 1, block[gate + 1 :])
        yield from self._store(at + gate, block[gate : gate + 1])

    def erase(self) -> "Steps[None]":
        """Leave an empty message, whatever the area holds."""
        try:
            yield from self.write(b"")
        except ValueError:
            yield from self._store(0, bytes((_END,)))
            yield from self.write(b"")

    def _find(self) -> "Steps[tuple[int, bytes]]":
        """Return where the NDEF block is, and its first bytes; or where it can go, and none."""
        at = free = 0
        while at < self._size():
            head = yield from self._fetch(at, min(_HEAD, self._size() - at))
            kind = head[0]
            if kind == _NDEF:
                return at, head
            if kind == _END:
                return at, b""
            if kind == _PADDING:
                at += len(head) - len(head.lstrip(b"\0"))
                continue
            start, length = self._value(at, head)
            if kind in (_LOCK_CONTROL, _MEMORY_CONTROL) and length == _CONTROL_SIZE:
                self._reserve(kind, head[start - at :], start + length)
            at = free = start + length
        return free, b""

    def _value(self, at: int, head: bytes) -> "tuple[int, int]":
        """Return the start and the length of a block's value."""
        is_long = len(head) > 1 and head[1] == _LONG_LENGTH
        start = at + (4 if is_long else 2)
        length = int.from_bytes(head[2:4] if is_long else head[1:2], "big")
        if start + length > self._size():
            raise ValueError("block %02X runs past the end of the data area" % head[0])
        return start, length

    def _reserve(self, kind: int, control: bytes, passed: int) -> None:
        """Take out the bytes that a control block names, but none of those `passed` already."""
        if self._memory.unit == _CLASSIC_UNIT:
            return  # a Classic card has no such blocks
        first = ((control[0] >> 4) << (control[2] & 0x0F)) + (control[0] & 0x0F)
        count = control[1] or 256
        last = first + ((count + 7) // 8 if kind == _LOCK_CONTROL else count)
        for address, _ in self._pieces(passed - 1, 1):
            first = max(first, address + 1)
        if first < last:
            below = [(start, min(end, first)) for start, end in self._spans if start < first]
            above = [(max(start, last), end) for start, end in self._spans if end > last]
            self._spans = below + above

    def _size(self) -> int:
        return sum(end - start for start, end in self._spans)

    def _pieces(self, at: int, size: int) -> "Iterator[tuple[int, int]]":
        """Give the address and the size of each unbroken piece of a run."""
        for start, end in self._spans:
            count = min(size, end - start - at)
            if count > 0:
                yield start + at, count
                size -= count
            at = max(0, at - (end - start))

    def _fetch(self, at: int, size: int) -> "Steps[bytes]":
        unit = self._memory.unit
        data = b""
        for address, count in self._pieces(at, size):
            skip = address % unit
            whole = (skip + count + unit - 1) // unit * unit
            data += (yield from self._memory.read(address - skip, whole))[skip : skip + count]
        return data

    def _store(self, at: int, data: bytes) -> "Steps[None]":
        """Write a run, and keep the rest of each unit that it covers only in part."""
        memory = self._memory
        done = 0
        for address, count in self._pieces(at, len(data)):
            end = address + count
            while address < end:
                skip = address % memory.unit
                size = min(memory.unit - skip, end - address)
                old, new = None, data[done : done + size]
                if size < memory.unit:
                    old = yield from memory.read(address - skip, memory.unit)
                    new = old[:skip] + new + old[skip + size :]
                if new != old:
                    yield from memory.write(address - skip, new)
                address += size
                done += size


def require_area(area: "Area | None") -> Area:
    """Return the area, if the card has one."""
    if not area:
        raise CardError("this card is not set up for NDEF; see ndef.format")
    return area


class _Image(Memory):
    """A memory that is all there, so that its steps never ask a reader for anything."""

    def __init__(self, image: bytes, unit: int) -> None:
        self._image = image
        self.size = len(image)
        self.unit = unit

    def read(self, address: int, size: int) -> "Steps[bytes]":
        yield from ()
        if address + size > self.size:
            raise ValueError("the image ends before the NDEF data does")
        return self._image[address : address + size]


def result_of(steps: "Steps[T]") -> "T":
    """Return the result of steps that ask a reader for nothing, as those on an image do."""

    def yield_result() -> "Iterator[object]":
        yield (yield from steps)

    return next(yield_result())  # type: ignore[return-value]


def message_in(
    image: bytes, unit: int, find_area: "Callable[[Memory], Steps[Area | None]]"
) -> "bytes | None":
    """Return the message in an image, whose area this function finds."""
    area = result_of(find_area(_Image(image, unit)))
    return result_of(area.read()) if area else None
