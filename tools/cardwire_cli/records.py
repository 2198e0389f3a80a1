"""NDEF records as plain data and as words, from a card or from a dump."""

from dataclasses import dataclass

from cardwire import ndef

from .dumps import Dump
from .hexinput import to_hex

_TYPE_FORMATS = ("Empty", "Well-known", "MIME", "Absolute URI", "External", "Unknown")


@dataclass(frozen=True)
class RecordReport:
    """One record. `uri`, `text` and `language` are None unless it is of that kind."""

    tnf: int
    type: str
    id: str
    payload: str
    uri: str | None
    text: str | None
    language: str | None


def describe(record: ndef.Record) -> RecordReport:
    """Give a record's fields."""
    kind, name, payload = record.type.decode("latin-1"), to_hex(record.id), to_hex(record.payload)
    return RecordReport(record.tnf, kind, name, payload, record.uri, record.text, record.language)


def in_words(record: RecordReport) -> str:
    """Put a record in one line. It is the card's own text, so escape it before printing."""
    if record.uri is not None:
        return f"URI  {record.uri}"
    if record.text is not None:
        return f"Text ({record.language})  {record.text}"
    return "  ".join(filter(None, [_TYPE_FORMATS[record.tnf], record.type, record.payload]))


def records_in(dump: Dump) -> list[RecordReport] | None:
    """Give a dump's records, or None if it has no NDEF. ValueError says why they are unreadable."""
    # A message that comes out the same whatever stands in for the unknown bytes has none of them.
    with_zeros, with_ones = (_message(dump, filler) for filler in (0x00, 0xFF))
    if with_zeros is None:
        return None
    if with_zeros != with_ones:
        raise ValueError("the dump does not know all of it")
    if isinstance(with_zeros, str):
        raise ValueError(with_zeros)
    return [describe(record) for record in ndef.decode(with_zeros)]


def _message(dump: Dump, filler: int) -> bytes | str | None:
    """Give the message, or what is wrong with it."""
    image = bytes(filler if cell is None else cell for cells in dump.blocks for cell in cells)
    try:
        return ndef.extract(image, "classic" if dump.is_classic else "ultralight")
    except ValueError as error:
        return str(error)
