"""Finding cards."""

from cardwire import CardGone, Classic, NoReply, Unsupported
from cardwire_sim import Application, ClassicCard, CpuCard, UltralightCard
from rig import OTHER_UID, UID, only

LONG_UID = b"\x04\x10\x56\x01\x74\x48\x03"


def check_constructor_is_silent(rig):
    assert rig.sim.frames == []
    assert rig.clock.now_us == 0


def check_empty_field_takes_one_exchange(rig):
    assert rig.poll() is None
    before = len(rig.sim.commands)
    assert rig.poll() is None
    assert len(rig.sim.commands) == before + 1


def check_resting_card_is_seen_on_every_poll(rig):
    assert rig.poll() is None
    plastic, card = rig.tap()
    assert type(card.uid) is bytes
    assert [rig.poll().uid for _ in range(4)] == [UID] * 4
    rig.field.remove(plastic)
    assert rig.poll() is None


def check_uids_come_whole(rig):
    for uid in (b"\x00\x01\x02\x03", LONG_UID, bytes(range(1, 11)), b"\x04\1\2\x88\3\4\5"):
        rig.field.clear()
        assert rig.tap(ClassicCard(uid))[1].uid == uid


def check_kinds(rig):
    told = rig.name != "zlg600a-dcp"
    for size, kind, atqa, sak in (
        (320, "classic-mini", 0x0004, 0x09),
        (1024, "classic-1k", 0x0004, 0x08),
        (4096, "classic-4k", 0x0002, 0x18),
    ):
        rig.field.clear()
        card = rig.tap(ClassicCard(UID, size))[1]
        expected = (kind, atqa, sak) if told else ("classic", None, None)
        assert (card.kind, card.atqa, card.sak) == expected
        assert repr(card) == "<Card %s 14181ceb>" % expected[0]
    if told:
        rig.field.clear()
        assert rig.tap(UltralightCard(LONG_UID))[1].kind == "ultralight"
        rig.field.clear()
        assert rig.tap(ClassicCard(UID, sak=0x88))[1].kind == "classic-1k"


def check_phone_is_flagged_and_keeps_being_seen(rig):
    assert not rig.tap()[1].random_uid
    rig.field.clear()
    card = rig.tap(CpuCard(b"\x08\x11\x22\x33", Application()))[1]
    assert card.random_uid
    assert card.kind == "iso14443-4"
    assert [rig.poll().uid for _ in range(3)] == [card.uid] * 3


def check_wait(rig):
    assert rig.do(rig.reader.wait(0)) is None
    started = rig.now_ms
    assert rig.do(rig.reader.wait(200)) is None
    assert 200 <= rig.now_ms - started < 300
    rig.clock.after(300, lambda: rig.field.add(ClassicCard(UID)))
    assert rig.do(rig.reader.wait()).uid == UID
    rig.raises(ValueError, rig.reader.wait, -1)


def check_silent_reader_is_not_an_empty_field(rig):
    assert rig.poll() is None
    rig.sim.unplug()
    for _ in range(2):
        started = rig.now_ms
        assert "check its power" in str(rig.raises(NoReply, rig.reader.poll))
        assert rig.now_ms - started < 3300
    rig.sim.plug()
    assert rig.tap()[1].uid == UID


def check_module_that_restarted_unseen_finds_cards_again(rig):
    assert rig.poll() is None
    rig.sim.power_cycle()
    rig.clock.advance(100000)
    rig.field.add(ClassicCard(UID))
    assert rig.do(rig.reader.wait(5500)).uid == UID


def check_lost_answer_of_a_card_is_not_an_empty_field(rig):
    for plastic in (ClassicCard(UID), CpuCard(OTHER_UID, Application())):
        rig.field.clear()
        assert rig.poll() is None
        rig.faults.lose_reply()
        assert rig.tap(plastic)[1].uid == plastic.uid


def check_radio_noise_does_not_hide_a_resting_card(rig):
    rig.tap()
    rig.faults.rf_noise()
    assert rig.poll().uid == UID


@only("mifare522|zlg500b")
def check_card_that_leaves_during_anticollision(rig):
    rig.faults.before(rig.field.clear, when="select")
    assert rig.tap()[1] is None


@only("zlg500b")
def check_firmware_without_cascade_refuses_long_uids(rig):
    for silent in (False, True):
        rig.rewire(cascade=False, ignores_unknown=silent)
        rig.field.add(ClassicCard(LONG_UID))
        assert "ZSN603" in str(rig.raises(Unsupported, rig.reader.poll))
        rig.field.clear()
        assert rig.tap()[1].uid == UID


@only("zlg600a-dcp|zsn603|jmy602a|zlg600|pn532")
def check_cascade_tag_is_never_given_as_a_uid(rig):
    """As from a firmware that stops after the first level, whose SAK says that there is more."""
    plastic, radio = ClassicCard(b"\x88\x04\x10\x56"), rig.sim.module.radio
    activate = radio.activate

    def stop_early(*args, **keywords):
        plastic.sak = 0x08
        found = activate(*args, **keywords)
        # The DCP tells no SAK, so there NXP's 04 behind the 88 must give it away.
        plastic.sak = 0x08 if rig.name == "zlg600a-dcp" else 0x04
        return found

    radio.activate = stop_early
    rig.field.add(plastic)
    rig.raises(CardGone, rig.reader.poll)


def check_a_short_uid_may_start_with_88(rig):
    plastic, card = rig.tap(ClassicCard(b"\x88\x77\x66\x55"))
    assert (card.uid, rig.do(Classic(card).read(0))) == (plastic.uid, plastic.block(0))


@only("zlg600a-dcp")
def check_activation_with_an_atr_length(rig):
    rig.rewire(atr_length_byte=True)
    card = rig.tap()[1]
    assert card.uid == UID
    assert rig.do(Classic(card).read(4)) == bytes(16)


@only("zlg600a-dcp|zlg500b|zsn603|pn532")
def check_reset_pin_cures_a_hang(rig):
    rig.connect(reset=rig.sim.reset)
    assert rig.poll() is None
    rig.sim.hang()
    rig.raises(NoReply, rig.reader.poll)
    assert rig.tap()[1].uid == UID


@only("zlg600a-dcp|zlg500b|zsn603|pn532")
def check_reset_pin_that_starts_out_active_is_released(rig):
    level = int(rig.name == "zlg500b")
    if rig.port == "circuitpython":
        rig.sim.reset.value = bool(level)
    else:
        rig.sim.reset.value(level)
    rig.connect(reset=rig.sim.reset)
    assert rig.tap()[1].uid == UID
    assert rig.now_ms < 600


def check_bad_keywords(rig):
    for options in (
        {"timeout_ms": 0},
        {"timeout_ms": 1.5},
        {"retries": -1},
        {"address": 0xB2},
        {"reset": 5},
        {"trace": True},
        {"adress": 0x59},
    ):
        rig.raises(ValueError, rig.connect, **options)
    rig.raises(ValueError, type(rig.blocking), "/dev/ttyUSB0")
