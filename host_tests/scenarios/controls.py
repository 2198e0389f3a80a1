"""What every reader offers besides cards: info, beep, LED, field, stored keys, halt, cards."""

from cardwire import AuthError, CardError, Classic, Info, Key, OutcomeUnknown, Unsupported
from cardwire_sim import ClassicCard
from rig import OTHER_UID, UID, only

KEY_A = b"\xa0\xa1\xa2\xa3\xa4\xa5"
KEY_B = b"\xb0\xb1\xb2\xb3\xb4\xb5"
DATA = b"sixteen bytes..."
READ_VERSION = {"zlg600a-dcp": 0x3111, "zlg500b": 0x4F, "jmy602a": 0x10, "pn532": 0x02}


@only("rp2")
def check_info(rig):
    info = rig.do(rig.reader.info())
    assert type(info) is Info
    assert (info.name, info.version) == {
        "zlg600a-dcp": ("ZLG600A-DCP", "V1.02"),
        "mifare522": ("RC522", "V1.00"),
        "zlg500b": ("ZLG500B", "3088F80004A1B2C3D4"),
        "zsn603": ("ZSN603", "V1.00"),
        "jmy602a": ("JMY602A", "3.32"),
        "zlg600": ("ZLG600A", "V1.00"),
        "pn532": ("PN532", "1.6"),
    }[rig.name]
    assert info.raw == rig.sim.commands[-1].reply
    assert info.name in repr(info)


@only("rp2", "zlg600a-dcp|zlg500b|zsn603")
def check_a_long_beep_gets_its_time_and_leaves_the_card_alone(rig):
    tag = Classic(rig.tap()[1])
    rig.do(tag.read(4))
    assert rig.do(rig.reader.beep()) is None
    rig.do(rig.reader.beep(1195, 3))
    rig.do(tag.read(5))
    assert rig.sim.beeps == [(100, 1), (1195 if rig.name == "zlg600a-dcp" else 1200, 3)]
    assert rig.ran("authenticate") == 1


@only("rp2", "zlg600a-dcp|zsn603")
def check_leds(rig):
    two = rig.name == "zlg600a-dcp"
    rig.do(rig.reader.led())
    assert rig.sim.leds == ({"green"} if two else {"led"})
    rig.do(rig.reader.led(colour="red"))
    assert rig.sim.leds == ({"green", "red"} if two else {"led"})
    rig.do(rig.reader.led(False))
    assert rig.sim.leds == ({"red"} if two else set())


@only("rp2")
def check_the_field_stays_off_until_it_is_needed(rig):
    plastic, card = rig.tap()
    plastic.set_block(4, DATA)
    radio = rig.sim.module.radio
    rig.do(rig.reader.field(False))
    rig.do(rig.reader.info())
    assert not radio.on
    rig.do(rig.reader.field(True))
    assert radio.on
    rig.do(rig.reader.field(False))
    assert rig.do(Classic(card).read(4)) == DATA
    rig.do(rig.reader.field(False))
    assert rig.poll().uid == UID


@only("rp2", "-zlg600a-dcp", "-pn532")
def check_stored_keys(rig):
    last = 7 if rig.name == "zlg600" else 15
    plastic, card = rig.tap()
    plastic.set_trailer(1, KEY_A, b"\x78\x77\x88", KEY_B)
    rig.do(rig.reader.store_key(3, Key(KEY_A)))
    rig.do(rig.reader.store_key(last, Key(KEY_B, "B")))
    rig.sim.power_cycle()
    rig.clock.advance(100_000)
    rig.connect()
    del rig.sim.frames[:]
    tag = Classic(rig.poll(), Key(slot=3))
    rig.do(tag.write(4, DATA, key=Key(slot=last, kind="B")))
    assert rig.do(tag.read(4)) == DATA
    rig.raises(AuthError, tag.read, 4, key=Key(slot=4))
    assert not any(KEY_A in frame or KEY_B in frame for _, frame in rig.sim.frames)
    assert card.uid == tag.card.uid


@only("rp2", "-zlg600a-dcp")
def check_halt_and_cards(rig):
    assert rig.do(rig.reader.halt()) is None
    assert rig.do(rig.reader.cards()) == []
    first, card = rig.tap()
    first.set_block(4, DATA)
    awake = first.state
    rig.do(rig.reader.halt())
    assert first.state != awake
    assert rig.do(Classic(card).read(4)) == DATA
    rig.field.add(ClassicCard(OTHER_UID))
    found = {card.uid: card for card in rig.do(rig.reader.cards())}
    assert sorted(found) == [UID, OTHER_UID]
    assert rig.do(Classic(found[UID]).read(4)) == DATA
    assert rig.do(Classic(found[OTHER_UID]).read(4)) == bytes(16)


@only("rp2")
def check_the_generic_command_is_sent_once_unless_told(rig):
    code = READ_VERSION.get(rig.name, 0x0141)
    command = rig.reader.command
    assert rig.do(command(code)) == rig.sim.commands[-1].reply != b""
    rig.faults.slow(2500)
    rig.do(command(code, slow_ms=2000))
    rig.faults.lose_request()
    rig.raises(OutcomeUnknown, command, code)
    rig.poll()
    rig.faults.lose_request()
    assert rig.do(command(code, repeatable=True))
    assert rig.raises(CardError, command, code, b"\x00").status


@only("rp2", "uart")
def check_bad_arguments_and_missing_controls_send_nothing(rig):
    reader = rig.reader
    lacks = {
        "zlg600a-dcp": ("store_key", "halt"),
        "mifare522": ("beep", "led"),
        "zlg500b": ("led",),
        "jmy602a": ("beep", "led"),
        "zlg600": ("beep", "led"),
        "pn532": ("beep", "led", "store_key"),
    }.get(rig.name, ())
    for name, args in (
        ("beep", (0,)),
        ("beep", (100, 256)),
        ("beep", (70000,)),
        ("led", ("off",)),
        ("led", (True, "blue")),
        ("field", ("off",)),
        ("store_key", (32, Key(KEY_A))),
        ("store_key", (1, KEY_A)),
        ("store_key", (1, Key(slot=2))),
        ("command", (0x10000,)),
        ("command", (0x41, bytes(273))),
        ("command", (0x41, "52")),
    ):
        rig.raises(Unsupported if name in lacks else ValueError, getattr(reader, name), *args)
    if "halt" in lacks:
        rig.raises(Unsupported, reader.halt)
        rig.raises(Unsupported, reader.cards)
    assert not rig.sim.frames


@only("rp2", "blocking")
def check_the_longest_generic_command_fits_the_buffer(rig):
    longest = {"zlg600a-dcp": 263, "mifare522": 48, "zlg500b": 240, "zsn603": 272, "jmy602a": 251}
    longest.update(zlg600=248, pn532=263)
    code, data = READ_VERSION.get(rig.name, 0x0141), bytes(longest[rig.name])
    rig.raises(CardError, rig.reader.command, code, data)
    assert rig.sim.commands[-1].data == data
    rig.raises(ValueError, rig.reader.command, code, data + b".")
