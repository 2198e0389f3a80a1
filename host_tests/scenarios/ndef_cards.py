"""NDEF on each kind of card."""

import asyncio

from cardwire import AuthError, CardError, CardGone, Key, Ultralight, ndef
from cardwire_sim import ClassicCard, CpuCard, Type4Ndef, UltralightCard
from rig import UID, only

LINK = [ndef.uri("https://www.nxp.com")]
LINK_BYTES = b"\xd1\x01\x08\x55\x02nxp.com"
LONG = [ndef.text("充电桩 \U0001f50c", "zh"), ndef.mime("a/b", bytes(range(256)))]
FACTORY = b"\xff" * 6
TYPE_2 = ("-zlg600a-dcp", "rp2")
ONCE_EACH = ("uart", "rp2", "blocking")


def tap(rig, plastic):
    rig.field.clear()
    return rig.tap(plastic)


@only(*TYPE_2)
def check_type_2(rig):
    plastic, card = tap(rig, UltralightCard(model="ntag215"))
    assert rig.do(ndef.read(card)) == []
    rig.do(ndef.write(card, LONG))
    assert plastic.page(4) == b"\x03\xff\x01\x1e"
    words, picture = rig.do(ndef.read(card))
    assert (words.text, words.language, words.uri) == ("充电桩 \U0001f50c", "zh", None)
    assert (picture.mime, picture.payload, picture.text) == ("a/b", bytes(range(256)), None)
    rig.do(ndef.write(card, LINK))
    assert bytes(plastic.memory[16:31]) == b"\x03\x0c" + LINK_BYTES + b"\xfe"
    assert ndef.extract(plastic.memory, card.kind) == LINK_BYTES
    rig.do(ndef.format(card))
    assert plastic.page(4)[:3] == b"\x03\x00\xfe"
    rig.field.clear()
    rig.raises(CardGone, ndef.read, card)
    rig.raises(CardGone, ndef.write, card, LINK)


@only(*TYPE_2)
def check_a_blank_ultralight(rig):
    plastic, card = tap(rig, UltralightCard())
    before = bytes(plastic.memory)
    assert "format" in str(rig.raises(CardError, ndef.read, card))
    rig.raises(CardError, ndef.write, card, LINK)
    rig.raises(ValueError, ndef.format, card)
    assert bytes(plastic.memory) == before
    rig.do(ndef.format(card, permanent=True))
    assert bytes(plastic.memory[12:19]) == b"\xe1\x10\x06\x00\x03\x00\xfe"
    full = [ndef.mime("a/b", b"x" * 40)]
    rig.do(ndef.write(card, full))
    assert "holds 46" in str(rig.raises(CardError, ndef.write, card, [ndef.mime("a/b", b"x" * 41)]))
    plastic.set_page(3, b"\xe1\x10\x06\x0f")
    assert "read-only" in str(rig.raises(CardError, ndef.write, card, LINK))
    assert rig.do(ndef.read(card)) == full
    plastic.set_page(3, b"\x02\x00\x00\x00")
    rig.raises(CardError, ndef.format, card, permanent=True)


@only("-zlg600a-dcp", *ONCE_EACH)
def check_a_container_that_lies_cannot_reach_the_lock_pages(rig):
    plastic, card = tap(rig, UltralightCard(model="ntag213"))
    plastic.set_page(3, b"\xe1\x10\x3e\x00")
    before = bytes(plastic.memory)
    rig.raises(CardError, ndef.write, card, [ndef.mime("a/b", b"\xff" * 140)])
    assert bytes(plastic.memory) == before


@only("zsn603", *ONCE_EACH)
def check_control_blocks_and_damage(rig):
    plastic, card = tap(rig, UltralightCard(model="ntag213"))
    # Twelve lock bits at byte 2 * 16 + 1, and three reserved bytes at 4 * 8 + 6.
    control = b"\x01\x03\x21\x0c\x34\x00\x02\x03\x46\x03\x03"
    plastic.memory[16:48] = control + b"\xfe" + b"#" * 20
    rig.do(ndef.write(card, LINK))
    assert bytes(plastic.memory[16:47]) == control + b"\x03\x0c\xd1\x01\x08\x55##\x02nx###p.com\xfe"
    assert rig.do(ndef.read(card))[0].uri == "https://www.nxp.com"
    for damage in (b"\x03\xff\xff\xff", b"\x03\x8f\0\0", b"\x03\x02\xd1\x01", b"\x77\xff\x10\0"):
        plastic.set_page(4, damage)
        assert "damaged" in str(rig.raises(CardError, ndef.read, card))
        rig.do(ndef.format(card))
        assert rig.do(ndef.read(card)) == []


@only("zsn603|zlg600|pn532", "rp2")
def check_a_tag_with_a_password(rig):
    card = tap(rig, UltralightCard(model="ntag213"))[1]
    tag = Ultralight(card)
    rig.do(tag.protect(b"pass", reads=True))
    rig.poll()
    rig.raises(AuthError, ndef.read, card)
    rig.do(ndef.write(tag, LINK))
    assert rig.do(ndef.read(tag)) == LINK


@only("rp2")
def check_classic(rig):
    plastic, card = tap(rig, ClassicCard(UID))
    assert "format" in str(rig.raises(CardError, ndef.read, card))
    rig.do(ndef.format(card))
    assert plastic.block(1) + plastic.block(2) == b"\x14\x01" + b"\x03\xe1" * 15
    assert plastic.block(3) == b"\xa0\xa1\xa2\xa3\xa4\xa5\x78\x77\x88\xc1" + FACTORY
    assert plastic.block(63) == b"\xd3\xf7\xd3\xf7\xd3\xf7\x7f\x07\x88\x40" + FACTORY
    assert rig.do(ndef.read(card)) == []
    rig.do(ndef.write(card, LONG))
    assert plastic.block(4)[:4] == b"\x03\xff\x01\x1e"
    assert plastic.block(8) == bytes(range(14, 30))  # the trailer is skipped
    assert rig.do(ndef.read(card)) == LONG
    assert ndef.decode(ndef.extract(plastic.memory, card.kind)) == LONG
    rig.do(ndef.format(card))
    assert rig.do(ndef.read(card)) == []
    rig.field.clear()
    rig.raises(CardGone, ndef.read, card)
    rig.raises(CardGone, ndef.format, card)


@only("zlg600a-dcp|jmy602a", *ONCE_EACH)
def check_classic_sizes(rig):
    rig.rewire(log=False)  # Thousands of frames would fill MicroPython's heap.
    for size, room in ((320, 4 * 48), (2048, 30 * 48), (4096, 30 * 48 + 8 * 240)):
        plastic, card = tap(rig, ClassicCard(UID, size))
        rig.do(ndef.format(card, key_b=b"secret"))
        most = room - (4 if size > 320 else 2)
        error = rig.raises(CardError, ndef.write, card, [ndef.mime("a/b", bytes(4000))])
        assert str(error).endswith("holds %d" % most)
    assert bytes(plastic.memory[1024:1072]) == b"\x9e\x00" + b"\x03\xe1" * 23
    assert plastic.block(3)[9:] == b"\xc2secret"
    full = [ndef.mime("a/b", b"x" * (most - 9))]
    rig.do(ndef.write(card, full))
    assert plastic.block(254) == b"x" * 16
    assert rig.do(ndef.read(card)) == full


@only(*ONCE_EACH)
def check_format_loses_nothing_that_it_cannot_finish(rig):
    plastic, card = tap(rig, ClassicCard(UID))
    plastic.set_trailer(5, b"secret", b"\xff\x07\x80", FACTORY)
    before = bytes(plastic.memory)
    assert "sector 5" in str(rig.raises(AuthError, ndef.format, card))
    assert bytes(plastic.memory) == before
    # The directory of NXP's application note.
    listing = b"\x01\x08" * 3 + bytes(6) + b"\x04\0" + b"\x03\x10" * 2 + b"\x02\x10" * 2
    plastic.memory[16:48] = b"\x89\x01" + listing + bytes(6) + b"\x11\x30"
    plastic.set_block(3, b"\xa0\xa1\xa2\xa3\xa4\xa5\x78\x77\x88\xc1" + FACTORY)
    assert "other applications" in str(rig.raises(CardError, ndef.format, card))
    plastic.memory[16] ^= 1
    assert "check byte" in str(rig.raises(CardError, ndef.read, card))
    rig.raises(ValueError, ndef.format, card, key=FACTORY)
    rig.raises(ValueError, ndef.format, card, key=Key(FACTORY), key_b=b"short")


@only("zlg600a-dcp|zsn603|jmy602a|zlg600|pn532", "rp2")
def check_type_4(rig):
    application = Type4Ndef(ndef.encode(LONG), max_read=255)
    card = tap(rig, CpuCard(UID, application))[1]
    rig.faults.lose_reply(5, when="apdu")
    assert rig.do(ndef.read(card)) == LONG
    rig.raises(CardError, ndef.write, card, LINK)
    application.files[b"\xe1\x04"] = b"\xff\xff" + bytes(100)
    assert "damaged" in str(rig.raises(CardError, ndef.read, card))
    rig.faults.before(rig.field.clear, 3, when="apdu")
    rig.raises(CardGone, ndef.read, card)
    assert rig.raises(CardError, ndef.read, tap(rig, CpuCard())[1]).status == 0x6A82


@only("zlg600a-dcp|zsn603|jmy602a|zlg600|pn532", "rp2", "async")
def check_another_tasks_polls_wait_for_the_last_apdu(rig):
    application = Type4Ndef(ndef.encode(LONG))
    card = tap(rig, CpuCard(UID, application))[1]

    async def both():
        reading = asyncio.create_task(ndef.read(card))
        for _ in range(3):
            await rig.reader.poll()
        return await reading

    assert rig.do(both()) == LONG
    assert len(application.commands) == 10  # three selections, seven reads, and no restart


@only("zsn603", *ONCE_EACH)
def check_records_in_this_interpreter(rig):
    for payload, words in (
        (b"\x82en\xff\xfeh\0\x3d\xd8\x0c\xdd", "h\U0001f50c"),
        (b"\x82en\0h\0i", "hi"),
        (b"\x82en\xd8\x3d", None),
        (b"\x02en\xff", None),
        (b"\x05en", None),
    ):
        assert ndef.Record(1, b"T", payload).text == words
    rig.raises(ValueError, ndef.decode, b"\xc1\x01\xff\xff\xff\xffU")
    for bad in (LINK[0], "text", [b"bytes"], None):
        rig.raises(ValueError, ndef.encode, bad)
    rig.raises(ValueError, ndef.read, None)
