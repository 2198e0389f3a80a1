"""How a command says what may be done with it.

A command is `code | flags`, written where the code is defined: `_DEBIT = 0x26 | ONCE`.
"""

from . import const

_TYPING = const(0)
if _TYPING:
    from ._reader import Reader

ONCE = const(0x20000)  # never sent again unless the reader proved that it did not run
INTERRUPTIBLE = const(0x40000)  # the next command cancels it, so nobody need wait for its reply
SECONDS_SHIFT = const(20)


def slow(milliseconds: int) -> int:
    """Return the flags of a command that may take this much longer than the reader's timeout."""
    return (milliseconds + 999) // 1000 << SECONDS_SHIFT


def forget_card(reader: "Reader") -> None:
    """Note that nothing is known any more about the cards in the field."""
    reader._selected = reader._session = None
    reader._idle = False
