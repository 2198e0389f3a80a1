"""Simulated cards, by the name of a kind or from a dump file."""

from collections.abc import Callable
from pathlib import Path

from cardwire_sim import (
    ClassicCard,
    CpuCard,
    DesfireCard,
    Ntag424Card,
    Type4Ndef,
    TypeBCard,
    UltralightCard,
)
from cardwire_sim.cards.base import Card
from cardwire_sim.cards.ultralight_models import MODELS

from .dumps import Dump, load
from .errors import InputError
from .hexinput import zero_filled
from .sectors import FACTORY_ACCESS, FACTORY_KEY, MAD_KEY, NDEF_KEY, is_trailer

_MESSAGE = b"\xd1\x01\x0c\x55\x04example.com"  # One URI record.
_NDEF_BLOCK = bytes([0x03, len(_MESSAGE)]) + _MESSAGE + b"\xfe"
_DIRECTORY = b"\x14\x01" + b"\x03\xe1" * 15  # Its check byte, then every sector given to NDEF.
_FACTORY_TRAILER = FACTORY_KEY + FACTORY_ACCESS + b"\x69" + FACTORY_KEY
# By their size. An NTAG212 has that of an Ultralight EV1, which comes first.
_MODELS = {model.pages: name for name, model in reversed(MODELS.items())}


def _classic(uid: str, size: int) -> Card:
    card = ClassicCard(bytes.fromhex(uid), size)
    card.set_block(4, b"hello, cardwire!")
    card.set_value(5, 100)
    return card


def _classic_ndef() -> Card:
    card = ClassicCard(bytes.fromhex("7C2E90D1"))
    card.memory[16:48] = _DIRECTORY
    card.memory[64 : 64 + len(_NDEF_BLOCK)] = _NDEF_BLOCK
    card.set_trailer(0, MAD_KEY, b"\x78\x77\x88\xc1")
    for sector in range(1, 16):
        card.set_trailer(sector, NDEF_KEY, b"\x7f\x07\x88\x40")
    return card


def _ntag(uid: str, model: str) -> Card:
    card = UltralightCard(bytes.fromhex(uid), model)
    card.memory[16 : 16 + len(_NDEF_BLOCK)] = _NDEF_BLOCK
    return card


KINDS: dict[str, Callable[[], Card]] = {
    "classic-1k": lambda: _classic("14181CEB", 1024),
    "classic-2k": lambda: _classic("5D20B7C9", 2048),
    "classic-4k": lambda: _classic("A35F0C42", 4096),
    "classic-mini": lambda: _classic("3B9D6E05", 320),
    "classic-ndef": _classic_ndef,
    "ultralight": UltralightCard,
    "ultralight-ev1": lambda: UltralightCard(model="ultralight-ev1-48"),
    "ultralight-c": lambda: UltralightCard(model="ultralight-c"),
    "ntag203": lambda: UltralightCard(model="ntag203"),
    "ntag212": lambda: _ntag("04D2126A1F5C80", "ntag212"),
    "ntag213": lambda: _ntag("04D2136A1F5C80", "ntag213"),
    "ntag215": lambda: _ntag("04D2156A1F5C80", "ntag215"),
    "ntag216": lambda: _ntag("04D2166A1F5C80", "ntag216"),
    "cpu": CpuCard,
    "type4": lambda: CpuCard(bytes.fromhex("6F41B8E2"), Type4Ndef(_MESSAGE)),
    "type-b": TypeBCard,
    "desfire": DesfireCard,
    "desfire-ev1": lambda: DesfireCard(bytes.fromhex("04DE5F11633480"), generation=1),
    "desfire-ev2": lambda: DesfireCard(bytes.fromhex("04DE5F22633480"), generation=2),
    "desfire-random": lambda: DesfireCard(bytes.fromhex("04DE5F08633480"), random_id=True),
    "ntag424": Ntag424Card,
}


def make_card(name: str) -> Card:
    """Make a card of a kind, or from a dump, with the factory's bytes for what that lacks."""
    if name.lower() in KINDS:
        return KINDS[name.lower()]()
    path = Path(name).expanduser()
    if not path.exists():
        raise InputError(f"{name} is neither a file nor a kind of card: {', '.join(KINDS)}")
    dump = load(path)
    if not dump.uid:
        raise InputError(f"{name}: the dump does not know the card's UID")
    if dump.is_classic:
        return ClassicCard(dump.uid, memory=_memory(dump), sak=dump.sak, atqa=dump.atqa)
    if len(dump.blocks) not in _MODELS:
        raise InputError(f"{name}: the simulator has no tag of {len(dump.blocks)} pages")
    blank = UltralightCard(dump.uid, _MODELS[len(dump.blocks)])
    for page in range(len(dump.blocks)):
        blank.set_page(page, dump.known(page) or blank.page(page))
    return blank


def _memory(dump: Dump) -> bytes:
    return b"".join(
        bytes(new if old is None else old for old, new in zip(cells, _FACTORY_TRAILER, strict=True))
        if is_trailer(block)
        else zero_filled(cells)
        for block, cells in enumerate(dump.blocks)
    )
