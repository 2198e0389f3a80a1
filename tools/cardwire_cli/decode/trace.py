"""Turns the driver's trace calls into one decoded line each."""

from contextlib import suppress

from ..errors import InputError
from ..hexinput import Cells, format_hex, parse_hex
from .explain import UNDOCUMENTED, Reading, Row, explain
from .protocol import FrameError
from .readers import PROTOCOLS


class TraceDecoder:
    """Follows one reader's conversation, so that a reply is read in the light of its command."""

    def __init__(self, reader: str) -> None:
        """Start on the protocol of `reader`, a name such as "zsn603"."""
        self._protocol = PROTOCOLS[reader]
        self._command: Reading | None = None

    def line(self, direction: str, text: str) -> str:
        """Describe the frame `text`, sent to the reader (">") or by it ("<"). Never raises."""
        frame: Cells = ()
        try:
            frame = parse_hex(text)
            words = self._sent(frame) if direction == ">" else self._received(frame)
        except InputError as error:
            # Where keys lie in a broken frame is unknown, so only its header is shown.
            head = format_hex(frame[: self._protocol.head_size], "**")
            more = " ..." if len(frame) > self._protocol.head_size else ""
            words = f"bad frame [{head}{more}]: {error}"
        return f"{direction} {words}"

    def _sent(self, frame: Cells) -> str:
        self._command = None
        self._command = explain(self._protocol, frame, "host")[0]
        return _summary(self._command)

    def _received(self, frame: Cells) -> str:
        command = self._command
        if command:
            name = command.commands[0] if command.commands else None
            with suppress(FrameError):
                reply = explain(self._protocol, frame, "reader", name, command.data)[0]
                self._command = None
                return _summary(reply)
        # A card reported unasked, or a late reply to an earlier command.
        return "out of turn: " + _summary(explain(self._protocol, frame, "reader")[0])


def _summary(reading: Reading) -> str:
    if not reading.rows:
        return reading.status or ""
    name = reading.commands[0] if len(reading.commands) == 1 else _header(reading)
    title = f"{name}: {reading.status}" if reading.status else name
    return "  ".join([title, *map(_field, reading.data)])


def _header(reading: Reading) -> str:
    return "[" + " ".join(format_hex(row.cells, "**") for row in reading.head) + "]"


def _field(row: Row) -> str:
    digits = format_hex(row.cells, "**", "")
    if row.meaning == UNDOCUMENTED:
        return f"{row.name}={digits} ({UNDOCUMENTED})"
    return f"{row.name}={row.meaning if row.meaning and None not in row.cells else digits}"
