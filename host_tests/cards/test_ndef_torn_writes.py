"""A card pulled during each write of an NDEF message, after each count of bytes."""

import itertools

import pytest

from cardwire import CardError, CardGone, OutcomeUnknown, ndef
from cardwire_sim import ClassicCard, UltralightCard
from rig import READERS, UID, Rig

OLD = [ndef.text("the old message, which fills some pages")]
SHORT = [ndef.uri("https://example.com/new")]
LONG = [ndef.mime("a/b", bytes(range(250)))]
LOCK_CONTROL = b"\x01\x03\xa0\x0c\x34"


def tlv(records):
    message = ndef.encode(records)
    size = len(message)
    return b"\x03" + (bytes([size]) if size < 255 else b"\xff" + size.to_bytes(2, "big")) + message


def cut_everywhere(rig, plastic, start, area, old, new, counts):
    plastic.memory[start : start + len(area)] = area
    image = bytes(plastic.memory)
    seen = []
    for nth in itertools.count(1):
        for written in counts:
            plastic.memory[:] = image
            card = rig.tap(plastic)[1]
            rig.faults.pull_card(written, nth)
            try:
                ndef.write(card, new)
            except CardGone:
                seen.append(ndef.decode(ndef.extract(plastic.memory, card.kind)))
                assert seen[-1] in (old, [], new)
                continue
            rig.faults.clear()
            assert ndef.read(card) == new
            assert (seen[0], seen[-1]) == (old, new)
            assert [] in seen
            return


def classic(rig):
    plastic, card = rig.tap(ClassicCard(UID))
    ndef.format(card)
    return plastic


@pytest.mark.parametrize(
    ("area", "old", "new"),
    [
        *((bytes(skip) + tlv(OLD), OLD, SHORT) for skip in range(4)),
        (LOCK_CONTROL + bytes(1) + tlv(OLD), OLD, LONG),  # the length lies in two pages
        (tlv(LONG), LONG, SHORT),
        (b"\xfe" + tlv(OLD), [], SHORT),
        (LOCK_CONTROL + bytes(40), [], SHORT),
    ],
    ids=range(8),
)
def test_type_2(area, old, new):
    with Rig("zsn603/i2c/rp2/irq/blocking") as rig:
        counts = (0, 2, 4) if new is LONG else range(5)
        cut_everywhere(rig, UltralightCard(model="ntag215"), 16, area, old, new, counts)


@pytest.mark.parametrize(("skip", "new"), [(0, SHORT), (15, SHORT), (14, LONG)], ids=range(3))
def test_classic(skip, new):
    with Rig("zlg600a-dcp/uart/rp2/blocking") as rig:
        counts = (0, 1, 8, 15, 16) if new is LONG else range(17)
        old = [ndef.text("the old message")]
        cut_everywhere(rig, classic(rig), 64, bytes(skip) + tlv(old), old, new, counts)


@pytest.mark.parametrize("reader", READERS)
def test_every_reader(reader):
    with Rig(reader + "/uart/rp2/blocking") as rig:
        cut_everywhere(rig, classic(rig), 64, tlv(OLD), OLD, SHORT, (0, 8, 16))
        if reader != "zlg600a-dcp":
            rig.field.clear()
            plastic = UltralightCard(model="ntag213")
            cut_everywhere(rig, plastic, 16, tlv(OLD), OLD, SHORT, (0, 2, 4))


@pytest.mark.parametrize("written", [0, 8, 16])
def test_a_torn_format_is_unformatted_or_empty(written):
    with Rig("zlg500b/uart/rp2/blocking") as rig:
        for nth in range(1, 9):  # a Mini: the first data block, four trailers, the directory
            plastic, card = rig.tap(ClassicCard(UID, 320))
            rig.faults.pull_card(written, nth)
            with pytest.raises((CardGone, OutcomeUnknown)):
                ndef.format(card)
            assert ndef.extract(plastic.memory, "classic") in (None, b"")
            card = rig.tap(plastic)[1]
            if written == 8 and nth not in (1, 6, 7):  # half a trailer ruins its sector
                with pytest.raises(CardError, match=r"open sector|refused block 3"):
                    ndef.format(card)
            else:
                ndef.format(card)
                assert ndef.read(card) == []
            rig.field.clear()
