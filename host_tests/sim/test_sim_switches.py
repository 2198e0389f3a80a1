"""Both readings of what the manuals leave open."""

import pytest
from sim_host import Host, frame, h

from cardwire_sim import READERS, ClassicCard, CpuCard, PlusCard, Sam, TypeBCard, UltralightCard

DCP, M522, Z500, ZSN, JMY = READERS[:5]
UID = "14181CEB"
KEY = "FF" * 6
FAILED, BAD_ARGUMENT = 0x18, 0x17
CONFIGURE, FIELD_OFF, RESTART_FIELD = (0x0142, ""), (0x024C, "00"), (0x024C, "06")
ACTIVATE, RATS = (0x024D, "00 52"), (0x0645, "00")

both_ways = pytest.mark.parametrize("turned", [False, True])


def works(host, step):
    return isinstance(host.ask(*step), bytes)


def boot(host):
    host.power_cycle()
    host.wait()


@both_ways
@pytest.mark.parametrize("kind", [0x0200, 0x0600])
@pytest.mark.parametrize(
    "steps",
    [
        [(0x4D, "00 52")],
        [(0x41, "52"), (0x43, "93 88010203"), (0x43, "95 04050607")],
    ],
)
def test_activation_sends_rats(turned, kind, steps):
    host = Host(ZSN, CpuCard(h("01020304050607")), activation_sends_rats=turned)
    host.do(*[(kind | code, data) for code, data in steps])
    assert works(host, RATS) != (turned and kind == 0x0200)
    assert host.ask(0x0648, "00FF0000") == h("6D00")


def test_automatic_rats_leaves_the_mifare_commands_working():
    for card in (PlusCard(h(UID), level=3), ClassicCard(sak=0x28), ClassicCard()):
        host = Host(ZSN, card, activation_sends_rats=True)
        host.do(ACTIVATE)
        if card.sak == 0x20:
            assert host.ask(*RATS) == FAILED
        assert host.do((0x0246, "60" + UID + KEY + "04"), (0x0247, "04")) == bytes(16)


@pytest.mark.parametrize("bus", ["uart", "i2c"])
def test_status_high_first(bus):
    host = Host(ZSN, bus=bus, status_high_first=True)
    assert host.send(frame(ZSN, 0x024D, h("0052"))) == h("B3 00 00 02 0018 0000 32FF")
    if bus == "i2c":
        assert host.window(0x101, 1) == b"\x18"


@both_ways
@pytest.mark.parametrize("off", [FIELD_OFF, (0x0143, "")])
def test_configure_may_not_raise_the_field(turned, off):
    host = Host(ZSN, ClassicCard(), configure_raises_field=not turned)
    host.do(ACTIVATE, off, CONFIGURE)
    assert host.module.radio.on != turned
    assert works(host, ACTIVATE) != turned
    host.do(CONFIGURE, ACTIVATE, FIELD_OFF, RESTART_FIELD, ACTIVATE)


@pytest.mark.parametrize(("pause_us", "found"), [(0, False), (3000, True)])
def test_a_card_needs_5_ms_from_the_end_of_a_field_reset(pause_us, found):
    host = Host(ZSN, ClassicCard(), bus="i2c", freq=300000, configure_raises_field=False)
    host.do(ACTIVATE)
    host.start_window(frame(ZSN, 0x024C, b"\x06"))
    while host.irq.value():
        host.wait(100)
    host.read_window()
    host.wait(pause_us)
    assert works(host, ACTIVATE) == found


@pytest.mark.parametrize("request_b", [(0x064E, "08 00"), (0x0650, "08 00 00")])
def test_type_b_needs_register(request_b):
    type_a, type_b, clear = (0x0144, "00"), (0x0144, "04"), (0x0146, "0D 00")
    for steps, found in (
        ([type_b], False),
        ([type_b, clear], True),
        ([clear, type_b, RESTART_FIELD], True),
        ([type_b, (0x0146, "0C 00")], False),
        ([type_b, clear, (0x0146, "0D 07")], False),
        ([clear, CONFIGURE, type_b], False),
        ([type_b, clear, type_a, ACTIVATE, type_b], False),
    ):
        host = Host(ZSN, TypeBCard(), ClassicCard(), type_b_needs_register=True)
        host.do(*steps)
        assert works(host, request_b) == found


def test_page_range_binds_only_the_page_write():
    host = Host(ZSN, UltralightCard(model="ntag216"), page_range=True)
    host.do(ACTIVATE, (0x0249, "0F 01020304"))
    assert [host.ask(0x0249, page + "01020304") for page in ("00", "10")] == [BAD_ARGUMENT] * 2
    host.do((0x0253, "07 A2 E0 0A0B0C0D"), (0x0258, "A2 E1 05060708 01 04"))
    assert host.ask(0x0247, "E0")[:8] == h("0A0B0C0D 05060708")
    assert host.ask(0x0249, "01 01020304") == FAILED  # in range, and the card refuses


@both_ways
def test_configure_resets(turned):
    host = Host(ZSN, ClassicCard(), configure_resets=turned)
    host.do((0x0146, "12 3F"), (0x0149, "02"), (0x014B, "05"), CONFIGURE)
    state = host.ask(0x0147, "12"), host.module.antenna_mode, works(host, ACTIVATE)
    assert state == ((b"\x00", 3, True) if turned else (b"\x3f", 2, False))


def test_other_forms_of_auto_detection():
    host = Host(ZSN, empty_read_fails=True, push_sequence=0x5A)
    host.do((0x024E, "01 03 26 00"))
    assert host.ask(0x024F, "01") == FAILED
    host.field.add(ClassicCard())
    assert host.heard()[:-2] == h("B3 00 5A 02 0000 0900 03 0400 08 04" + UID)


@both_ways
@pytest.mark.parametrize(
    ("reader", "step", "name", "values"),
    [
        (ZSN, (0x0149, "02"), "antenna_mode", (3, 2)),
        (JMY, (0x50, "02"), "sam_reset_rate", (9600, 38400)),
    ],
)
def test_saves_settings(turned, reader, step, name, values):
    host = Host(reader, saves_settings=turned)
    host.do(step, step)
    boot(host)
    assert (getattr(host.module, name), host.flash_writes) == (values[turned], 2 * turned)


@pytest.mark.parametrize(
    ("reader", "saved", "unsaved"),
    [
        (DCP, [], [(0x3001, "03")]),
        (M522, [(0x0145, "60 00" + KEY)], [CONFIGURE]),
        (Z500, [(0x4C, "00 00" + KEY), (0x62, "30 01 AA")], [(0x52, "")]),
        (ZSN, [(0x0148, "00"), (0x014C, "B2"), (0x0163, "00 01 AA")], [(0x014B, "01")]),
        (JMY, [(0x17, "00"), (0x19, "A0"), (0x1A, "01"), (0x1C, "05")], [(0x11, "01")]),
    ],
)
def test_flash_writes_are_counted(reader, saved, unsaved):
    host = Host(reader)
    host.do(*saved, *unsaved)
    boot(host)
    assert host.flash_writes == len(saved)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, bytes(32)),
        ({"readnb": False}, 0xFF),
        ({"readnb": False, "ignores_unknown": True}, None),
    ],
)
def test_readnb(options, expected):
    host = Host(Z500, ClassicCard(), **options)
    host.do((0x52, ""), (0x41, "01"), (0x43, UID), (0x73, "00 01" + KEY))
    assert (host.ask(0x63, "04 02"), host.ask(0x46, "04")) == (expected, bytes(16))


@pytest.mark.parametrize("first", [0, 1])
def test_level_codes(first):
    host = Host(Z500, UltralightCard(), level_codes=(first, first + 1, first + 2))
    host.do((0x52, ""), (0x41, "01"))
    assert host.ask(0x74, "93 00") == 0xFF
    for level, part, sak in ((first, "8804510C", "04"), (first + 1, "7A3B6280", "00")):
        assert host.ask(0x74, "%02X 00" % level) == h(part)
        assert host.ask(0x75, "%02X" % level + part) == h(sak)


@both_ways
def test_detection_lags(turned):
    host = Host(JMY, ClassicCard(), detection_lags=turned)
    for _ in range(2):
        host.ask(0x11, "03", us=50000)
        assert (host.ask(0x20, "00", us=45000) == 0xDF, host.irq.value()) == (turned, turned)
        host.wait(10000)
        assert host.irq.value() == 0


@pytest.mark.parametrize("level", [0, 1])
def test_reset_level_and_boot_time(level):
    host = Host(DCP, reset_level=level, boot_ms=250)
    assert host.reset.value() != level
    host.reset(level)
    assert host.ask(0x3190) is None
    host.reset(not level)
    assert [host.ask(0x3190, us=130000) for _ in range(3)] == [None, None, b""]


def test_prefers_classic():
    host = Host(DCP, ClassicCard(sak=0x28), prefers_classic=True)
    assert host.ask(0x3224, "0000") == h("1A 04" + UID)
    assert host.do((0x0246, "60" + UID + KEY + "04"), (0x0247, "04")) == bytes(16)
    assert Host(DCP, CpuCard(), prefers_classic=True).ask(0x3224, "0000")[0] == 0x0A


@pytest.mark.parametrize("reader", [DCP, ZSN])
def test_failure_status(reader):
    assert Host(reader, failure_status=0x42).ask(0x0247, "04") == 0x42


@both_ways
@pytest.mark.parametrize(
    ("reader", "reset", "code", "slot"),
    [
        (DCP, (0x3222, "0000 10"), 0x3226, "10"),
        (ZSN, (0x0543, ""), 0x0542, ""),
        (JMY, (0x51, ""), 0x53, ""),
    ],
)
def test_fetches_response(turned, reader, reset, code, slot):
    host = Host(reader, fetches_response=turned)
    host.sams[0] = Sam()
    response = host.do(reset, (code, slot + "00A40000023F00"))
    assert (len(response), response[-2:]) == ((0x17 + 2, h("9000")) if turned else (2, h("6117")))


@both_ways
@pytest.mark.parametrize(
    ("reader", "beep"),
    [(DCP, (0x3113, "01F4 01")), (Z500, (0x60, "C6 32 00 01")), (ZSN, (0x014E, "51"))],
)
def test_beep_waits(turned, reader, beep):
    host = Host(reader, beep_waits=not turned)
    assert (host.ask(*beep, us=100000), host.beeps) == (b"" if turned else None, [(500, 1)])


def test_mifare522_may_need_a_selected_card():
    host = Host(M522, ClassicCard(), reselects=False)
    read = (0x0252, "04 01 60" + KEY)
    assert not works(host, read)
    assert host.do((0x0241, "52"), (0x0243, "93" + UID), read) == bytes(16)


@both_ways
def test_a_jmy602a_that_answers_every_request(turned):
    host = Host(JMY, ClassicCard(), answers_every_request=turned)
    assert [works(host, (0x20, "00")) for _ in range(4)] == [True, turned] * 2
    host.do((0x11, "00"), (0x11, "01"), (0x20, "00"), (0x28, ""))
    assert not works(host, (0x20, "01"))  # a halted card still ignores a request for idle ones


@both_ways
def test_a_mifare522_clone_answers_with_sequence_0(turned):
    reply = Host(M522, echoes_sequence=turned).send(h("06 51 42 00 EA 03"))
    assert reply == h("06 51 00 00 A8 03" if turned else "06 01 00 00 F8 03")
