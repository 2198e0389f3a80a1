"""NDEF messages on Type 2 tags (Ultralight, NTAG), Classic cards and Type 4 tags.

A message is a list of records. Only the code for the kind of card at hand is loaded.
"""

from .. import _checks, _load, const
from ..errors import CardError
from ._records import Record, decode, encode, mime, text, uri

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._types import Result, Steps
    from ..classic import Key

__all__ = (
    "Record",
    "decode",
    "encode",
    "extract",
    "format",
    "mime",
    "read",
    "text",
    "uri",
    "write",
)

_LARGEST_IMAGE = const(0x10000)
_PARTS = {"ultralight": "_type2", "classic": "_classic", "iso14443": "_type4", "type": "_type4"}


def read(card: "Any") -> "Result[list[Record]]":
    """Return the records on a Card, or on an Ultralight that has been given its password."""
    part, tag, owner = _reach(card)
    return owner._run(_decoded(part.read(tag)))


def write(card: "Any", records: "list[Record]") -> "Result[None]":
    """Replace the message. If the card is pulled away, it holds the old one, none, or the new."""
    message = encode(records)
    part, tag, owner = _reach(card, to_change=True)
    return owner._run(_decoded(part.write(tag, message), False))


def format(
    card: "Any",
    *,
    key: "Key | None" = None,
    key_b: bytes = b"\xff\xff\xff\xff\xff\xff",
    permanent: bool = False,
) -> "Result[None]":
    """Prepare a card for NDEF, or empty one that is prepared.

    On a Classic card, `key` opens every sector now, and `key_b` will guard the trailers. A blank
    Ultralight needs `permanent=True`, because its capability container can be written only once.
    """
    key_b = _checks.data("key_b", key_b, 6)
    part, tag, owner = _reach(card, to_change=True)
    if hasattr(tag, "blocks"):
        return owner._run(_load("ndef._classic_format").format(tag, tag._choose(key), key_b))
    return owner._run(part.format(tag, permanent is True))


def extract(image: bytes, kind: str) -> "bytes | None":
    """Return the message in a card's memory, for `decode`, or None if it is not set up for NDEF.

    `kind` is "ultralight" or "classic", or a Card's `kind`. A damaged layout is a ValueError.
    """
    image = _checks.data("image", image, 0, _LARGEST_IMAGE)
    family = kind.split("-")[0] if isinstance(kind, str) else None
    if family not in ("ultralight", "classic"):
        raise ValueError('kind must be "ultralight" or "classic"')
    return _load("ndef._area").extract(image, _load("ndef." + _PARTS[family]))


def _reach(card: "Any", to_change: bool = False) -> "tuple[Any, Any, Any]":
    """Return the module for this kind of card, its object for the card, and what runs it."""
    tag = card if hasattr(card, "unprotect") else None
    card = tag.card if tag else card
    if not hasattr(card, "uid"):
        raise ValueError("give the Card that a poll returned, or an Ultralight")
    name = _PARTS.get(card.kind.split("-")[0])
    if not name or (to_change and name == "_type4"):
        wanted = "Ultralight or Classic" if to_change else "Ultralight, Classic or ISO 14443-4"
        raise _load("_refusals").wrong_card(card, wanted)
    part = _load("ndef." + name)
    return part, tag or part.attach(card), card._owner


def _decoded(steps: "Steps[Any]", reading: bool = True) -> "Steps[Any]":
    """Run the steps. What is wrong with a card's contents is the card's fault, not the caller's."""
    try:
        message = yield from steps
        return decode(message) if reading else None
    except ValueError as error:
        raise CardError("the card's NDEF data is damaged: %s" % error)
