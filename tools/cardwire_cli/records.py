"""NDEF records as plain data and as words, from a card or from a dump."""

from dataclasses import dataclass

from cardwire import ndef

from .dumps import Dump
from .hexinput import format_hex, to_hex
from .record_kinds import password_bytes, summarise, without_password

_TYPE_FORMATS = ("Empty", "Well-known", "MIME", "Absolute URI", "External", "Unknown")


@dataclass(frozen=True)
class RecordReport:
    """One record. `uri`, `text` and `language` are None unless it is of that kind.

    `summary` puts in words a smart poster, a vCard, a Wi-Fi network and the like.
    """

    tnf: int
    type: str
    id: str
    payload: str
    uri: str | None
    text: str | None
    language: str | None
    summary: str | None


def describe(record: ndef.Record, show_keys: bool = False) -> RecordReport:
    """Give a record's fields. A Wi-Fi password is in them only if `show_keys`."""
    hidden = set() if show_keys else password_bytes(record.type + record.payload)
    cells = tuple(
        None if place in hidden else byte
        for place, byte in enumerate(record.payload, len(record.type))
    )
    uri, text, summary = (
        words if show_keys or words is None else without_password(words)
        for words in (record.uri, record.text, summarise(record, show_keys))
    )
    kind, payload = record.type.decode("latin-1"), format_hex(cells, "**", "")
    name = to_hex(record.id)
    return RecordReport(record.tnf, kind, name, payload, uri, text, record.language, summary)


def in_words(record: RecordReport) -> str:
    """Put a record in one line. It is the card's own text, so escape it before printing."""
    if record.uri is not None:
        return f"URI  {record.uri}"
    if record.text is not None:
        return f"Text ({record.language})  {record.text}"
    if record.summary:
        return record.summary
    return "  ".join(filter(None, [_TYPE_FORMATS[record.tnf], record.type, record.payload]))


def records_in(dump: Dump, show_keys: bool) -> list[RecordReport] | None:
    """Give a dump's records, or None if it has no NDEF. ValueError says why they are unreadable."""
    # A message that comes out the same whatever stands in for the unknown bytes has none of them.
    with_zeros, with_ones = (_message(dump, filler) for filler in (0x00, 0xFF))
    if with_zeros is None:
        return None
    if with_zeros != with_ones:
        raise ValueError("the dump does not know all of it")
    if isinstance(with_zeros, str):
        raise ValueError(with_zeros)
    return [describe(record, show_keys) for record in ndef.decode(with_zeros)]


def _message(dump: Dump, filler: int) -> bytes | str | None:
    """Give the message, or what is wrong with it."""
    image = bytes(filler if cell is None else cell for cells in dump.blocks for cell in cells)
    try:
        return ndef.extract(image, "classic" if dump.is_classic else "ultralight")
    except ValueError as error:
        return str(error)
