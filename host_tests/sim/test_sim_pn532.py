"""The PN532. The frames in full, and the layouts, are those of libnfc and nfcpy."""

import pytest
from sim_host import ACK, ERROR_FRAME, WAKE_UP, Host, frame, h, unwrap

from cardwire_sim import Application, ClassicCard, CpuCard, TypeBCard, UltralightCard

UID, TAG_UID = "12345678", "04510C7A3B6280"
NACK = h("00 00 FF FF 00 00")
VERSION, VERSION_REPLY = h("00 00 FF 02 FE D4 02 2A 00"), h("00 00 FF 06 FA D5 03 32010607 E8 00")
POLL_FRAME = h("00 00 FF 04 FC D4 4A 01 00 E1 00")
FOUND = h("00 00 FF 0C F4 D5 4B 01 01 00 04 08 04 12 34 56 78 BA 00")
POLL, TWO_TRIES = (0x4A, "01 00"), (0x32, "05 00 01 01")
LOG_IN = (0x40, "01 60 04" + "FF" * 6 + UID)
NO_CARD = b"\x00"
ADDRESS = 0x24
TIMEOUT, CRC_ERROR, WRONG_CONTEXT = 0x01, 0x02, 0x27

both_ways = pytest.mark.parametrize("turned", [False, True])
both_buses = pytest.mark.parametrize("bus", ["uart", "i2c"])


def chip(*cards, **options):
    host = Host("pn532", *cards, **options)
    host.do(TWO_TRIES)
    return host


def classic():
    return ClassicCard(h(UID))


def answers(host):
    return host.send(VERSION) == ACK + VERSION_REPLY


@both_buses
def test_example_frames(bus):
    host = chip(bus=bus)
    assert host.send(h("00 00 FF 03 FD D4 14 01 17 00")) == ACK + h("00 00 FF 02 FE D5 15 16 00")
    assert answers(host)
    assert host.send(POLL_FRAME) == ACK + h("00 00 FF 03 FD D5 4B 00 E0 00")
    host.field.add(classic())
    assert host.send(POLL_FRAME) == ACK + FOUND
    host.do(LOG_IN)
    block = host.send(h("00 00 FF 05 FB D4 40 01 30 04 B7 00"))
    assert block == ACK + h("00 00 FF 13 ED D5 41 00") + bytes(16) + h("EA 00")
    wrong_key = frame("pn532", 0x40, h("01 60 04" + "00" * 6 + UID))
    assert host.send(wrong_key) == ACK + h("00 00 FF 03 FD D5 41 14 D6 00")
    assert host.send(frame("pn532", 0x7E)) == ACK + h("00 00 FF 01 FF 7F 81 00")
    assert host.ask(0x4A, "03 00") == ERROR_FRAME
    assert host.send(VERSION[:-2] + h("2B 00")) == b""


@both_buses
def test_extended_frames(bus):
    host = chip(bus=bus, port="pyserial" if bus == "uart" else "soft")
    reply = host.send(h("00 00 FF FF FF 01 09 F6 D4 00") + bytes(263) + h("2C 00"))
    assert reply == ACK + h("00 00 FF FF FF 01 09 F6 D5 01") + bytes(263) + h("2A 00")
    assert host.ask(0x00, "00" * 264) is None


@both_ways
def test_it_sleeps_until_normal_mode_is_set(turned):
    host = Host("pn532", greet=False, wake_needs_55=turned)
    assert not answers(host) and not answers(host)
    assert bool(host.send(bytes(10) + VERSION)) != turned
    assert host.send(WAKE_UP + VERSION, 5000) == ACK + VERSION_REPLY and not answers(host)
    host.greet()
    assert answers(host)
    host.power_cycle()
    host.wait()
    assert not answers(host)
    assert answers(Host("pn532", greet=False, starts_asleep=False))


@pytest.mark.parametrize(("sources", "wakes"), [("10", True), ("A0", False)])
def test_power_down(sources, wakes):
    host = chip(classic())
    host.do(POLL, (0x16, sources))
    assert host.module.asleep and not host.module.radio.on
    assert bool(host.send(WAKE_UP + VERSION)) == wakes
    host.reset(0)
    host.reset(1)
    host.wait()
    host.greet()
    assert answers(host)


@both_ways
def test_i2c_wakes_on_its_address(turned):
    host = Host("pn532", bus="i2c", refuses_address=turned)
    assert host.wires.start(ADDRESS, False) != turned
    host.wait()
    host.bus.writeto(ADDRESS, POLL_FRAME)
    host.wait()
    assert host.read_pn532() == ACK and host.wires.start(ADDRESS, True) != turned


def test_i2c_ready_byte_and_irq():
    host = chip(bus="i2c")
    host.bus.writeto(ADDRESS, VERSION)
    assert (host.irq(), host.bus.readfrom(ADDRESS, 1)) == (1, b"\x00")
    host.wait(500)
    assert (host.irq(), host.bus.readfrom(ADDRESS, 1)) == (0, b"\x01")
    assert host.bus.readfrom(ADDRESS, 7) == b"\x01" + ACK
    host.wait()
    assert (host.irq(), host.bus.readfrom(ADDRESS, 6)) == (0, b"\x01" + VERSION_REPLY[:5])
    assert (host.irq(), host.read_pn532()) == (1, b"")
    assert host.send(NACK) == VERSION_REPLY
    host.do((0x14, "01 00 00"))
    host.bus.writeto(ADDRESS, VERSION)
    host.wait()
    assert (host.irq(), host.read_pn532()) == (1, ACK)


@both_buses
@pytest.mark.parametrize("aborted", [False, True])
def test_a_poll_goes_on_for_ever_unless_aborted(bus, aborted):
    host = Host("pn532", bus=bus)
    assert host.send(POLL_FRAME) == ACK
    if aborted:
        assert host.send(ACK) == b""
    host.field.add(classic())
    host.wait()
    assert (host.heard() if bus == "uart" else host.read_pn532()) == (b"" if aborted else FOUND)


@both_ways
def test_a_new_command_replaces_a_running_one(turned):
    host = Host("pn532", command_aborts=turned)
    host.send(POLL_FRAME)
    assert answers(host) == turned


def test_without_retries_every_second_poll_misses_a_resting_card():
    host = chip(classic())
    assert NO_CARD not in [host.ask(*POLL) for _ in range(3)]
    host.do((0x32, "05 00 01 00"))
    assert [host.ask(*POLL) == NO_CARD for _ in range(4)] == [True, False] * 2


@both_buses
def test_faults(bus):
    host = chip(bus=bus)
    for fault, arguments, heard, runs in (
        (host.faults.lose_request, (), b"", 0),
        (host.faults.damage_request, (), b"", 0),
        (host.faults.lose_reply, (), b"", 1),
        (host.faults.lose_ack, (), VERSION_REPLY, 1),
        (host.faults.truncate, (0,), ACK, 1),
        (host.faults.flip, (7,), ACK + VERSION_REPLY.replace(b"\x32", b"\x33"), 1),
    ):
        count = len(host.commands)
        fault(*arguments, when="info")
        assert (host.send(VERSION), len(host.commands) - count) == (heard, runs)
    assert host.send(NACK) == VERSION_REPLY


def test_slowness_and_damage_to_the_ack():
    host = chip(damages_ack=True, ack_ms=14)
    host.faults.drop(2)
    assert host.send(VERSION, 14000) == b""
    assert host.heard() == h("00 00 00 FF 00") + VERSION_REPLY
    host.faults.slow(100)
    assert host.send(VERSION, 50000) == ACK and host.send(ACK) == VERSION_REPLY


@both_ways
def test_the_postamble_can_stand_in_for_a_lost_zero(turned):
    host = chip(needs_postamble=turned)
    echo = frame("pn532", 0x00, h("00 00 07"))
    reply = host.send(echo[:8] + echo[9:])
    assert reply == b"" if turned else unwrap("pn532", 0, reply) == h("00 07 25")


@both_ways
def test_baud_change(turned):
    host = chip(keeps_baud=turned)
    host.do((0x10, "07"))
    assert answers(host)  # without the host's ACK nothing changes
    host.do((0x10, "07"))
    host.send(ACK)
    host.bus.init(baudrate=921600)
    assert answers(host)
    host.power_cycle()
    host.wait()
    host.bus.init(baudrate=921600 if turned else 115200)
    host.send(b"\x55" + bytes(100) + frame("pn532", 0x14, b"\x01"))
    assert answers(host)


@both_ways
def test_selecting_by_uid(turned):
    host = chip(classic(), UltralightCard(h(TAG_UID)), uid_wakes_halted=turned)
    assert host.ask(0x4A, "01 00" + TAG_UID) == NO_CARD
    assert host.ask(0x4A, "01 00 88" + TAG_UID).endswith(h("00 07" + TAG_UID))
    assert host.do((0x4A, "01 00" + UID), (0x44, "01")) == b""
    assert host.ask(0x4A, "01 00" + UID).endswith(h(UID)) == turned


def test_two_cards_at_once():
    host = chip(classic(), CpuCard())
    listed = host.ask(0x4A, "02 00")
    assert listed == h("02 01 0004 08 04" + UID + "02 0004 20 04 5A3C9107 067781028000")
    for _ in range(2):
        assert host.do(LOG_IN, (0x40, "01 30 04")) == bytes(16)
        assert host.ask(0x40, "02 00FF0000") == h("6D00")
    host = chip(classic())
    assert host.ask(0x4A, "02 00") == FOUND[7:-2] and host.do(LOG_IN) == b""


@both_ways
def test_the_rats_flag(turned):
    host = chip(CpuCard(), rats_at_power_up=turned)
    assert host.ask(*POLL).endswith(h("067781028000")) == turned
    host.do((0x32, "01 00"), (0x12, "00" if turned else "10"))
    assert host.ask(*POLL).endswith(h("067781028000")) != turned


def test_type_b():
    host = chip(TypeBCard())
    assert host.ask(*POLL) == NO_CARD
    assert host.ask(0x4A, "01 03 00") == h("01 01 50 70053407 00000000 0081C1 01 00")
    assert host.do((0x44, "01"), (0x54, "01"), (0x40, "01 00FF0000")) == h("6D00")


@both_ways
def test_deselect_release_and_select(turned):
    host = chip(classic(), select_after_release=turned, reselects=turned)
    host.do(POLL, (0x44, "00"), (0x54, "01"), LOG_IN)
    host.field.clear()
    assert host.ask(0x54, "01") == (TIMEOUT if turned else b"")
    host.field.add(classic())
    host.do(POLL, (0x52, "01"))
    assert host.ask(*POLL) == NO_CARD  # the card is halted
    host.do((0x32, "01 00"), POLL, (0x52, "00"))
    assert host.ask(0x54, "01") == (b"" if turned else WRONG_CONTEXT)


def test_only_the_transfer_changes_a_value():
    card = classic()
    card.set_value(5, 10)
    host = chip(card)
    host.do(POLL, LOG_IN, (0x40, "01 A0 04" + "AB" * 16), (0x40, "01 C0 05 03000000"))
    assert (card.block(4), card.value(5)) == (b"\xab" * 16, 10)
    host.do((0x40, "01 B0 05"))
    assert card.value(5) == 7
    names = [command.name for command in host.commands[-5:]]
    assert names == ["activate", "authenticate", "write", "prepare_value", "value"]
    assert host.ask(0x40, "01 30 08") == 0x13


@both_ways
def test_a_card_that_has_left(turned):
    host = chip(classic(), absent_card_times_out=turned)
    host.do(POLL, LOG_IN)
    host.faults.pull_card(8)
    assert host.send(frame("pn532", 0x40, h("01 A0 04" + "AB" * 16)), 51200) == ACK
    assert unwrap("pn532", 0x40, host.heard()) == TIMEOUT
    assert host.ask(*LOG_IN) == (TIMEOUT if turned else 0x14)


def test_raw_frames_and_the_crc_registers():
    card = UltralightCard(model="ntag213")
    host = chip(card)
    assert host.do(POLL, (0x40, "01 A2 05 01020304"), (0x42, "60")) == h("0004040201000F03")
    assert host.ask(0x42, "A2 04 00000000") == CRC_ERROR and card.page(4) == bytes(4)
    assert host.do((0x08, "6303 00"), (0x42, "A2 05 00000000")) == b"\x0a"
    assert host.ask(0x42, "3A 08 0B") == bytes(16) + h("37 49")
    assert host.do((0x08, "6302 00"), (0x06, "6302 6303")) == bytes(2)
    assert (host.ask(0x42, "30 00"), host.ask(0x40, "01 30 00")) == (TIMEOUT, TIMEOUT)
    assert host.ask(0x42, "30 00 02 A8")[:3] == card.uid[:3]
    assert host.ask(0x42, "50 00 57 CD") == TIMEOUT and card.state == "halt"
    assert host.do((0x08, "633D 07"), (0x42, "52")) == h("44 00")
    assert host.do((0x08, "633D 00"), (0x42, "93 20")) == h("88 04 51 0C D1")


@both_ways
def test_who_sets_and_needs_the_crc_registers(turned):
    host = chip(UltralightCard(), poll_sets_crc=turned, exchange_needs_crc=False)
    assert host.do((0x08, "6302 00"), POLL, (0x06, "6302")) == bytes([0x80 * turned])
    assert len(host.ask(0x40, "01 30 00")) == 16


def test_long_apdus_come_and_go_in_parts():
    host = chip(CpuCard(application=Application(lambda apdu: apdu + b"\x90\x00")), port="pyserial")
    host.do(POLL, (0x40, "41" + "80" * 200))
    first = host.send(frame("pn532", 0x40, h("01" + "81" * 100)))
    assert first[len(ACK) : -2] == h("00 00 FF FF FF 01 09 F6 D5 41 40" + "80" * 200 + "81" * 62)
    assert host.ask(0x40, "01") == h("81" * 38 + "9000")
    assert [command.name for command in host.commands[-3:]] == ["apdu_part", "apdu", "apdu_part"]
    assert host.ask(0x40, "01") == WRONG_CONTEXT


@both_ways
def test_a_slow_apdu_and_the_timeout(turned):
    card = CpuCard()
    card.apdu_ms = 200
    host = chip(card, timeout_limits_apdus=turned)
    host.do(POLL)
    assert host.ask(0x40, "01 00FF0000") == (TIMEOUT if turned else h("6D00"))
    assert host.do((0x32, "02 00 0B 0D"), (0x40, "01 00FF0000")) == h("6D00")


def test_cards_need_time_after_the_field_rises():
    host = Host("pn532", classic(), card_power_up_ms=5)
    host.do((0x32, "05 00 01 00"))
    assert [host.ask(*POLL) == NO_CARD for _ in range(2)] == [True, False]
