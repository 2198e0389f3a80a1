"""NDEF messages on Type 2 tags (Ultralight, NTAG), Classic cards and Type 4 tags.

A message is a list of records. Only the code for the kind of card at hand is loaded.
"""

from .._core import check_bytes, const
from .._core.selection import field_of, wrong_kind_error
from ..errors import CardError
from ._records import Record, decode, encode, mime, text, uri

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .._core.dialect import Card
    from .._core.types import Result, Steps, card_operation
    from ..classic import Key
    from ..ultralight import Ultralight
else:
    from .._core import operation as card_operation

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


@card_operation
def read(card: "Card | Ultralight") -> "Result[list[Record]]":
    """Return the records on a Card, or on an Ultralight that has been given its password."""
    steps = _tag(card, False).read()
    return card.runner.run(_decoded(steps))


@card_operation
def write(card: "Card | Ultralight", records: "list[Record]") -> "Result[None]":
    """Replace the message. If the card is pulled away, it holds the old one, none, or the new."""
    message = encode(records)
    tag = _tag(card, True)
    return card.runner.run(_decoded(tag.write(message)))


@card_operation
def format(
    card: "Card | Ultralight",
    *,
    key: "Key | None" = None,
    key_b: bytes = b"\xff\xff\xff\xff\xff\xff",
    permanent: bool = False,
) -> "Result[None]":
    """Prepare a card for NDEF, or empty one that is prepared.

    On a Classic card, `key` opens every sector now, and `key_b` will guard the trailers. A blank
    Ultralight needs `permanent=True`, because its capability container can be written only once.
    """
    key_b = check_bytes("key_b", key_b, 6)
    steps = _tag(card, True).format(key, key_b, permanent is True)
    return card.runner.run(steps)


def extract(image: bytes, kind: str) -> "bytes | None":
    """Return the message in a card's memory, for `decode`, or None if it is not set up for NDEF.

    `kind` is "ultralight" or "classic", or a Card's `kind`. A damaged layout is a ValueError.
    """
    image = check_bytes("image", image, 0, _LARGEST_IMAGE)
    family = kind.split("-")[0] if isinstance(kind, str) else None
    if family == "ultralight":
        from ._type2 import message_in_pages

        return message_in_pages(image)
    if family == "classic":
        from ._classic import message_in_blocks

        return message_in_blocks(image)
    raise ValueError('kind must be "ultralight" or "classic"')


def _tag(given: "Any", to_change: bool) -> "Any":
    """Load the part for this kind of card, and return its Tag: `read`, `write` and `format`."""
    pages = getattr(given, "steps", None)
    card = given.card if pages else given
    field_of(card)
    if card.kind == "ultralight":
        from ._type2 import Type2Tag

        return Type2Tag(card, pages)
    if card.kind.startswith("classic"):
        from ._classic import ClassicTag

        return ClassicTag(card)
    if to_change or card.kind not in ("iso14443-4", "type-b"):
        wanted = "Ultralight or Classic" if to_change else "Ultralight, Classic or ISO 14443-4"
        raise wrong_kind_error(card, wanted)
    from ._type4 import Type4Tag

    return Type4Tag(card)


def _decoded(steps: "Steps[bytes | None]") -> "Steps[list[Record] | None]":
    """Run the steps. What is wrong with a card's contents is the card's fault, not the caller's."""
    try:
        message = yield from steps
        return None if message is None else decode(message)
    except ValueError as error:
        raise CardError("the card's NDEF data is damaged: %s" % error)
