"""What keeps an operation to its card: selecting it again, even among several, and trying again."""

from ._dialect import Card
from ._runtime import const
from .errors import CardError, CardGone, NoReply, OutcomeUnknown

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._field import Field
    from ._types import Request, Steps, T

_MOST_ROUNDS = const(16)  # a field powers only a handful of cards


def field_of(card: Card) -> "Field":
    """Return the field that a card was found in."""
    if not (isinstance(card, Card) and hasattr(card, "runner")):
        hint = "None: there was no card" if card is None else type(card).__name__
        raise ValueError("card must be a Card from poll() or wait(), not " + hint)
    return card.runner.field


def wrong_card(card: Card, wanted: str) -> CardError:
    """Return the error for a card of another kind. The tap is at fault, not the program."""
    return CardError(
        "this needs a card of the %s kind, and got: %s; if that is wrong, see card.treat_as"
        % (wanted, card.kind)
    )


def select(card: Card, find: "Request | None" = None) -> "Steps[None]":
    """Select this card afresh, or raise CardGone."""
    field = card.runner.field
    yield from field.poll(None, False, find)
    if field.selected != card.uid:
        yield from single_out(card, find)


def single_out(card: Card, find: "Request | None" = None) -> "Steps[None]":
    """Select this card after a poll found none or another, or raise CardGone."""
    field = card.runner.field
    if not field.selected:
        raise CardGone("the card left the field; hold it still", field.exchange.status)
    yield from survey(card.runner, card.uid, find)
    if field.selected != card.uid:
        field.forget()
        raise CardGone("another card has taken this one's place")


def survey(
    runner: "Any", uid: "bytes | None" = None, find: "Request | None" = None
) -> "Steps[list[Card]]":
    """Return the cards in the field, each halted; or stop with the one of this UID selected."""
    field = runner.field
    dialect = field.dialect
    request = (find or dialect.FIND)[:1] + getattr(dialect, "FIND_AWAKE", dialect.FIND)[1:]
    yield from field.set_up()
    cards: list[Card] = []
    for _ in range(_MOST_ROUNDS):
        # A card that was left half awake ignores the first request.
        if (yield request) and (yield request):
            break
        card = yield from field.poll(runner, True, find)
        if not card or card.uid == uid:
            break
        is_new = card.uid not in [seen.uid for seen in cards]
        cards += [card] * is_new
        field.forget()
        # With no halt, that one request which this card will ignore is the next one's turn.
        if hasattr(dialect, "HALT"):
            yield dialect.HALT
        elif not is_new:
            break
    return cards


def persist(field: "Field", steps: "Callable[..., Steps[T]]", *args: "Any") -> "Steps[T]":
    """Run `steps(*args)`, which may safely run twice, again from the start if it is cut short.

    One refusal proves nothing: the card may have been lifted and put back since it was opened.
    """
    exchange = field.exchange
    was_refused = False
    losses = 0
    while losses < exchange.retries + 2:
        try:
            return (yield from steps(*args))
        except OutcomeUnknown:
            losses += 1
        except CardError as error:
            if was_refused or not error.status or isinstance(error, CardGone):
                raise
            was_refused = True
            field.lapse()
    if exchange.may_lack() and not exchange.count:
        raise exchange.lacks()
    raise NoReply("no good reply to a write; check the wiring, and write again")


def check_stayed(field: "Field", lapses: "int | None") -> None:
    """Stop what was computed from a card from being written, if it may have been away since."""
    if lapses is not None and lapses != field.lapses:
        raise OutcomeUnknown("the card may have been away, and must be read again")
