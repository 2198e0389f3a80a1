"""Simulated cards with the contents of the sample dumps, and samples of the readers."""

import pytest
from sample_dumps import KEY_A, KEY_B, classic, ntag213, raw

from cardwire_sim import READERS, ClassicCard, UltralightCard

KEYS = ("--key", KEY_A, "--key", KEY_B)
CHANGING = {"write", "write_blocks", "write_page", "set_value", "value", "increment", "decrement"}
WITH_APDUS = ("zlg600a-dcp", "zsn603", "jmy602a", "zlg600", "pn532")


def readers(*usual, among=READERS):
    """Run a test on the `usual` readers, and in an exhaustive run on the others too."""
    marks = {name: () if name in usual else pytest.mark.exhaustive for name in among}
    return pytest.mark.parametrize("reader", [pytest.param(n, marks=m) for n, m in marks.items()])


def keyed_card(blocks=64):
    """A card that either key reads, and only key B writes."""
    return ClassicCard(bytes.fromhex("11223344"), memory=raw(classic(blocks)))


def tag(protected_from=None, reads=False):
    card = UltralightCard(bytes.fromhex("04112233445566"), "ntag213", memory=raw(ntag213()))
    if protected_from is not None:
        card.set_page(41, bytes([4, 0, 0, protected_from]))
        card.set_page(42, bytes([0x80 * reads, 5, 0, 0]))
    return card


def changes(sim):
    return [command.name for command in sim.commands if command.name in CHANGING]


def interrupt():
    raise KeyboardInterrupt
