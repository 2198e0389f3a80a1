"""What only a PN532 does: waking, ACKs, long frames, aborts, choosing a card, and power-down."""

from cardwire import AuthError, CardError, Classic, Iso7816, Key, NoReply, OutcomeUnknown
from cardwire_sim import Application, ClassicCard, CpuCard, TypeBCard, UltralightCard
from rig import OTHER_UID, UID, only
from scenarios.classic import DATA, KEY_A, KEY_B, tap
from scenarios.native import FCI, LONG_UID, SELECT_MF, Calls
from scenarios.tracing import ACCESS, assert_hidden, traced

ECHO = 0x00
EXCHANGE = 0x40
PASS_THROUGH = 0x42


@only("pn532", "uart", "rp2", "blocking")
def check_the_frames_are_those_of_other_drivers(rig):
    """As libnfc and Adafruit's driver send them."""
    Classic(rig.tap()[1]).read(4)
    sent = b"".join(frame for sender, frame in rig.sim.frames if sender == "host")
    for frame in (
        "5555" + "00" * 14 + "0000ff03fdd414011700",
        "0000ff02fed4022a00",
        "0000ff04fcd44a0100e100",
        "0000ff05fbd440013004b700",
    ):
        assert bytes.fromhex(frame) in sent


@only("pn532")
def check_a_lost_ack_never_repeats_a_debit(rig):
    plastic, tag = tap(rig)
    plastic.set_value(5, 100)
    rig.faults.lose_ack(when="value")
    rig.do(tag.decrement(5, 1))
    rig.faults.lose_reply(when="value")  # which loses the ACK too
    rig.raises(OutcomeUnknown, tag.decrement, 5, 1)
    assert (plastic.value(5), rig.ran("value")) == (98, 2)


@only("pn532", "rp2", "blocking")
def check_a_damaged_ack_never_passes_an_old_reply_off(rig):
    rig.rewire(damages_ack=True)
    plastic, tag = tap(rig)
    plastic.set_block(5, DATA)
    for at in range(6):
        for fault, args in (("drop", ()), ("insert", ()), ("flip", (0x01,)), ("flip", (0xFF,))):
            assert tag.read(4) == bytes(16)
            getattr(rig.faults, fault)(at, *args, when="read")
            assert tag.read(5) == DATA


@only("pn532", "rp2")
def check_a_fault_before_the_transfer_is_simply_outlasted(rig):
    plastic, tag = tap(rig)
    plastic.set_value(5, 100)
    rig.faults.lose_reply(when="prepare_value")
    rig.do(tag.decrement(5, 1))
    assert plastic.value(5) == 99


@only("pn532", "rp2|circuitpython")
def check_frames_of_every_length_around_the_long_form(rig):
    for size in (0, 20, 21, 22, 23, 24, 25, 251, 252, 253, 254, 262):
        data = b"\0" + bytes(index * 7 & 0xFF for index in range(size))
        assert rig.do(rig.reader.command(ECHO, data)) == data


@only("pn532", "rp2")
def check_a_cards_answer_in_several_parts(rig):
    rig.rewire(reply_part=100)
    answer = bytes(range(256))
    card = rig.tap(CpuCard(UID, Application(lambda apdu: answer + b"\x90\x00")))[1]
    assert rig.do(Iso7816(card).exchange(b"\x00\xb0\x00\x00\x00")) == (answer, 0x9000)
    assert rig.ran("apdu") == 1


@only("pn532", "rp2")
def check_an_endless_search_is_aborted(rig):
    """As an earlier program may leave one behind, or a raw command start one."""
    for restarts in (False, True):
        rig.rewire()
        rig.do(rig.reader.command(0x32, b"\x05\xff\xff\xff"))
        rig.raises(OutcomeUnknown, rig.reader.command, 0x4A, b"\x01\x00")
        if restarts:
            rig.connect()
        started = rig.now_ms
        assert rig.poll() is None
        assert rig.now_ms - started < 400


@only("pn532", "rp2")
def check_a_card_is_chosen_by_its_uid(rig):
    native = Calls(rig)
    assert native.activate() is None
    for plastic in (ClassicCard(UID), ClassicCard(OTHER_UID), UltralightCard(LONG_UID)):
        rig.field.add(plastic)
    for uid in (OTHER_UID, LONG_UID, UID):
        card = native.activate(uid)
        assert card.uid == uid
    assert rig.do(Classic(card).read(0))[:4] == UID
    assert native.activate(b"none") is None


@only("pn532", "rp2")
def check_two_cards_are_used_in_turn(rig):
    plastics = ClassicCard(UID), ClassicCard(OTHER_UID)
    for plastic in plastics:
        rig.field.add(plastic)
    tags = [Classic(card) for card in rig.do(rig.reader.cards())]
    for block in (4, 8):
        for tag in tags:
            rig.do(tag.write(block, tag.card.uid * 4))
    assert [plastic.block(4) + plastic.block(8) for plastic in plastics] == [UID * 8, OTHER_UID * 8]


@only("pn532", "rp2")
def check_type_b(rig):
    native = Calls(rig)
    assert native.activate_b() is None
    plastic = TypeBCard()
    rig.field.add(plastic)
    card = native.activate_b()
    assert (card.uid, card.kind) == (plastic.uid, "type-b")
    assert rig.do(Iso7816(card).exchange(SELECT_MF)) == (FCI, 0x9000)


@only("pn532", "rp2")
def check_polls_without_rats_outlast_a_restart(rig):
    assert rig.tap(CpuCard())[1].ats
    Calls(rig).set_automatic_rats(False)
    rig.sim.power_cycle()
    rig.clock.advance(100_000)
    rig.poll()
    card = rig.poll()
    assert card.ats is None
    assert "session" in str(rig.raises(CardError, Iso7816(card).exchange, SELECT_MF))
    assert not rig.ran("apdu")
    Calls(rig).set_automatic_rats(True)
    assert rig.poll().ats


@only("pn532")
def check_power_down_lasts_until_the_next_command(rig):
    plastic, tag = tap(rig)
    plastic.set_block(4, DATA)
    for _ in range(2):
        Calls(rig).power_down()
        rig.clock.advance(60_000_000)
        assert rig.sim.module.asleep and not rig.sim.module.radio.on
        started = rig.now_ms
        assert rig.do(tag.read(4)) == DATA
        assert rig.now_ms - started < 400


@only("pn532", "i2c", "rp2", "blocking", "-irq")
def check_a_bus_that_cannot_wait_for_the_clock_is_named(rig):
    def time_out(*args):
        raise OSError(110)

    rig.sim.bus.writeto = time_out
    assert "stretches the clock" in str(rig.raises(NoReply, rig.connect().poll))


@only("pn532", "rp2", "blocking")
def check_secrets_in_raw_commands_are_hidden(rig):
    lines = traced(rig)
    plastic, card = rig.tap()
    plastic.set_trailer(1, KEY_A, ACCESS, KEY_B)
    rig.raises(AuthError, Classic(card, Key(KEY_B)).read, 4)
    rig.poll()
    for code, data in (
        (EXCHANGE, b"\x01\x60\x04" + KEY_A + UID),
        (EXCHANGE, b"\x01\x30\x07"),
        (EXCHANGE, b"\x01\x61\x04" + KEY_B + LONG_UID),
        (EXCHANGE, b"\x01\x1b" + KEY_A[:4]),
        (EXCHANGE, b"\x01\xa0\x07" + KEY_A + ACCESS + b"\x69" + KEY_B),
        (EXCHANGE, b"\x01\xa2\x2b" + KEY_A[:4]),
        (EXCHANGE, b"\x01\x00\x20\x00\x00\x06" + KEY_A),
        (PASS_THROUGH, b"\x1b" + KEY_A[:4]),
    ):
        shown = len(lines)
        try:
            rig.reader.command(code, data)
        except CardError:
            pass
        assert any("**" in text for _, text in lines[shown:])
    assert_hidden(lines, KEY_A, KEY_B)
