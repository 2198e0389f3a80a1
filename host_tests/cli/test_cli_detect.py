"""Finding a module does no harm, and is not fooled."""

import os
import select
import threading
import time
import tty
from contextlib import contextmanager

import pytest
import serial

import cardwire as driver
from cardwire_cli.link import probing
from cardwire_cli.link.ports import Port
from cardwire_sim import ClassicCard, Clock, Simulator
from cardwire_sim.pty_server import PtyServer
from sampling import sample

# From the manuals.
RATES = {
    "zlg600a-dcp": (9600, 19200, 38400, 57600, 115200),
    "mifare522": (9600,),
    "zlg500b": (57600, 115200),
    "zsn603": (2400, 4800, 9600),
    "jmy602a": (19200, 115200),
    "zlg600": (9600, 19200, 28800, 38400, 57600, 115200, 172800, 230400),
    "pn532": (115200,),
}
ALL_RATES = sorted({rate for rates in RATES.values() for rate in rates})
FIXED = {"mode": 2}  # A ZLG600 that keeps to its saved rate.
KINDS = [(name, FIXED if name == "zlg600" else {}) for name in RATES]
KINDS += [("zlg500b", {"handshake": True}), ("zlg600", {**FIXED, "long_frames": True})]
BY_KIND = [[(name, rate, switches) for rate in RATES[name]] for name, switches in KINDS]
# A PN532 is also put in normal mode and given a limit for its searches. It saves neither.
WAKING = {"pn532": {"configure", "configure_radio"}}


def commands_run_by_every_probe(name, rate, switches):
    sim = Simulator(name, port="pyserial", clock=Clock(jump_ms=4), baud=rate, **switches)
    sim.field.add(ClassicCard())
    with sim.clock.install(driver.clock):
        for host_rate in [None, *ALL_RATES]:
            for setting in probing.candidates(baud=host_rate):
                probing.probe(Port("sim", sim.bus), setting)
    assert not sim.flash_writes
    return {command.name for command in sim.commands} - WAKING.get(name, set())


@pytest.mark.parametrize(("name", "rate", "switches"), sample(BY_KIND))
def test_every_probe_at_every_rate_runs_only_the_version_command(name, rate, switches):
    assert commands_run_by_every_probe(name, rate, switches) == {"info"}
    # No manual promises that a pause clears half a frame, so let the probes run together too.
    assert commands_run_by_every_probe(name, rate, {**switches, "gap_ms": 10**6}) <= {"info"}


def test_without_its_guard_the_dcp_probe_would_be_a_jmy602a_command(monkeypatch):
    monkeypatch.setattr(probing, "_JMY602A_GUARD", b"")
    assert commands_run_by_every_probe("jmy602a", 19200, {}) != {"info"}


@pytest.mark.exhaustive
def test_every_probe_is_harmless_on_a_real_terminal(monkeypatch):
    monkeypatch.setattr(probing, "_TIMEOUT_MS", 20)  # What ran matters here, not the replies.
    sims = [Simulator(name, port="pyserial") for name in RATES]

    def sweep(sim):
        with PtyServer(sim) as server, serial.Serial(server.path, timeout=0) as bus:
            for rate in ALL_RATES:
                for setting in probing.candidates(baud=rate):
                    probing.probe(Port(server.path, bus), setting)

    threads = [threading.Thread(target=sweep, args=(sim,)) for sim in sims]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    ran = [{command.name for command in sim.commands} for sim in sims]
    others = [names - WAKING.get(name, set()) for name, names in zip(RATES, ran, strict=True)]
    assert set().union(*others) == {"info"}


@pytest.mark.parametrize(("name", "rate", "switches"), [one for kind in BY_KIND for one in kind])
def test_each_module_is_found_at_each_rate(cardwire, bench, name, rate, switches):
    sim = bench(name, baud=rate, **switches)
    found = cardwire("detect", "--json").json
    assert (found["reader"], found["baud"]) == (name, rate)
    for manner in ("handshake", "long_frames"):
        assert found[manner] == (manner in switches)
    assert {command.name for command in sim.commands} - WAKING.get(name, set()) == {"info"}


@pytest.mark.parametrize("switches", [{}, {"long_frames": True}, {"zlg522s": True}], ids=str)
def test_a_zlg600_is_found_after_power_on_and_again_later(cardwire, bench, switches):
    bench("zlg600", ClassicCard(), **switches)
    for _ in range(2):  # The second time, it answers the Mifare522's or the ZSN603's probe.
        found = cardwire("detect", "--json").json
        assert (found["reader"], found["long_frames"]) == ("zlg600", "long_frames" in switches)
    options = cardwire("detect").out.partition("search: ")[2].split()
    assert cardwire("read", 4, *options).status == 0


@pytest.mark.parametrize("more", [(), ("--baud", 9600), ("--baud", 9600, "--address", 59)], ids=str)
def test_a_long_framed_zlg600_is_never_used_as_a_zsn603(cardwire, bench, more):
    sim = bench("zlg600", ClassicCard(), long_frames=True, **FIXED)
    for command in ("detect", "scan", "check"):
        error = cardwire(command, "--reader", "zsn603", *more).error
        assert "give --reader zlg600 --long-frames" in error
    assert {command.name for command in sim.commands} == {"info"}


@pytest.mark.parametrize(("name", "switches"), [("zsn603", {}), KINDS[-1]])
def test_a_long_framed_module_of_an_unknown_name_is_told_by_its_mode(
    cardwire, bench, name, switches
):
    sim = bench(name, **switches)
    sim.module.do_info = lambda data: b"READER V2.00"
    assert cardwire("detect", "--json").json["reader"] == name
    assert not sim.flash_writes


@pytest.mark.parametrize("name", ["mifare522", "zsn603"])
def test_a_sibling_is_not_taken_for_a_zlg600(cardwire, bench, name):
    bench(name)
    assert f"give --reader {name}" in cardwire("detect", "--reader", "zlg600").error


def test_a_long_framed_zlg600_is_found_at_its_address(cardwire, bench):
    bench("zlg600", ClassicCard(), long_frames=True, address=0x30)
    assert cardwire("scan", "--address", "30", "--json").json["reader"] == "zlg600"


def test_a_module_is_found_and_used_through_pyserial(cardwire):
    with PtyServer(Simulator("jmy602a", port="pyserial")) as server:
        server.add(ClassicCard(b"\1\2\3\4"))
        assert cardwire("scan", "--port", server.path, "--json").json["uid"] == "01020304"


@contextmanager
def terminal(answer):
    master, slave = os.openpty()
    tty.setraw(slave)
    done = threading.Event()

    def serve():
        while not done.is_set():
            if select.select([master], [], [], 0.01)[0]:
                os.write(master, answer(os.read(master, 100)))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)


def test_an_echo_is_not_a_reader(cardwire, monkeypatch):
    monkeypatch.setattr(probing, "_TIMEOUT_MS", 20)
    monkeypatch.setattr(probing, "_HURRIED_TIMEOUT_MS", 5)
    with terminal(lambda data: data) as path:
        assert "echoes" in cardwire("detect", "--port", path).error


def test_chatter_is_not_a_reader(cardwire):
    with terminal(lambda data: b"$GPGGA\r\n") as path:
        outcome = cardwire("detect", "--port", path, "--reader", "jmy602a")
    assert "no valid reply" in outcome.error


def test_silence_is_quick_and_says_what_to_check(cardwire, bench):
    sim = bench("zsn603")
    sim.unplug()
    assert "TX and RX are crossed" in cardwire("detect").error
    assert sim.clock.now_us < 3_100_000


def test_a_port_in_use_is_named_as_such(cardwire):
    with terminal(lambda data: b"") as path, serial.Serial(path, exclusive=True):
        started = time.monotonic()
        assert "another program" in cardwire("detect", "--port", path).error
        assert time.monotonic() - started < 2


def test_a_port_that_vanishes_is_one_line(cardwire):
    sim = Simulator("zlg600a-dcp", port="pyserial")
    with PtyServer(sim) as server:
        timer = threading.Timer(0.3, server.stop)
        timer.start()
        outcome = cardwire(
            "scan", "--port", server.path, "--reader", "zlg600a-dcp", "--baud", 57600
        )
        timer.join()
    assert outcome.error


def test_the_line_options_reach_the_driver(cardwire, bench):
    assert cardwire("scan", "--port", "sim:zlg500b", "--rs485", "--handshake", "--json").json["uid"]
    bench("zsn603", ClassicCard(), address=0x30)
    assert "no reader answered" in cardwire("scan").error
    assert cardwire("scan", "--address", "30", "--json").json["uid"] == "14181CEB"
