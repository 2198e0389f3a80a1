"""NDEF on Type 4 tags of mapping version 3.0."""

from cardwire import CardError, ndef
from cardwire_sim import CpuCard, Type4Ndef
from rig import only

CAN = ("zlg600a-dcp|zsn603|jmy602a|zlg600|pn532", "uart", "rp2")
LINK = b"\xd1\x01\x02U\x051"


def tap(rig, application):
    rig.field.clear()
    return rig.tap(CpuCard(application=application))[1]


@only(*CAN)
def check_an_extended_file(rig):
    application = Type4Ndef(LINK, version=3)
    card = tap(rig, application)
    assert [record.uri for record in rig.do(ndef.read(card))] == ["tel:1"]
    application.files[b"\xe1\x04"] = b"\x00\x01\x00\x06" + LINK
    assert "past the end" in str(rig.raises(CardError, ndef.read, card))


@only("zlg600a-dcp", "rp2", "blocking")
def check_a_message_beyond_32_kilobytes(rig):
    content = bytes(range(251)) * 132
    message = b"\xc2\x03" + len(content).to_bytes(4, "big") + b"a/b" + content
    application = Type4Ndef(message, 40_000, 255, version=3)
    assert rig.do(ndef.read(tap(rig, application)))[0].payload == content
