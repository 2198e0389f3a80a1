"""APDUs for contactless cards and SAMs, and the purse against a published purchase."""

from binascii import unhexlify

from cardwire import CardError, CardGone, Iso7816, OutcomeUnknown, Psam, Purse, Unsupported, tlv
from cardwire_sim import Application, CpuCard, Sam, TypeBCard
from rig import OTHER_UID, UID, only
from scenarios.native import activate_b

CAN = "zlg600a-dcp|zsn603|jmy602a|zlg600|pn532"
DIRECTORY = b"1PAY.SYS.DDF01"
CHALLENGE = (0x00, 0x84, 0, 0, b"", 8)
APDUS = ("apdu", "sam_apdu")


def h(text):
    return unhexlify(text.replace(" ", ""))


def tap(rig, handler=None, uid=UID):
    rig.field.clear()
    plastic, card = rig.tap(CpuCard(uid, Application(handler)))
    return plastic, Iso7816(card)


@only("mifare522|zlg500b", "rp2")
def check_modules_without_apdus(rig):
    assert "ZSN603" in str(rig.raises(Unsupported, Iso7816, rig.tap(CpuCard())[1]))
    rig.raises(Unsupported, Iso7816.sam, rig.reader)


@only(CAN)
def check_a_card_and_a_sam(rig):
    plastic, card = tap(rig)
    sessions = [card]
    assert rig.do(card.open()) == h("06 77 81 02 80 00")
    if rig.name == "pn532":
        assert "no SAM slot" in str(rig.raises(Unsupported, Iso7816.sam, rig.reader))
    else:
        rig.sim.sams[0] = Sam()
        sessions.append(Iso7816.sam(rig.reader))
        assert rig.do(sessions[1].open()) == h("3B 69 00 00 57 44 37 51 BA CB 18 18 35")
    for session in sessions:
        assert tlv.find(rig.do(session.select(DIRECTORY)), 0x88) == b"\x01"
        assert len(rig.do(session.send(*CHALLENGE))) == 8
        assert rig.do(session.exchange(h("00 77 00 00"))) == (b"", 0x6D00)
        error = rig.raises(CardError, session.select, b"nothing")
        assert error.status == 0x6A82
        assert "no such file" in str(error)
    assert plastic.application.commands[:2] == [
        h("00A404000E") + DIRECTORY + b"\0",
        h("0084000008"),
    ]


@only(CAN, "rp2")
def check_bad_arguments_send_nothing(rig):
    card = tap(rig)[1]
    sent = len(rig.sim.commands)
    for bad in ((256, 0, 0, 0), (0, True, 0, 0), (0, 0, 0, 0, bytes(256)), (0, 0, 0, 0, b"", 257)):
        rig.raises(ValueError, card.send, *bad)
    for bad in (b"abc", "00A40000", bytes(252 if rig.name == "jmy602a" else 262)):
        rig.raises(ValueError, card.exchange, bad)
    if rig.name != "pn532":
        rig.raises(ValueError, Iso7816.sam, rig.reader, 2)
    rig.raises(ValueError, Iso7816.sam, None)
    assert len(rig.sim.commands) == sent
    rig.field.clear()
    rig.raises(CardError, Iso7816, rig.tap()[1])
    if rig.name != "pn532":
        rig.raises(CardError, Iso7816.sam(rig.reader).open)  # an empty slot


@only(CAN, "rp2")
def check_61xx_and_6cxx(rig):
    script = {
        h("81 10 0000 01 AA"): h("01 6102"),
        h("01 C0 0000 02"): h("6C01"),
        h("01 C0 0000 01"): h("02 6100"),
        h("01 C0 0000 00"): h("03 9000"),
        h("00 20 0000 01 AA 00"): h("6C01"),
        h("00 20 0000 01 AA 01"): h("04 9000"),
        h("00 30 0000"): h("6C05"),
        h("00 30 0000 05"): h("6C05"),
        h("00 40 0000"): h("6107"),
        h("00 C0 0000 07"): h("6107"),
    }
    card = tap(rig, lambda command: script[command])[1]
    assert rig.do(card.send(0x81, 0x10, 0, 0, b"\xaa")) == h("01 02 03")
    assert rig.do(card.send(0, 0x20, 0, 0, b"\xaa", 256)) == b"\x04"
    assert rig.raises(CardError, card.send, 0, 0x30, 0, 0).status == 0x6C05
    rig.raises(OutcomeUnknown, card.send, 0, 0x40, 0, 0)


@only(CAN, "rp2")
def check_an_apdu_is_sent_once_and_may_be_slow(rig):
    plastic, card = tap(rig)
    plastic.apdu_ms = 750 if getattr(rig.sim.module, "timeout_limits_apdus", False) else 4000
    rig.do(card.send(*CHALLENGE))
    plastic.apdu_ms = 10
    rig.faults.lose_reply(when=APDUS)
    rig.raises(OutcomeUnknown, card.send, *CHALLENGE)
    assert len(plastic.application.commands) == 2
    rig.faults.lose_reply(when=APDUS)
    rig.do(card.select(DIRECTORY))  # which is harmless, and so is repeated
    rig.faults.before(rig.field.clear, when=APDUS)
    rig.raises(OutcomeUnknown, card.send, *CHALLENGE)
    rig.raises(CardGone, card.send, *CHALLENGE)


@only(CAN, "rp2")
def check_a_card_missing_before_the_first_apdu(rig):
    for method, arguments in (("send", CHALLENGE), ("select", (DIRECTORY,))):
        for swap in (False, True):
            card = tap(rig)[1]
            other = CpuCard(OTHER_UID)
            rig.field.clear()
            if swap:
                rig.field.add(other)
            rig.raises(CardGone, getattr(card, method), *arguments)
            assert not other.application.commands


@only(CAN, "rp2")
def check_the_end_of_a_session_is_never_silent(rig):
    plastic, card = tap(rig)
    for intruder in (rig.poll, lambda: rig.do(Iso7816(card._card).select(DIRECTORY))):
        rig.do(card.select(DIRECTORY))
        intruder()
        sent = len(plastic.application.commands)
        for _ in range(2):
            assert "select()" in str(rig.raises(CardError, card.send, *CHALLENGE))
        assert len(plastic.application.commands) == sent
    rig.do(card.open())
    rig.do(card.send(*CHALLENGE))


@only(CAN, "rp2", "-pn532")
def check_only_another_session_ends_a_sams(rig):
    rig.sim.sams[0] = Sam()
    sam = Iso7816.sam(rig.reader)
    rig.do(sam.select(DIRECTORY))
    rig.do(tap(rig)[1].select(DIRECTORY))
    rig.poll()
    rig.do(sam.send(*CHALLENGE))
    rig.do(Iso7816.sam(rig.reader).open())
    rig.raises(CardError, sam.send, *CHALLENGE)


@only(CAN, "rp2")
def check_a_phone_is_not_restarted(rig):
    card = tap(rig, uid=b"\x08\x01\x02\x03")[1]
    sent = len(rig.sim.commands)
    rig.do(card.send(*CHALLENGE))
    names = [command.name for command in rig.sim.commands[sent:]]
    assert [name for name in names if name not in ("rats", "configure_radio")] == ["apdu"]


@only("zsn603|jmy602a|zlg600", "rp2")
def check_a_lost_ats(rig):
    card = tap(rig)[1]
    rig.faults.lose_reply(when="rats")
    assert rig.do(card.open())[0] == 6


@only("zlg600a-dcp|zsn603|zlg600|pn532", "rp2")
def check_type_b(rig):
    found = rig.tap(TypeBCard())[1]
    if not found:  # only the DCP's poll looks for Type B
        found = activate_b(rig)
    card = Iso7816(found)
    assert rig.do(card.open())[:11] == h("70 05 34 07 00 00 00 00 00 81 C1")
    rig.poll()
    assert tlv.find(rig.do(card.select(DIRECTORY)), 0x84) == DIRECTORY
    rig.field.clear()
    rig.field.add(TypeBCard(OTHER_UID))
    rig.raises(CardGone, card.select, DIRECTORY)
    rig.field.clear()
    assert rig.tap()[1].uid == UID


@only(CAN, "rp2", "-pn532")
def check_a_published_purchase_with_its_reply_lost(rig):
    """A recording, so that the purse also runs where the simulator has no 3DES."""
    debit = h("80540100 0F 00000001 20120229135100 F15CAB75 08")
    state = "0000 1800 0000 000000 01 00 11223344 9000"
    to_card = {
        h("00A40400 09 A00000000386980701 00"): "9000",
        h("00B09500 1E"): "00" * 10 + "31000012345678901234" + "00" * 10 + "9000",
        h("80500102 0B 01 00001000 001122334455 0F"): state,
        debit: "B3A0D49C 56988A13 9000",
        h("80500102 0B 01 00000000 001122334455 0F"): state.replace("1800 0000", "0800 0001"),
        h("00B201C4 17"): "0000 000000 00001000 06 001122334455 20120229135100 9000",
        h("805A0006 02 0001 08"): "9406",
        h("805A0006 02 0000 08"): "56988A13 B3A0D49C 9000",
    }
    to_psam = {
        h("00B09600 06"): "001122334455 9000",
        h("80700000 1C 11223344 0000 00001000 06 20120229135100 0100 0012345678901234 08"): (
            "00000001 F15CAB75 9000"
        ),
        h("80720000 04 56988A13"): "9000",
    }
    rig.sim.sams[0] = Sam(Application(lambda command: h(to_psam[command])), protocol=1)
    plastic, card = rig.tap(CpuCard(UID, Application(lambda command: h(to_card[command]))))
    purse, psam, kept = Purse(card), Psam(rig.reader), []
    rig.faults.lose_reply(when=lambda command: command.data.endswith(debit))
    when = (2012, 2, 29, 13, 51, 0, 2, 60)
    first = rig.do(purse.purchase(psam, 0x1000, when, remember=kept.append))
    for receipt in (first, rig.do(purse.finish(psam, kept[0]))):
        assert (receipt.balance, receipt.tac, receipt.verified) == (0x800, h("B3A0D49C"), True)
        assert (receipt.number, receipt.time) == ("31000012345678901234", "20120229135100")
    assert plastic.application.commands.count(debit) == 1
