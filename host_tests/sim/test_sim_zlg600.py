"""The standard ZLG600A and the ZLG522S. The frames in full are from their vendors' hosts."""

import pytest
import serial
from sim_host import Host, frame, h, unwrap

from cardwire_sim import ClassicCard, IdCard, Sam, Simulator
from cardwire_sim.pty_server import PtyServer

UID = "12345678"
VERSION = h("06 01 41 00 B9 03")
INFO = b"ZLG600A V1.00" + bytes(7)
ACTIVATE = (0x024D, "00 52")
ADDRESS = 0x59
UNKNOWN, BAD_LENGTH, BAD_ARGUMENT = 0xF0, 0xEE, 0xF2

both_ways = pytest.mark.parametrize("turned", [False, True])
both_buses = pytest.mark.parametrize("bus", ["uart", "i2c"])


def boot(host):
    host.power_cycle()
    host.wait()


def call(host, gap_us=2000):
    return host.send(b"\x20", gap_us) + host.send(b"\x20")


def answers(host):
    return host.ask(0x0141) == INFO


@both_buses
def test_example_frames(bus):
    card = ClassicCard(h(UID))
    card.set_value(5, 10)
    host = Host("zlg600", card, bus=bus)
    assert host.send(VERSION)[:-2] == h("1A 01 00 14") + INFO
    assert host.send(h("08 06 4D 02 00 52 EC 03")) == h("0E 06 00 08 04 00 08 04 12345678 FF 03")
    assert host.send(h("12 02 46 0C 60 12345678 FFFFFFFFFFFF 04 C9 03")) == h("06 02 00 00 FB 03")
    assert host.send(h("07 12 47 01 04 A8 03"))[:-2] == h("16 12 00 10") + bytes(16)
    host.send(h("0D 02 4A 07 C0 05 01 00 00 00 05 7C 03"))
    host.send(h("07 02 4C 01 00 B7 03"))
    assert (card.value(5), host.module.radio.on) == (9, False)


def test_it_detects_the_rate_after_every_power_on():
    host = Host("zlg600", greet=False)
    for baud in (115200, 19200):
        host.bus.init(baudrate=baud)
        assert not answers(host)
        assert call(host) == b"\x06" and answers(host)
        boot(host)
    host.bus.init(baudrate=4800)
    assert call(host, 4000) == b""


@pytest.mark.parametrize(
    ("gap_us", "switches", "reply"),
    [(200, {}, b""), (11000, {}, b""), (200, {"detect_window_ms": (0, 1)}, b"\x06")],
)
def test_the_two_calls_must_come_within_the_window(gap_us, switches, reply):
    assert call(Host("zlg600", greet=False, host_baud=115200, **switches), gap_us) == reply


def test_it_detects_the_rate_of_a_pty():
    with (
        PtyServer(Simulator("zlg600")) as server,
        serial.Serial(server.path, 115200, timeout=2) as port,
    ):
        port.write(b"\x20\x20")
        assert port.read(1) == b"\x06"
        port.write(VERSION)
        assert port.read(26)[4:-2] == INFO


@both_ways
def test_a_call_once_the_rate_is_set(turned):
    host = Host("zlg600", repeats_detection=turned)
    assert call(host) == b"\x06" * turned and answers(host)


@both_ways
def test_a_saved_mode_needs_no_detection(turned):
    host = Host("zlg600", host_baud=57600, saves_detected_baud=turned)
    assert host.do((0x0155, "02 B4"), (0x0156, "")) == h("02 B4")
    boot(host)
    host.bus.init(baudrate=57600 if turned else 9600)
    host.do((0x0148, "06"))
    boot(host)
    host.bus.init(baudrate=172800)
    assert answers(host) and host.flash_writes == 2


def test_a_saved_mode_shuts_out_the_other_bus():
    assert Host("zlg600", bus="i2c", mode=2).bus.scan() == []
    assert Host("zlg600", bus="i2c", mode=1).bus.scan() == [ADDRESS]
    assert not answers(Host("zlg600", mode=1))


def test_k_saves_the_frame_format_and_answers_in_the_former_one():
    host = Host("zlg600")
    assert host.send(frame("zlg600", 0x014B, b"\x01")) == h("06 01 00 00 F8 03")
    boot(host)
    host.greet()
    assert not answers(host) and host.flash_writes == 1
    assert unwrap("zsn603", 0, host.send(frame("zsn603", 0x0141))) == INFO
    assert host.send(frame("zsn603", 0x014B, b"\x00")) == h("B3 00 00 01 0000 0000 4B FF")
    assert answers(host)


def test_k_on_i2c_gives_no_reply_and_takes_125_ms():
    host = Host("zlg600", bus="i2c")
    host.bus.writeto(ADDRESS, frame("zlg600", 0x014B, b"\x01"))
    host.wait(120000)
    assert not host.wires.start(ADDRESS, True) and host.irq() == 1
    host.wait(5000)
    assert unwrap("zsn603", 0, host.send(frame("zsn603", 0x0141))) == INFO


@pytest.mark.parametrize("busy_byte", [None, 0x00])
@both_ways
def test_i2c_with_and_without_int(busy_byte, turned):
    host = Host("zlg600", bus="i2c", busy_byte=busy_byte, split_reads=turned)
    host.bus.writeto(ADDRESS, VERSION)
    if busy_byte is None:
        with pytest.raises(OSError):
            host.bus.readfrom(ADDRESS, 1)
    else:
        assert host.bus.readfrom(ADDRESS, 1) == b"\x00"
    assert host.irq() == 1
    host.wait()
    assert host.irq() == 0
    assert host.bus.readfrom(ADDRESS, 4) == h("1A 01 00 14") and host.irq() == 1
    assert (host.bus.readfrom(ADDRESS, 20) == INFO) == turned


def test_commands_that_differ_from_the_zsn603():
    host = Host("zlg600", ClassicCard(h(UID)), IdCard(bytes(range(8))))
    host.sams[0] = Sam(baud=38400)
    assert [host.ask(code, "01") for code in (0x014C, 0x014D, 0x014E)] == [UNKNOWN] * 3
    assert (host.ask(0x0543), host.ask(0x0543, "11")) == (BAD_LENGTH, 0xFF)
    for code in (0x0541, 0x0543, 0x0544):
        assert host.ask(code, "13").endswith(host.sams[0].atr)
    assert host.do(ACTIVATE, (0x0245, "60" + UID + "07 04")) == b""
    assert host.ask(0x0245, "60" + UID + "08 04") == BAD_ARGUMENT
    assert host.do((0x0144, "04"), (0x0654, "00")) == bytes(range(8))
    assert (len(host.ask(0x0162, "00 F9")), host.ask(0x0162, "00 FA")) == (249, 0xFF)


@pytest.mark.parametrize(
    ("switches", "result"),
    [({}, UNKNOWN), ({"zsn603_statuses": True}, 0x15), ({"ignores_unknown": True}, None)],
)
def test_the_zlg522s_lacks_commands(switches, result):
    host = Host("zlg600", ClassicCard(), zlg522s=True, **switches)
    assert host.ask(0x0141).startswith(b"ZLG522S") and host.do(ACTIVATE)
    for step in ((0x0148, "00"), (0x014B, "01"), (0x0251, "04"), (0x064D, "00 52")):
        assert host.ask(*step) == result
    assert host.ask(0x0247, "00" * 66) is not None and host.ask(0x0247, "00" * 67) is None


@both_buses
def test_auto_detection_pushes_a_short_frame(bus):
    host = Host("zlg600", bus=bus, push_sequence=3)
    host.do((0x024E, "01 01 52 00"))
    host.field.add(ClassicCard(h(UID)))
    host.wait()
    pushed = host.heard() if bus == "uart" else host.bus.readfrom(ADDRESS, 15)
    assert pushed[:-2] == h("0F 32 00 09 01 0400 08 04" + UID)
