"""Checks a frame against its protocol's table, and finds each way that it can be read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from ..hexinput import Cells, format_hex, zero_filled
from .card_fields import trailer_keys
from .fields import Field, Layout, Seen, rest
from .protocol import CODE, SUCCESS, Command, FrameError, Protocol, Sender

UNDOCUMENTED = "not documented"
_ANY_DATA = (Field("data", rest(), secret=trailer_keys),)
_SENDERS: tuple[Sender, ...] = ("host", "reader")


@dataclass(frozen=True)
class Row:
    """A field as found in one frame. A byte that must not be shown is None."""

    name: str
    cells: Cells
    meaning: str


@dataclass(frozen=True)
class Reading:
    """One way to understand a frame."""

    sender: Sender
    commands: tuple[str, ...]  # The one that it is, or those that it may answer; none if unknown.
    status: str | None  # None for a command.
    head: tuple[Row, ...] = ()
    data: tuple[Row, ...] = ()
    tail: tuple[Row, ...] = ()

    @property
    def rows(self) -> tuple[Row, ...]:
        """Every field, in the order sent."""
        return self.head + self.data + self.tail


def explain(
    protocol: Protocol,
    frame: Cells,
    sender: Sender | None = None,
    reply_to: str | None = None,
    arguments: Sequence[Row] = (),
) -> list[Reading]:
    """Give every reading of `frame` that fits, at least one, or raise FrameError.

    `reply_to` names the command that the frame answers, and `arguments` are that command's fields.
    """
    if reply_to:
        sender = "reader"
    if signals := _as_signal(protocol, zero_filled(frame), sender):
        return signals
    protocol = protocol.for_frame(zero_filled(frame))
    _check(protocol, frame)
    seen = {row.name: zero_filled(row.cells) for row in arguments}
    readings: list[Reading] = []
    unlisted: list[Reading] = []
    errors: list[FrameError] = []
    for side in (sender,) if sender else _SENDERS:
        if (route := protocol.route(zero_filled(frame), side)) is None:
            continue
        group, code = route
        commands = protocol.commands.get(group, {})
        try:
            if side == "host":
                found = [_as_command(protocol, frame, commands.get(code))]
            else:
                found = _as_reply(protocol, frame, code, _named(commands, reply_to), seen)
        except FrameError as error:
            errors.append(error)
            continue
        for reading in found:
            listed = reading.commands and not (reading.status or "").endswith(UNDOCUMENTED)
            (readings if listed else unlisted).append(reading)
    # A known command with the wrong data is a fault, not a reply with an unknown status.
    if not readings and errors:
        raise errors[0]
    if not readings and not unlisted:
        raise FrameError(f"this frame cannot come from the {sender}")
    return _hide_alike(_likeliest(readings) or unlisted)


def _as_signal(protocol: Protocol, frame: bytes, sender: Sender | None) -> list[Reading]:
    found = [
        Reading(side, (), meanings[frame])
        for side, meanings in protocol.signals.items()
        if frame in meanings
    ]
    return [reading for reading in found if reading.sender == sender] or found


def _check(protocol: Protocol, frame: Cells) -> None:
    plain = zero_filled(frame)
    shortest = protocol.head_size + protocol.tail_size
    if not plain.startswith(protocol.start):
        raise _mismatch("start byte", frame[: len(protocol.start)], protocol.start)
    if len(frame) < shortest:
        raise FrameError(f"too short: a frame has at least {shortest} bytes, this {len(frame)}")
    size = protocol.frame_size(plain)
    if len(frame) != size:
        fault = "cut short" if len(frame) < size else "too long"
        raise FrameError(
            f"{fault}: the length field makes it {size} bytes, but it has {len(frame)}"
        )
    if not plain.endswith(protocol.end):
        raise _mismatch("end byte", frame[-1:], protocol.end)
    found = frame[-protocol.tail_size :][: protocol.checksum_size]
    expected = protocol.checksum(plain[: -protocol.tail_size])
    if None not in frame and found != tuple(expected):
        raise _mismatch("checksum", found, expected)


def _mismatch(what: str, found: Cells, expected: bytes) -> FrameError:
    return FrameError(
        f"wrong {what}: found {format_hex(found, '**')}, expected {format_hex(expected)}"
    )


def _named(commands: Mapping[int, Command], name: str | None) -> list[Command]:
    by_name = {command.name: command for command in commands.values()}  # One may have two codes.
    found = [command for command in by_name.values() if name in (None, command.name)]
    if name and not found:
        raise FrameError(f"the header shows that this is no reply to {name}")
    return found


def _as_command(protocol: Protocol, frame: Cells, command: Command | None) -> Reading:
    if command is None:
        return _read(protocol, frame, Reading("host", (), None), _ANY_DATA, {})
    return _read(protocol, frame, Reading("host", (command.name,), None), command.arguments, {})


def _as_reply(
    protocol: Protocol, frame: Cells, code: int, commands: list[Command], seen: Seen
) -> list[Reading]:
    """Read `frame` as a reply to each of `commands`, merging those that come out the same."""
    if code != SUCCESS or not commands:
        own = commands[0].statuses if len(commands) == 1 else {}
        words = {SUCCESS: "success", **protocol.statuses, **own}
        status = words.get(code, f"failed, status {UNDOCUMENTED}")
        title = Reading("reader", tuple(command.name for command in commands), status)
        return [_read(protocol, frame, title, _ANY_DATA, seen)]
    merged: dict[tuple[Row, ...], Reading] = {}
    for command in commands:
        title = Reading("reader", (command.name,), "success")
        try:
            reading = _read(protocol, frame, title, command.results, seen)
        except FrameError:
            if len(commands) == 1:
                raise
            continue
        if same := merged.get(reading.data):
            reading = replace(same, commands=same.commands + reading.commands)
        merged[reading.data] = reading
    return list(merged.values()) or _as_reply(protocol, frame, code, [], seen)


def _read(protocol: Protocol, frame: Cells, title: Reading, layout: Layout, seen: Seen) -> Reading:
    """Fill in the fields of the reading `title`."""
    data_start, data_end = protocol.head_size, len(frame) - protocol.tail_size
    try:
        data = tuple(_split(layout, frame[data_start:data_end], seen))
    except FrameError as error:
        what = "the reply to" if title.status else "the command"
        raise FrameError(f"{what} {title.commands[0]} {error}") from None

    def captioned(row: Row) -> Row:
        if row.name != CODE:
            return row
        if title.status:
            return Row("status", row.cells, title.status)
        return replace(row, meaning=title.commands[0] if title.commands else UNDOCUMENTED)

    head = tuple(map(captioned, _split(protocol.head, frame[:data_start], {})))
    checksum, *end = _split(protocol.tail, frame[data_end:], {})
    checksum = replace(checksum, meaning="not checked" if None in frame else "correct")
    if any(None in row.cells for row in data):  # It would give away a byte's worth of the key.
        checksum = replace(checksum, cells=(None,) * len(checksum.cells))
    return replace(title, head=head, data=data, tail=(checksum, *end))


def _split(layout: Layout, cells: Cells, context: Seen) -> Iterator[Row]:
    seen = dict(context)
    for field in layout:
        size = field.size_in(seen, len(cells))
        if size > len(cells):
            raise FrameError(
                f"has too little data: '{field.name}' has {len(cells)} of {size} bytes"
            )
        if size == 0:
            continue
        taken, cells = cells[:size], cells[size:]
        value = seen[field.name] = zero_filled(taken)
        secret = set(field.secret(seen, value))
        shown = tuple(None if offset in secret else cell for offset, cell in enumerate(taken))
        meaning = "hidden" if None in shown else field.words(value)
        yield Row(field.name, shown, UNDOCUMENTED if meaning is None else meaning)
    if cells:
        raise FrameError(f"has too much data: {len(cells)} more than its fields take")


def _likeliest(readings: list[Reading]) -> list[Reading]:
    """Drop the readings with a value that makes no sense, unless all have one."""
    sound = [one for one in readings if all(row.meaning != UNDOCUMENTED for row in one.data)]
    return sound or readings


def _hide_alike(readings: list[Reading]) -> list[Reading]:
    """Hide in every reading what any of them takes for a secret."""
    secret = {
        offset
        for reading in readings
        for offset, cell in enumerate(cell for row in reading.rows for cell in row.cells)
        if cell is None
    }

    def hidden(reading: Reading) -> Reading:
        offsets = count()

        def hide(row: Row) -> Row:
            cells = tuple(None if next(offsets) in secret else cell for cell in row.cells)
            return row if cells == row.cells else Row(row.name, cells, "hidden")

        head, data, tail = (
            tuple(map(hide, part)) for part in (reading.head, reading.data, reading.tail)
        )
        return replace(reading, head=head, data=data, tail=tail)

    return [hidden(reading) for reading in readings]
