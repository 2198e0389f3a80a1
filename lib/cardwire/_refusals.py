"""Turns a refusal into an error that says what to check. The words cost RAM, so they load late."""

from . import _load, const
from .errors import CardError, CardGone, Unsupported

_TYPING = const(0)
if _TYPING:
    from ._reader import Card, Reader
    from .classic import Classic
    from .errors import CardwireError


def refused(reader: "Reader", what: str, kind: "type[CardError]" = CardError) -> "CardwireError":
    """Return the error for the status that the reader has just answered with."""
    statuses = _load(reader._PACKAGE + "._statuses")
    status = reader._status
    if status in statuses.UNKNOWN_COMMAND:
        return lacks_command(reader)
    meaning = statuses.STATUS.get(status, "no reason given")
    return kind("%s (status %02X: %s)" % (what, status, meaning), status)


def lacks_command(reader: "Reader") -> Unsupported:
    """Return the error for a command that this firmware turns out not to have."""
    return Unsupported(
        "this module's firmware lacks command %02X; the ZSN603 and the JMY602A have long UIDs, "
        "stored keys and Ultralight writes" % (reader._request[0] & 0xFFFF)
    )


def unreadable(reader: "Reader") -> "CardwireError":
    """Return the error for a poll that found neither a card nor an empty field."""
    garbled = _load(reader._PACKAGE + "._statuses").GARBLED
    if not reader._status:
        return CardGone("the reader gave no whole UID; it may not support this card")
    if reader._request[0] in _load(reader._PACKAGE + "._facts").OPTIONAL:
        return lacks_command(reader)
    is_set_up = reader._request in reader._set_up
    if is_set_up or (reader._request is reader._FIND and reader._status not in garbled):
        return refused(reader, "the reader cannot look for cards; check its power and antenna")
    return refused(reader, "a card answered but was not read; hold one card, closer", CardGone)


def wrong_card(card: "Card", wanted: str) -> CardError:
    """Return the error for a card of another kind. The tap is at fault, not the program."""
    return CardError("this needs a card of the %s kind, and got: %s" % (wanted, card.kind))


def bad_read(tag: "Classic") -> ValueError:
    """Return the error for the arguments of `Classic.read`."""
    return ValueError(
        "block and count must be integers within this card's %d blocks, "
        "and `into` must hold just count * 16 bytes" % tag.blocks
    )
