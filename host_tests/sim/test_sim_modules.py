"""What each module does beyond the examples in its manual."""

import pytest
from sim_host import Host, frame, h, unwrap

from cardwire_sim import READERS, ClassicCard, CpuCard, Sam, Simulator, TypeBCard, UltralightCard

KEY = "FF" * 6
UID = "14181CEB"
DATA = "00112233445566778899AABBCCDDEEFF"
DCP, M522, Z500, ZSN, JMY, Z600, PN532 = READERS
INFO = {DCP: 0x3111, M522: 0x0141, Z500: 0x4F, ZSN: 0x0141, JMY: 0x10, Z600: 0x0141, PN532: 0x02}
FIND = {
    DCP: (0x3224, "0000"),
    M522: (0x0241, "52"),
    Z500: (0x41, "01"),
    ZSN: (0x024D, "0052"),
    JMY: (0x20, "00"),
    Z600: (0x024D, "0052"),
    PN532: (0x4A, "0100"),
}
CONFIG = (0x52, "")


def answers(host):
    return isinstance(host.ask(INFO[host.reader]), bytes)


@pytest.mark.parametrize("reader", READERS)
def test_every_command_has_a_handler_that_survives_any_data(reader):
    for fill in (0x00, 0x01, 0x60, 0xFF):
        for code, (_, lengths) in Simulator(reader).module.COMMANDS.items():
            for length in {min(lengths), max(lengths)}:
                host = Host(reader, ClassicCard())
                host.ask(*FIND[reader])
                host.send(frame(reader, code, bytes([fill]) * min(length, 48)))
                assert host.commands[-1].code == code


@pytest.mark.parametrize(
    ("reader", "empty"), [(DCP, 0x3005), (M522, 0xFF), (Z500, 1), (ZSN, 0x18), (JMY, 0xDF)]
)
def test_every_second_request_fails(reader, empty):
    host = Host(reader, ClassicCard())
    if reader == Z500:
        host.do(CONFIG)
    assert [host.ask(*FIND[reader]) == empty for _ in range(4)] == [False, True] * 2


@pytest.mark.parametrize("reader", READERS)
def test_a_pause_discards_a_frame(reader):
    host = Host(reader)
    request = frame(reader, INFO[reader])
    for pause_us, heard in ((2000, True), (12000, False)):
        host.bus.write(request[:2])
        host.bus.flush()
        host.wait(pause_us)
        assert bool(host.send(request[2:])) == heard


@pytest.mark.parametrize(
    ("reader", "step", "baud", "saved"),
    [
        (DCP, (0x3001, "04"), 115200, False),
        (ZSN, (0x0148, "09"), 4800, True),
        (JMY, (0x17, "01"), 115200, True),
    ],
)
def test_baud_change(reader, step, baud, saved):
    host = Host(reader)
    host.do(step)
    assert not answers(host)
    host.bus.init(baudrate=baud)
    assert answers(host)
    host.power_cycle()
    host.wait()
    assert answers(host) == saved


@pytest.mark.parametrize(("reader", "code"), [(ZSN, 0x014C), (JMY, 0x19)])
def test_address_changes_once_the_reply_is_read(reader, code):
    host = Host(reader, bus="i2c")
    host.do((code, "B4"))
    assert host.bus.scan() == [0x5A]


@pytest.mark.parametrize(
    ("reader", "write", "read", "address"),
    [(Z500, 0x62, 0x61, "FE"), (ZSN, 0x0163, 0x0162, "FE"), (JMY, 0x16, 0x15, "01FE")],
)
def test_eeprom_survives_a_power_cut(reader, write, read, address):
    host = Host(reader)
    host.do((write, address + "02 ABCD"))
    host.power_cycle()
    host.wait()
    assert host.ask(read, address + "02") == h("ABCD")
    assert isinstance(host.ask(read, address + "03"), int)


@pytest.mark.parametrize(("reader", "active"), [(DCP, 0), (Z500, 1), (ZSN, 0)])
def test_reset_cures_a_hang(reader, active):
    host = Host(reader)
    host.hang()
    assert not answers(host)
    host.reset(active)
    host.reset(not active)
    assert not answers(host)  # it is still booting
    assert answers(host)
    host.unplug()
    assert not answers(host)
    host.plug()
    assert answers(host)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(("size", "sak"), [(2048, 0x08), (1024, 0x00), (1024, 0x28)])
def test_classic_cards_whose_sak_misleads(reader, size, sak):
    card = ClassicCard(size=size, sak=sak)
    last = size // 16 - 2
    card.set_block(last, h(DATA))
    host = Host(reader, card)
    select, identity = {
        DCP: ([FIND[DCP]], "1A 04" + UID),
        M522: ([FIND[M522], (0x0242, "93 00"), (0x0243, "93" + UID)], "%02X" % sak),
        Z500: ([CONFIG, FIND[Z500], (0x42, "00"), (0x43, UID)], "%02X" % sak),
        ZSN: ([FIND[ZSN]], "0400 %02X 04" % sak + UID),
        JMY: ([FIND[JMY]], UID + "0400 %02X" % sak),
        Z600: ([FIND[Z600]], "0400 %02X 04" % sak + UID),
        PN532: ([(0x12, "00"), FIND[PN532]], "01 01 0004 %02X 04" % sak + UID),
    }[reader]

    def read(block):
        if reader == JMY:
            return host.ask(0x21, "00 %02X" % block + KEY)
        if reader == PN532:
            host.ask(0x40, "01 60 %02X" % block + KEY + UID)
            return host.ask(0x40, "01 30 %02X" % block)
        if reader == Z500:
            host.ask(0x73, "00 %02X" % (block // 4) + KEY)
            return host.ask(0x46, "%02X" % block)
        host.ask(0x0246, "60" + UID + KEY + "%02X" % block)
        return host.ask(0x0247, "%02X" % block)

    if (reader, sak) == (DCP, 0x28):  # its activation sends RATS, which ends the emulation
        assert (host.do(*select)[:6], read(last)) == (h("0A 04" + UID), 0x3007)
    else:
        assert (host.do(*select), read(last)) == (h(identity), h(DATA))
        assert isinstance(read(last + 4), int)


@pytest.mark.parametrize("strict", [True, False])
def test_a_read_must_come_between_sectors(strict):
    host = Host(DCP, ClassicCard(), read_between_sectors=strict)
    first, second = [(0x0246, "60" + UID + KEY + block) for block in ("04", "08")]
    host.do(FIND[DCP], first, (0x0248, "04" + DATA), (0x0247, "04"), second, (0x0248, "08" + DATA))
    assert (host.ask(*first) != b"") == strict


@pytest.mark.parametrize(
    ("card", "options", "expected"),
    [
        (ClassicCard(), {}, "1A 04" + UID),
        (ClassicCard(), {"atr_length_byte": True}, "1A 04" + UID + "00"),
        (CpuCard(h(UID), ats=h("0200")), {}, "0A 04" + UID + "02 0200"),
        (TypeBCard(h(UID)), {}, "0B 04" + UID + "0B" + UID + "00000000 0081C1"),
    ],
)
def test_dcp_activation(card, options, expected):
    assert Host(DCP, card, **options).ask(*FIND[DCP]) == h(expected)


def test_dcp_waiting_activation():
    host = Host(DCP)
    assert host.ask(0x3224, "01F4", us=490000) is None
    assert host.heard(50000) == h("02 0002 3006 36 03")
    assert host.ask(0x3224, "FFFF", us=70000000) is None
    host.field.add(ClassicCard())
    assert unwrap(DCP, 0, host.heard()) == h("1A 04" + UID)
    host.field.clear()
    host.ask(0x3224, "FFFF")
    host.do((0x3114, "80"))
    host.field.add(ClassicCard())
    assert (host.heard(), host.leds) == (b"", {"green"})


def test_dcp_beep_and_sams():
    host = Host(DCP)
    assert host.ask(0x3113, "0064 02", us=250000) is None
    assert host.heard() and host.beeps == [(100, 2)]
    host.sams[1] = Sam(atr=h("3B00"))
    assert [host.ask(0x3222, "0000" + slot) for slot in ("00", "10", "12")] == [
        0x1001,
        0x2002,
        0x2003,
    ]
    assert host.ask(0x3222, "0000 11") == h("00 3B00")
    assert host.ask(0x3226, "11 00A40000023F00") == h("6117")
    host.do((0x3223, "11"))
    assert host.ask(0x3226, "11 0084000004") == 0x2004


def test_mifare522_one_step_commands_take_any_card():
    card = ClassicCard()
    host = Host(M522, card)
    assert host.do((0x0257, "04 02 60" + KEY + DATA * 2), (0x0252, "05 01 60" + KEY)) == h(DATA)
    assert host.ask(0x0252, "06 03 60" + KEY) == 0xF2
    assert host.ask(0x0257, "04 03 60" + KEY + DATA * 3) is None
    assert host.send(h("06 51 42 00 EA 03")) == h("06 51 00 00 A8 03")
    assert Host(M522, zlg522s_commands=False).ask(0x0145, "60 00" + KEY) == 0xF0


def test_zlg500b_session():
    card = ClassicCard()
    card.set_trailer(1, key_a=bytes(6), access=h("7F0788"), key_b=h("B0B1B2B3B4B5"))
    card.set_value(5, 100)
    host = Host(Z500, card)
    assert host.ask(*FIND[Z500]) == 1
    assert host.send(h("20 00 52 00 AD 03")) == h("20 00 00 00 FF 03")
    assert host.do(FIND[Z500], (0x42, "00")) == h(UID)
    host.do((0x43, UID), (0x4C, "04 01 B0B1B2B3B4B5"), (0x44, "04 01"), (0x49, "05 0A000000"))
    assert card.value(5) == 100
    host.do((0x4B, "05"), (0x70, "C2 05 00000000 06"), (0x47, "04" + DATA))
    assert (card.value(5), card.value(6)) == (90, 90)
    assert host.ask(0x63, "04 02") == card.block(4) + card.block(5)
    checks = [UID + "04 04" + DATA, UID + "00 04" + DATA, UID + "04 05" + DATA]
    assert [host.ask(0x53, check) for check in checks] == [b"", 1, 2]
    assert host.ask(0x46, "08") == 10


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, h("8804510C")),
        ({"cascade": False}, 0xFF),
        ({"cascade": False, "ignores_unknown": True}, None),
    ],
)
def test_zlg500b_cascade(options, expected):
    host = Host(Z500, UltralightCard(), **options)
    host.do(CONFIG, FIND[Z500])
    assert host.ask(0x74, "93 00") == expected


def test_zlg500b_handshake():
    host = Host(Z500, handshake=True)
    dialogue = [("20", "06"), ("00 52 00 AD 03", "20"), ("06", "00 00 00 FF 03")]
    assert [host.send(h(sent), 20000) for sent, _ in dialogue] == [h(r) for _, r in dialogue]
    assert host.send(h("20 00 52 00 AD 03")) == h("06")
    assert len(host.commands) == 1


def test_zsn_antennas():
    host = Host(ZSN)
    host.antennas[5].add(ClassicCard())
    assert host.ask(*FIND[ZSN]) == 0x18
    assert host.do((0x014B, "05"), FIND[ZSN])[4:] == h(UID)
    assert host.ask(0x014B, "08") == 0x17


def test_zsn_auto_detect_on_a_uart():
    host = Host(ZSN)
    edges = []
    host.irq.irq(lambda pin: edges.append(pin.value()))
    host.do((0x024E, "0F 03 26 00"))
    assert host.ask(0x0250, "05 00000000") is None
    for _ in range(2):
        host.field.add(ClassicCard())
        assert unwrap(ZSN, 0, host.heard()) == h("03 0400 08 04" + UID)
    assert edges == [0, 1, 0, 1]
    assert answers(host)
    host.field.add(ClassicCard())
    assert host.heard() == b""


def test_zsn_window_on_i2c():
    host = Host(ZSN, bus="i2c")
    assert host.window(0x101, 1) == b"\x8a"
    host.start_window(frame(ZSN, 0x024D, h("0052")))
    assert (host.window(0x101, 1), host.irq.value()) == (b"\x8c", 1)
    host.wait()
    assert (host.irq.value(), host.window(0x101, 1), host.irq.value()) == (0, b"\x18", 1)
    host.start_window(b"\xb2" * 10)
    host.wait()
    assert (host.irq.value(), host.window(0x101, 1)) == (1, b"\x16")
    assert host.do((0x024E, "00 03 26 00"), (0x024F, "01")) == b""
    host.field.add(ClassicCard())
    host.wait()
    assert host.irq.value() == 0
    assert host.ask(0x024F, "00") == h("03 0400 08 04" + UID)


def test_jmy_on_i2c_is_busy_and_then_read_once():
    host = Host(JMY, bus="i2c")
    host.bus.writeto(0x50, h("03 20 00 23"))
    with pytest.raises(OSError):
        host.bus.readfrom(0x50, 3)
    host.wait()
    assert host.bus.readfrom(0x50, 1) + host.bus.readfrom(0x50, 2) == h("02 FF FF")
    assert host.send(h("03 20 00 23")) == h("02 DF DD")


@pytest.mark.parametrize("reselects", [False, True])
def test_jmy_reselection(reselects):
    host = Host(JMY, ClassicCard(), reselects=reselects)
    assert host.ask(0x21, "00 04" + KEY) == (bytes(16) if reselects else 0xDE)


def test_jmy_purse_with_a_stored_key():
    card = ClassicCard()
    card.set_trailer(1, access=h("7F0788"), key_b=h("B0B1B2B3B4B5"))
    host = Host(JMY, card)
    host.do((0x2D, "0C B0B1B2B3B4B5"), FIND[JMY], (0x23, "33 04" + KEY + "64000000"))
    host.do((0x25, "33 04" + KEY + "05000000"), (0x26, "33 04" + KEY + "01000000"))
    assert host.do((0x27, "33 04 05" + KEY), (0x24, "33 05" + KEY)) == h("68000000")
    assert host.ask(0x29, "33 01" + KEY)[48:] == h("00" * 6 + "7F078869" + "00" * 6)


def test_jmy_auto_detect_pin_idle_and_multi_card():
    host = Host(JMY, ClassicCard())
    host.do((0x11, "03"))
    assert [host.ask(*FIND[JMY]) for _ in range(2)] == [h(UID + "0400 08")] * 2
    assert host.irq.value() == 0
    host.field.add(ClassicCard(h("00000001")))
    host.wait()
    assert host.irq.value() == 1
    host.do((0x12, "55"))
    assert not host.module.radio.on
    assert host.do(FIND[JMY])[:4] == h(UID)
    host.do((0x1A, "00"), (0x11, "00"), (0x11, "01"))
    assert host.ask(*FIND[JMY]) == 0xDF
    assert host.ask(0x10)[20:] == h("00 00 A0 00 0000 0A")


def test_jmy_sam_rates():
    host = Host(JMY)
    host.sams[0] = sam = Sam(baud=38400)
    assert host.ask(0x51) == 0xAE
    assert host.do((0x50, "02"), (0x51, "")) == sam.atr
    host.do((0x52, "05"))
    assert sam.rate == 57600


@pytest.mark.parametrize(
    "arguments",
    [
        {"reader": "rc522"},
        {"reader": DCP, "bus": "i2c"},
        {"reader": DCP, "port": "soft"},
        {"reader": DCP, "handshake": True},
        {"reader": DCP, "stray": 1},
        {"reader": ZSN, "bus": "i2c", "echo": True},
        {"reader": ZSN, "bus": "i2c", "stray": b"\x00"},
    ],
)
def test_impossible_wiring_is_refused(arguments):
    with pytest.raises(ValueError):
        Simulator(**arguments)
