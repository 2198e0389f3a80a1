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

# From the manuals.
RATES = {
    "zlg600a-dcp": (9600, 19200, 38400, 57600, 115200),
    "mifare522": (9600,),
    "zlg500b": (57600, 115200),
    "zsn603": (2400, 4800, 9600),
    "jmy602a": (19200, 115200),
}
ALL_RATES = sorted({rate for rates in RATES.values() for rate in rates})
MODULES = [(name, rate, {}) for name, rates in RATES.items() for rate in rates]
MODULES += [("zlg500b", rate, {"handshake": True}) for rate in RATES["zlg500b"]]


def commands_run_by_every_probe(name, rate, switches):
    sim = Simulator(name, port="pyserial", clock=Clock(jump_ms=4), baud=rate, **switches)
    sim.field.add(ClassicCard())
    with sim.clock.install(driver.clock):
        for host_rate in ALL_RATES:
            for setting in probing.candidates(baud=host_rate):
                probing.probe(Port("sim", sim.bus), setting)
    return {command.name for command in sim.commands}


@pytest.mark.parametrize(("name", "rate", "switches"), MODULES)
def test_every_probe_at_every_rate_runs_only_the_version_command(name, rate, switches):
    assert commands_run_by_every_probe(name, rate, switches) == {"info"}
    # No manual promises that a pause clears half a frame, so let the probes run together too.
    assert commands_run_by_every_probe(name, rate, {**switches, "gap_ms": 10**6}) <= {"info"}


def test_without_its_guard_the_dcp_probe_would_be_a_jmy602a_command(monkeypatch):
    monkeypatch.setattr(probing, "_JMY602A_GUARD", b"")
    assert commands_run_by_every_probe("jmy602a", 19200, {}) != {"info"}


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
    assert {command.name for sim in sims for command in sim.commands} == {"info"}


@pytest.mark.parametrize(("name", "rate", "switches"), MODULES)
def test_each_module_is_found_at_each_rate(cardwire, bench, name, rate, switches):
    sim = bench(name, baud=rate, **switches)
    found = cardwire("detect", "--json").json
    assert (found["reader"], found["baud"], found["handshake"]) == (name, rate, bool(switches))
    assert [command.name for command in sim.commands] == ["info"]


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


def test_an_echo_is_not_a_reader(cardwire):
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
    assert sim.clock.now_us < 2_500_000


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
