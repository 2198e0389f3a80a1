"""Picks one card out of several, by halting the others in turn."""

from . import _load, const
from ._command import forget_card
from ._sending import set_up
from .errors import CardGone, Unsupported

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card, Reader
    from ._types import Steps

_MOST_ROUNDS = const(16)  # a field powers only a handful of cards


def select(reader: "Reader", card: "Card") -> "Steps[None]":
    """Select this card afresh, or raise CardGone."""
    yield from reader._poll(None)
    if reader._selected != card.uid:
        yield from single_out(reader, card)


def single_out(reader: "Reader", card: "Card") -> "Steps[None]":
    """Select this card after a poll found none or another, or raise CardGone."""
    if reader._selected is None:
        raise CardGone("the card left the field; hold it still until the end", reader._status)
    if _load(reader._PACKAGE + "._facts").HALT:
        yield from survey(reader, None, card.uid)
    else:
        # The card that has just been selected ignores one request, so another may get its turn.
        yield from reader._poll(None)
    if reader._selected != card.uid:
        forget_card(reader)
        raise CardGone("another card has taken this one's place")


def survey(reader: "Reader", owner: "Any", wanted: "bytes | None" = None) -> "Steps[list[Card]]":
    """Return the cards in the field, each halted; or stop with the `wanted` one selected."""
    facts = _load(reader._PACKAGE + "._facts")
    if not facts.HALT:
        raise Unsupported("this module cannot halt or list cards; the other four can")
    yield from set_up(reader)
    cards: "list[Card]" = []
    for _ in range(_MOST_ROUNDS):
        # A card that was left half awake ignores the first request.
        if (yield facts.FIND_AWAKE) and (yield facts.FIND_AWAKE):
            break
        card = yield from reader._poll(owner, True)
        if not card or card.uid == wanted:
            break
        if all(card.uid != seen.uid for seen in cards):
            cards.append(card)
        forget_card(reader)
        yield facts.HALT
    return cards
