"""Simulated cards with the contents of the sample dumps."""

from sample_dumps import KEY_A, KEY_B, classic, ntag213, raw

from cardwire_sim import ClassicCard, UltralightCard

KEYS = ("--key", KEY_A, "--key", KEY_B)
CHANGING = {"write", "write_blocks", "write_page", "set_value", "value", "increment", "decrement"}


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
