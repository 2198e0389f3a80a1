"""What a card's SAK and UID say about it."""

from binascii import hexlify

from . import const

_TYPING = const(0)
if _TYPING:
    from ._reader import Card

_SAK_MAKER_BIT = const(0x80)  # Infineon's 1K answers 88
_SAK_ISO14443_4 = const(0x20)
_RANDOM_UID_TAG = const(0x08)

_BY_SAK = {
    0x00: "ultralight",
    0x08: "classic-1k",
    0x09: "classic-mini",
    0x10: "plus",
    0x11: "plus",
    0x18: "classic-4k",
    0x19: "classic-2k",
}
_BY_DCP_TYPE = {0x0A: "iso14443-4", 0x0B: "type-b", 0x1A: "classic"}


def find(card: "Card", name: str) -> "str | bool":
    """Return a card's `kind`, `random_uid` or `__repr__`."""
    if name == "random_uid":
        return len(card.uid) == 4 and card.uid[0] == _RANDOM_UID_TAG
    if name == "__repr__":
        return "<Card %s %s>" % (card.kind, hexlify(card.uid).decode())
    if name != "kind":
        raise AttributeError(name)
    if card.sak is None:
        return _BY_DCP_TYPE.get(card._type, "unknown")
    if card.sak & _SAK_ISO14443_4:
        return "iso14443-4"
    return _BY_SAK.get(card.sak & ~_SAK_MAKER_BIT, "unknown")
