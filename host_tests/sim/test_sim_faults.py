"""Each fault strikes where it is aimed, once."""

import pytest
from sim_host import Host, h

from cardwire_sim import ClassicCard

FIELD_ON, GOOD = h("02 0002 3190 A1 03"), h("02 0002 0000 00 03")
OPEN = [(0x3224, "0000"), (0x0246, "60 14181CEB FFFFFFFFFFFF 04")]


@pytest.mark.parametrize(
    ("fault", "arguments", "heard", "runs"),
    [
        ("lose_request", (), "", 0),
        ("damage_request", (), "15", 0),
        ("lose_reply", (), "", 1),
        ("flip", (-1, 0x80), "02 0002 0000 00 83", 1),
        ("drop", (2,), "02 00 0000 00 03", 1),
        ("duplicate", (2,), "02 000202 0000 00 03", 1),
        ("insert", (1, 0x55), "02 55 0002 0000 00 03", 1),
        ("truncate", (3,), "02 0002", 1),
        ("noise", (b"\xaa\xbb",), "AABB 02 0002 0000 00 03", 1),
    ],
)
def test_exact_faults(fault, arguments, heard, runs):
    host = Host("zlg600a-dcp")
    getattr(host.faults, fault)(*arguments, nth=2, when="field_on")
    host.do((0x3191, ""))
    assert [host.send(FIELD_ON) for _ in range(3)] == [GOOD, h(heard), GOOD]
    assert (len(host.commands), host.faults.pending, host.faults.injected) == (3 + runs, 0, 1)


@pytest.mark.parametrize(("fault", "replies"), [("slow", 1), ("delay", 2)])
def test_late_replies(fault, replies):
    host = Host("zlg600a-dcp")
    getattr(host.faults, fault)(500)
    assert host.send(FIELD_ON, 200000) + host.send(FIELD_ON, 200000) == b""
    assert host.heard() == GOOD * replies


@pytest.mark.parametrize(("moment", "runs"), [("before", 0), ("after", 1)])
def test_a_callback_can_cut_the_controller(moment, runs):
    host = Host("zlg600a-dcp")
    getattr(host.faults, moment)(lambda: 1 // 0, when=lambda command: command.code == 0x3190)
    with pytest.raises(ZeroDivisionError):
        host.send(FIELD_ON)
    assert (len(host.commands), host.heard()) == (runs, GOOD * runs)
    assert host.send(FIELD_ON) == GOOD


@pytest.mark.parametrize("written", [0, 8, 16])
def test_torn_write(written):
    card = ClassicCard()
    host = Host("zlg600a-dcp", card)
    host.faults.pull_card(written, nth=2)
    host.do(*OPEN, (0x0248, "05" + "11" * 16))
    assert host.ask(0x0248, "04" + "11" * 16) == 0x3007
    assert card.block(4) == b"\x11" * written + bytes(16 - written)
    assert (host.field.cards, host.faults.writes) == ([], 2)


def test_rf_noise():
    host = Host("mifare522", ClassicCard())
    host.faults.rf_noise()
    assert [host.ask(0x0241, "52") for _ in range(2)] == [0xFE, h("0400")]


@pytest.mark.parametrize(("reader", "bus"), [("jmy602a", "uart"), ("jmy602a", "i2c")])
def test_random_faults_keep_to_their_rate_and_bound(reader, bus):
    host = Host(reader, bus=bus)
    host.faults.random(seed=1, rate=0.25, kinds=["flip"])
    for _ in range(400):
        host.ask(0x11, "01", us=20000)
    replies = [data for sender, data in host.frames if sender == "reader"]
    wrong = [sum(a != b for a, b in zip(reply, h("02 11 13"))) for reply in replies]
    assert set(wrong) == {0, 1}
    assert 70 < sum(wrong) == host.faults.injected < 130
