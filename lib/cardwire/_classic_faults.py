"""What a Classic operation does when the card refuses. A card that refused is silent."""

from . import const
from ._refusals import refused
from .classic import _trailer
from .errors import AuthError, CardError, CardwireError, OutcomeUnknown

_TYPING = const(0)
if _TYPING:
    from ._types import Request, Steps
    from .classic import Classic, Key


def try_again(tag: "Classic", block: int, key: "Key", request: "Request") -> "Steps[None]":
    """Send a request once more on a freshly selected card, or raise the reason why it fails.

    One failure proves nothing: the card may have been lifted and put back since it was opened.
    """
    reader = tag._reader
    yield from tag._select()
    is_open = yield from tag._open(block, key)
    if is_open and not (yield request):
        return
    wrong_key = refused(reader, "key %s does not open block %d" % (key.kind, block), AuthError)
    denied = _denied(tag, block, key)
    yield from tag._select()
    if not reader._authenticate:
        # This module gives no reason. The right key can always read its trailer's access bits.
        is_open = not (yield reader._read(key, _trailer(block), 1))
        yield from tag._select()
    raise denied if is_open else wrong_key


def explain_change(tag: "Classic", block: int, key: "Key", before: bytes) -> "Steps[None]":
    """Raise the error for a refused change, which a card pulled away may have made all the same."""
    denied = _denied(tag, block, key)
    tag._reader._selected = None
    try:
        unchanged = before == (yield from tag._read(block, 1, key))
    except CardwireError:
        unchanged = False
    if unchanged and not (block == _trailer(block) and _may_write_keys(before, key)):
        raise denied
    raise OutcomeUnknown("the card broke off while block %d was changing; check it" % block)


def _may_write_keys(trailer: bytes, key: "Key") -> bool:
    """Say whether a write may have changed this trailer's keys, which reading it cannot show."""
    condition = trailer[7] >> 5 & 4 | trailer[8] >> 2 & 2 | trailer[8] >> 7
    return condition in ((0b000, 0b001) if key.kind == "A" else (0b011, 0b100))


def _denied(tag: "Classic", block: int, key: "Key") -> CardwireError:
    what = "the card refused block %d; check what its access bits allow key %s" % (block, key.kind)
    return refused(tag._reader, what, CardError)
