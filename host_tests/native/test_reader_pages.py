"""docs/readers.md and the readers' own pages say what is so."""

import re
from pathlib import Path

import pytest

import cardwire
from cardwire import Classic, Iso7816, Key, Ultralight, Unsupported
from cardwire_sim import ClassicCard, CpuCard, Sam, Simulator, TypeBCard, UltralightCard
from rig import CLASSES as READER_CLASSES
from rig import OTHER_UID, READERS, UID, Rig
from scenarios.native import CLASSES, FCI, KEY_A, LONG_UID, SELECT_MF, activate_b

DOCS = Path(__file__).parents[2] / "docs"
WITHOUT_EXTRAS = {
    "mifare522": {"zlg522s_commands": False},
    "zlg500b": {"cascade": False},
}


def i2c(rig):
    has_i2c = rig.name in ("jmy602a", "zlg600", "pn532")
    sim = Simulator(rig.name if has_i2c else "zsn603", "i2c", clock=rig.clock)
    try:
        reader = getattr(cardwire, READER_CLASSES[rig.name])(sim.bus)
    except ValueError:
        return False
    return reader.poll() is None


def ntag(rig):
    plastic, card = rig.tap(UltralightCard(LONG_UID, "ntag213"))
    plastic.set_page(4, b"page")
    return plastic, Ultralight(card)


def write_page(rig):
    plastic, tag = ntag(rig)
    tag.write(5, b"next")
    return plastic.page(5) == b"next"


def type_b(rig):
    card = rig.tap(TypeBCard())[1]
    if rig.name in ("zsn603", "zlg600", "pn532"):
        card = activate_b(rig)
    return bool(card) and Iso7816(card).exchange(SELECT_MF) == (FCI, 0x9000)


def sam(rig):
    session = Iso7816.sam(rig.reader)
    rig.sim.sams[0] = Sam()
    return session.exchange(SELECT_MF) == (FCI, 0x9000)


def store_key(rig):
    plastic, card = rig.tap()
    plastic.set_trailer(1, KEY_A, b"\xff\x07\x80", KEY_A)
    rig.reader.store_key(2, Key(KEY_A))
    return Classic(card, Key(slot=2)).read(4) == bytes(16)


def halt(rig):
    plastic, _ = rig.tap()
    rig.reader.halt()
    return plastic.state == "halt"


def cards(rig):
    rig.field.add(ClassicCard(UID))
    rig.field.add(ClassicCard(OTHER_UID))
    return {card.uid for card in rig.reader.cards()} == {UID, OTHER_UID}


TRIALS = {
    "I2C": i2c,
    "Classic": lambda rig: Classic(rig.tap()[1]).read(0)[:4] == UID,
    "7-byte UID": lambda rig: rig.tap(ClassicCard(LONG_UID))[1].uid == LONG_UID,
    "Ultralight read": lambda rig: ntag(rig)[1].read(4) == b"page",
    "Ultralight write": write_page,
    "NTAG password": lambda rig: ntag(rig)[1].authenticate(b"\xff" * 4) == bytes(2),
    "ISO 14443-4 Type A": lambda rig: Iso7816(rig.tap(CpuCard())[1]).exchange(SELECT_MF)[0] == FCI,
    "Type B": type_b,
    "SAM": sam,
    "info": lambda rig: rig.reader.info().raw == rig.sim.commands[-1].reply,
    "beep": lambda rig: rig.reader.beep() or rig.sim.beeps == [(100, 1)],
    "led": lambda rig: rig.reader.led() or len(rig.sim.leds) == 1,
    "field": lambda rig: rig.poll() or rig.reader.field(False) or not rig.sim.module.radio.on,
    "store_key": store_key,
    "halt": halt,
    "cards": cards,
}


def works(trial, reader, **switches):
    with Rig(f"{reader}/uart/rp2/blocking", **switches) as rig:
        try:
            result = trial(rig)
        except Unsupported:
            return False
    assert result is True or trial in (i2c, type_b)
    return result


@pytest.mark.parametrize("reader", READERS)
def test_the_table_of_what_each_can_do(reader):
    section = (DOCS / "readers.md").read_text(encoding="utf-8").split("\n## ")[1]
    lines = [line for line in section.splitlines() if line.startswith("|")]
    head, _, *rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]
    found = {}
    for feature, trial in TRIALS.items():
        if not works(trial, reader):
            found[feature] = "no"
        else:
            always = works(trial, reader, **WITHOUT_EXTRAS.get(reader, {}))
            found[feature] = "yes" if always else "firmware"
    assert found == {row[0]: row[head.index(reader)] for row in rows}


@pytest.mark.parametrize("reader", READERS)
def test_a_page_lists_just_its_readers_methods_and_its_example_runs(reader):
    page = (DOCS / "readers" / f"{reader}.md").read_text(encoding="utf-8")
    tables = "\n".join(line for line in page.splitlines() if line.startswith("|"))
    kinds = CLASSES[reader]
    if reader == "zlg600":  # whose page leaves the classes that it shares to the ZSN603's
        kinds = set(kinds) - set(CLASSES["zsn603"])
    methods = {name for kind in kinds for name in dir(kind) if name[0] != "_"}
    assert set(re.findall(r"`([a-z_]+)\(", tables)) - {"cards"} == methods
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    with Rig(f"{reader}/uart/rp2/blocking") as rig:
        rig.field.add(ClassicCard(UID))
        exec(example, {"reader": rig.reader})
        assert rig.sim.commands[-1].ok
