"""Finds a Classic card's size where the module does not tell it, or the SAK may mislead."""

from cardwire.classic import Classic

from ..dumps.model import CLASSIC_1K, CLASSIC_2K, CLASSIC_4K, read_maker_block
from ..sectors import sector_of
from .keys import Keyring

SIZELESS = "classic"
"""The kind of every Classic card on a module that gives no SAK."""
IF_LARGER = "if it is larger than its SAK says, give --treat-as classic-2k or classic-4k"

# Sectors that no smaller card has. An EV1 1K has a 16 and a 17.
_TELLING_SECTORS = {CLASSIC_4K: (32, 39), CLASSIC_2K: (18, 31), CLASSIC_1K: (5, 15)}


def stated_size(ring: Keyring) -> int | None:
    """Give the blocks that the card's kind states, or else its block 0."""
    if ring.tag.card.kind != SIZELESS:
        return int(ring.tag.blocks)
    first = ring.open(0)
    key = first and first.key_for("read", 0)
    return read_maker_block(ring.tag.read(0, key=key))[1] if key else None


def proven_size(ring: Keyring, stated: int) -> int:
    """Give a larger size if one of its sectors opens: a clone's block 0 may say anything."""
    few = ring.shortened()
    for size, sectors in _TELLING_SECTORS.items():
        if stated < size <= ring.tag.blocks and any(map(few.open, sectors)):
            return size
    return stated


def size_behind_a_1k(ring: Keyring) -> int:
    """Give the size of a card with a 1K's SAK, which a Plus 2K has too. The ring grows with it."""
    size = CLASSIC_1K
    for kind in ("classic-2k", "classic-4k"):
        ring.tag = Classic(ring.tag.card.treat_as(kind))
        if proven_size(ring, size) == size or _goes_round(ring, size):
            break
        size = ring.tag.blocks
    return size


def _goes_round(ring: Keyring, size: int) -> bool:
    """Tell a clone that takes the block behind its last for block 0."""
    few, contents = ring.shortened(), []
    for block in (0, size):
        sector = few.open(sector_of(block))
        key = sector and sector.key_for("read", block)
        contents.append(ring.tag.read(block, key=key) if key else None)
    return bool(contents[0] and contents[0] == contents[1])
