"""Each request printed in a manual gets the reply printed beside it."""

import pytest
from sim_host import Host, h

from cardwire_sim import Application, ClassicCard, CpuCard, IdCard, PlusCard, Sam, TypeBCard
from cardwire_sim import UltralightCard as Ultralight
from manual_frames import FRAMES

KEY = "FF" * 6
ACTIVATE = (0x024D, "00 26")
OPEN = [ACTIVATE, (0x0246, "60 14181CEB" + KEY + "04")]
RATS = [ACTIVATE, (0x0645, "00")]
TYPE_B = [(0x0144, "04")]
PLUS_OPEN = RATS + [(0x074A, "0240" + "FF" * 16)]
PERSO = [(0x0742, "%02X90" % n + "FF" * 16) for n in range(4)]
REQUEST = [(0x0241, "52")]
SAM_ON = [(0x0543, "")]


def filled(card, block=None, data=None, **values):
    if block is not None:
        card.set_block(block, h(data))
    for name, value in values.items():
        card.set_value(int(name[1:]), value)
    return card


def detected_card():
    return filled(ClassicCard(), 1, "14181CEBFB88040047C12437E1001106")


def printed_fci(apdu):
    return h("6F15840E 31504159 532E4444463031 A503880101 9000")  # the manual drops three bytes


def plus():
    return PlusCard(level=3)


# Section: how to make the card, and the commands that must come first.
ZSN = {
    "3.1.7": (ClassicCard, [(0x0146, "12 3F")]),
    "3.2.2": (ClassicCard, REQUEST),
    "3.2.3": (ClassicCard, REQUEST),
    "3.2.5": (ClassicCard, [ACTIVATE]),
    "3.2.6": (ClassicCard, [ACTIVATE]),
    "3.2.7": (lambda: filled(ClassicCard(), 4, "7F4BD837AA99F3E0A5D993708F89E264"), OPEN),
    "3.2.8": (ClassicCard, OPEN),
    "3.2.9": (Ultralight, [ACTIVATE]),
    "3.2.10": (lambda: filled(ClassicCard(), b4=9), OPEN),
    "3.2.13": (detected_card, []),
    "3.2.14": (detected_card, [(0x024E, "02 03 26 46 60" + KEY + "01")]),
    "3.2.15": (ClassicCard, OPEN),
    "3.2.16": (lambda: filled(ClassicCard(), b6=1), OPEN),
    "3.2.17": (lambda: Ultralight(model="ntag213"), [ACTIVATE]),
    "3.2.18": (CpuCard, [ACTIVATE]),
    "3.3.1": (ClassicCard, SAM_ON),
    "3.3.3": (ClassicCard, SAM_ON),
    "3.3.5": (ClassicCard, SAM_ON),
    "3.4.2": (ClassicCard, REQUEST),
    "3.4.3": (ClassicCard, REQUEST),
    "3.4.5": (plus, [ACTIVATE]),
    "3.4.6": (plus, RATS),
    "3.4.7": (plus, RATS),
    "3.4.8": (lambda: CpuCard(application=Application(printed_fci)), RATS),
    "3.4.9": (CpuCard, [ACTIVATE]),
    "3.4.12": (TypeBCard, TYPE_B),
    "3.4.14": (TypeBCard, TYPE_B),
    "3.4.15": (TypeBCard, TYPE_B + [(0x0650, "000000")]),
    "3.4.16": (lambda: TypeBCard(h("95224938")), TYPE_B + [(0x0650, "000000")]),
    "3.4.17": (IdCard, TYPE_B),
    "3.5.1": (PlusCard, RATS),
    "3.5.2": (PlusCard, RATS + PERSO),
    "3.5.3": (plus, RATS),
    "3.5.4": (plus, RATS),
    "3.5.5": (plus, PLUS_OPEN),
    "3.5.6": (plus, PLUS_OPEN),
    "3.5.7": (plus, PLUS_OPEN),
    "3.5.8": (lambda: filled(plus(), 4, "05" * 16), PLUS_OPEN),
    "3.5.9": (plus, PLUS_OPEN),
    "3.5.10": (lambda: filled(plus(), b4=0), PLUS_OPEN),
}


def dcp_card():
    return filled(ClassicCard(h("47AD0E5F")), 4, "00112233445566778899AABBCCDDEEFF", b5=4)


def mifare522_card():
    return filled(ClassicCard(h("10866E8E")), b20=9)


def jmy_card(request):
    card = ClassicCard(size=4096)
    if h("AABBCCDDEEFF") in request:
        card.set_trailer(0, key_a=h("AABBCCDDEEFF"))
    return card


def scene(reader, section, request):
    if reader == "zsn603":
        make, steps = ZSN.get(section.split()[0], (ClassicCard, []))
        return make(), steps
    if reader == "zlg600a-dcp":
        return dcp_card(), [(0x3224, "0000"), (0x0246, "60 47AD0E5F" + KEY + "04")]
    if reader == "jmy602a":
        return jmy_card(request), [] if request[1] == 0x20 else [(0x20, "00")]
    block = "14" if section.endswith("J") else "04"
    steps = REQUEST + [(0x0243, "93 10866E8E"), (0x0246, "60 10866E8E" + KEY + block)]
    return mifare522_card(), steps[: {"A": 0, "B": 1, "C": 1}.get(section[-1], 3)]


def exchanges():
    for reader, sender, text, section in FRAMES:
        if sender == "host":
            place = section.split(" table")[0]
            replies = [
                h(other[2])
                for other in FRAMES
                if other[:2] == (reader, "reader") and other[3].split(" table")[0] == place
            ]
            for bus in ("uart", "i2c") if reader in ("zsn603", "jmy602a") else ("uart",):
                yield pytest.param(reader, bus, h(text), replies, section, id=f"{bus} {section}")


@pytest.mark.parametrize(("reader", "bus", "sent", "replies", "section"), list(exchanges()))
def test_printed_exchange(reader, bus, sent, replies, section):
    card, steps = scene(reader, section, sent)
    host = Host(reader, card, bus=bus)
    if host.sams:
        host.sams[0] = Sam()
    if steps:
        host.do(*steps)
        host.wait()
    heard = host.send(sent)
    if bus == "i2c" and len(replies) == 2:
        host.wait()
        heard += host.read_window()

    assert host.commands[-1].ok
    if section.startswith("3.3.3"):  # the 16 bytes before an ATR are arbitrary
        assert (heard[:8], heard[24:-2]) == (replies[0][:8], replies[0][24:-2])
    elif replies:
        assert heard == b"".join(replies)
