"""`--port board:`, with real mpremote and the relay on the unix port of MicroPython."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from base64 import b64encode
from contextlib import closing

import pytest
from reader_board import ESP32_CONSOLE_BYTES, ReaderBoard

from cardwire import ZSN603, Wallet, clock
from cardwire_cli.desk import asking
from cardwire_cli.link.board import opening, program, relay
from cardwire_cli.link.ports import BoardChoices
from cardwire_dev import BOARDS, interpreters
from cardwire_dev.fleet.servers import wait_until
from cardwire_install.board_file import BoardFile
from cardwire_install.choices import BUSES
from cardwire_install.connection import Connection
from cardwire_install.targets import BoardFlash
from cardwire_sim import ClassicCard, Ntag424Card, Simulator

pytestmark = pytest.mark.skipif(not interpreters.unix_port(), reason="it needs the unix port")

UID = b"\x03\x04\x0d\x0a"  # Ctrl-C, Ctrl-D and both newlines
SAMPLE = ("zsn603", "i2c")
KEY = bytes.fromhex("A1B2C3D4E5F6")
# Unlike the project's terminals, this leaves its relay on and its watchdog running at Ctrl-C.
PILE = """# from cardwire_terminal.pile import Pile
import machine, time, cardwire_wiring
machine.Pin(cardwire_wiring.RELAY, machine.Pin.OUT, value=1)
machine.WDT(timeout=8000)
while True:
    time.sleep(0.01)
"""


@pytest.fixture
def wire(tmp_path, monkeypatch):
    """Put a board with a reader and a Classic card behind the default port."""
    monkeypatch.chdir(tmp_path)
    boards = []

    def set_up(reader="pn532", bus="uart", board="pico", wiring="", main=None, **switches):
        """`wiring` is added to the board's wiring file. With None, the board has no such file."""
        root = tmp_path / "flash"
        (root / "lib").mkdir(parents=True)
        if wiring is not None:
            text = BoardFile.load(BOARDS / f"{board}.py").text_for(reader, bus)
            (root / "lib/cardwire_wiring.py").write_text(text + wiring)
        boards.append(wired := ReaderBoard(root, reader, bus, board, **switches))
        wired.card = ClassicCard(UID)
        wired.sim.field.add(wired.card)
        if main:
            monkeypatch.setattr(program, "_PROMPT_S", 0.2)
            (root / "main.py").write_text(main)
            wired.power_on()
            wait_until(lambda: wired.chip.watchdog_ms, "the program")
        monkeypatch.setenv("CARDWIRE_PORT", f"board:{wired.port}")
        return wired

    yield set_up
    for board in boards:
        board.close()


def files_of(board):
    return {file: file.read_bytes() for file in board.root.rglob("*") if file.is_file()}


def test_every_byte_passes_both_ways_in_one_piece(wire):
    board = wire(echo=True)
    frame = bytes(range(256)) + bytes(range(26))
    choices = BoardChoices(None, None, None, may_stop=False)
    with opening.open_board(f"board:{board.port}", choices) as port:
        port.bus.baudrate = 115200
        port.bus.write(frame)
        clock.sleep_us(30_000)
        assert port.bus.in_waiting == len(frame)
        port.bus.readinto(echo := bytearray(len(frame)))
    assert echo == frame
    assert list(board.sim.frames) == [("host", frame)]
    assert board.longest_burst < ESP32_CONSOLE_BYTES


def test_a_slow_answer_to_free_card_keeps_the_board(cardwire, wire, monkeypatch):
    board = wire()
    pile, elsewhere = Wallet(7, "pile"), Simulator("zsn603")
    board.sim.field.clear()
    elsewhere.field.add(board.card)
    with elsewhere.clock.install(clock):
        card = ZSN603(elsewhere.bus).wait()
        pile.issue(card, 500, 1)
        pile.lock(card, 2)
    elsewhere.field.clear()
    board.sim.field.add(board.card)
    monkeypatch.setattr(opening, "SILENCE_MS", 1500)
    monkeypatch.setattr(asking, "_read_answer", lambda: time.sleep(2.5) or "y")
    assert cardwire("free-card", "--key", "FF" * 6, "--amount", 120).status == 0
    shown = cardwire("balance", "--key", "FF" * 6, "--json").json
    assert (shown["balance"], shown["locked_by"]) == (380, None)


def test_a_card_is_issued_and_the_flash_is_left_alone(cardwire, wire):
    board = wire()
    board.sim.field.clear()
    board.sim.field.add(Ntag424Card())
    before = files_of(board)
    assert cardwire("new-site", "office.site").status == 0
    assert "issued" in cardwire("issue", "office.site").out
    assert "genuine" in cardwire("verify", "office.site").out
    assert (files_of(board), board.starts) == (before, [])


@pytest.mark.parametrize(
    ("reader", "bus", "switches"),
    [
        ("zlg500b", "rs485", {"handshake": True}),
        ("zlg600", "uart", {}),  # It must hear two bytes with the right gap between them.
    ],
)
def test_the_board_keeps_the_times_that_a_module_needs(cardwire, wire, reader, bus, switches):
    wire(reader, bus, **switches)
    assert cardwire("scan", "--json").json["uid"] == UID.hex().upper()


@pytest.mark.parametrize(
    ("reader", "bus"),
    [
        pytest.param(reader, bus, marks=[pytest.mark.exhaustive] * ((reader, bus) != SAMPLE))
        for reader, buses in BUSES.items()
        for bus in buses
    ],
)
def test_the_check_passes_and_replays(cardwire, wire, reader, bus):
    wire(reader, bus)
    report = cardwire("check", "--write", 6, "--output", "report.json", "--json").json
    results = {step["name"]: step["result"] for step in report["steps"]}
    assert (report["reader"], report["simulated"]) == (reader, True)
    assert results["classic read"] == results["write"] == "passed"
    replayed = cardwire("replay", "report.json")
    assert replayed.status == 0, replayed.err


def test_detect_changes_the_rate_and_finds_another_module_than_the_wired_one(cardwire, wire):
    wire("zsn603", baud=2400, wiring="READER = 'pn532'\n")
    assert cardwire("detect").out.startswith("Found zsn603 at 2400 baud: ZSN603")


def test_the_wired_module_is_asked_first_and_its_reset_pin_is_released(cardwire, wire):
    board = wire("zlg500b", wiring="USE_RESET = True\nTX = 2 + 2\n")
    board.sim.reset.value(1)
    outcome = cardwire("info", "--trace", "--board", "esp32")
    assert outcome.status == 0
    assert "--board is not used" in outcome.err
    assert {line for line in outcome.err.splitlines() if line[0] == "#"} == {
        "# zlg500b at 115200 baud"
    }


def test_a_bare_board_says_what_it_is_and_keeps_its_other_pins(cardwire, wire, monkeypatch):
    board = wire("pn532", "i2c", "esp32", wiring=None)
    usb = type("Usb", (), {"device": board.port, "vid": 1, "pid": 1})
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [usb])
    found = cardwire("detect", "--port", "board:", "--bus", "i2c", "--reader", "pn532").out
    assert found.startswith("Found pn532 on I2C: PN532")
    assert found.endswith("--reader pn532 --bus i2c\n")
    assert (board.chip.levels, board.chip.watchdog_ms) == ({}, None)
    assert "on I2C, give --reader" in cardwire("detect", "--bus", "i2c").error


def test_a_board_file_gives_the_pins_the_reader_and_the_bus(cardwire, wire, tmp_path):
    board = wire("jmy602a", "i2c", wiring=None)
    own = tmp_path / "own.py"
    own.write_text("READER, BUS = 'jmy602a', 'i2c'\nI2C_ID, SDA, SCL = 0, 8, 9\n")
    assert cardwire("scan", "--board", own, "--json").json["uid"] == UID.hex().upper()
    board.sim.hang()
    assert "pull-up resistors" in cardwire("detect", "--board", own).error
    assert "does not set UART_ID, TX, RX" in cardwire("scan", "--board", own, "--bus=uart").error


def test_wrong_options_are_refused_before_the_board_is_touched(cardwire, wire):
    board = wire()
    assert "must be a .py file" in cardwire("scan", "--board", "uno").error
    assert "CircuitPython" in cardwire("scan", "--board", "pico_circuitpython").error
    assert "must be uart" in cardwire("scan", "--reader", "mifare522", "--bus", "i2c").error
    assert "need --port board:" in cardwire("scan", "-p", "sim:pn532", "--stop-program").error
    assert "no board was reached" in cardwire("scan", "-p", "board:missing").error
    assert board.typed == b""


def test_a_running_program_is_not_stopped_unasked(cardwire, wire, monkeypatch):
    board = wire(main=PILE)
    assert "add --stop-program" in cardwire("scan").error
    monkeypatch.setattr(program, "_is_at_a_terminal", lambda: True)
    refused = cardwire("scan", stdin=b"\n")
    assert refused.status == 1
    assert "cuts the car's power" in refused.err
    assert set(board.typed) == {0x02}
    assert (board.is_running, board.chip.levels[board.chip.pins["RELAY"]]) == (True, 1)
    assert UID.hex().upper() in cardwire("scan", stdin=b"y\n").out
    assert board.starts == ["power", "soft reset"]


def test_a_prompt_from_before_the_program_does_not_pass_for_an_idle_board(cardwire, wire):
    board = wire(main=PILE)
    old_output = [b">>> "]

    def deliver_late(data):
        if old_output:
            os.write(board._host, old_output.pop())
        return data

    board.on_the_way = deliver_late
    assert "add --stop-program" in cardwire("scan").error


@pytest.mark.parametrize(
    ("chip", "watchdog_ms", "restart"),
    [("pico", None, "soft reset"), ("esp32", 3_600_000, "hard reset")],
)
def test_a_stopped_pile_is_kept_safe_and_started_after_an_error(
    cardwire, wire, chip, watchdog_ms, restart
):
    board = wire(board=chip, main=PILE)
    seen, relay_pin = [], board.chip.pins["RELAY"]
    board.sim.faults.before(
        lambda: seen.append((board.chip.levels[relay_pin], board.chip.watchdog_ms))
    )
    outcome = cardwire("read", 4, "--key", KEY.hex(), "--stop-program", "--trace")
    assert outcome.status == 1
    assert outcome.err.startswith("Stopped the pile.")
    assert KEY.hex(" ").upper() not in outcome.err
    assert seen == [(0, watchdog_ms)]
    assert (board.chip.feeds > 1) == (chip == "esp32")
    wait_until(lambda: board.starts == ["power", restart], "the restart")


def test_ctrl_c_lets_the_check_mend_the_card_and_starts_the_program(cardwire, wire):
    board = wire(main=PILE)
    before = board.card.block(6)
    main_thread = threading.main_thread().ident
    board.sim.faults.after(lambda: signal.pthread_kill(main_thread, signal.SIGINT), when="write")
    outcome = cardwire("check", "--write", 6, "--stop-program")
    assert outcome.status == 130
    assert board.card.block(6) == before
    assert board.starts == ["power", "soft reset"]


@pytest.mark.parametrize("bus", ["uart", "i2c"])
def test_a_change_whose_reply_is_cut_off_is_unknown_and_not_repeated(cardwire, wire, bus):
    board = wire(bus=bus)
    board.card.set_value(5, 100)
    board.sim.faults.after(board.pull_cable, when="value")
    error = cardwire("value", 5, "--subtract", 30, "--key", "FFFFFFFFFFFF").error
    assert "was lost (its port has gone); check its USB cable" in error
    assert "ask the card whether it took effect" in error
    assert board.card.value(5) == 70


def test_a_damaged_request_is_never_obeyed_or_quoted(cardwire, wire, monkeypatch):
    monkeypatch.setattr(relay, "_PATIENCE_S", 1.5)
    board = wire("zlg500b")
    marks = [b64encode(KEY[start:][:3]) for start in range(3)]
    hits = []

    def damage(data):
        for mark in marks:
            if mark in data:
                hits.append(len(board.sim.frames))
                return data.replace(mark, b"AAAA")
        return data

    board.on_the_way = damage
    error = cardwire("read", 4, "--key", KEY.hex()).error
    assert error.endswith(
        "(it has not answered for 1.5 seconds); check its USB cable and its power\n"
    )
    assert hits == [len(board.sim.frames)]


def test_watch_ends_when_the_cable_is_pulled(cardwire, wire):
    board = wire(main=PILE)
    board.sim.clock.after(1000, board.pull_cable)
    outcome = cardwire("watch", "--stop-program")
    assert (outcome.status, outcome.out.split()[1]) == (1, "arrived")
    assert "could not be started from here" in outcome.err
    assert outcome.err.endswith("check its USB cable and its power\n")


def test_a_board_that_hears_no_more_starts_its_program_by_itself(cardwire, wire, monkeypatch):
    monkeypatch.setattr(opening, "SILENCE_MS", 700)
    board = wire(main=PILE)
    board.sim.faults.before(board.pull_cable)
    assert "was lost" in cardwire("detect", "--stop-program").err
    wait_until(lambda: board.starts == ["power", "hard reset"], "the restart")


def test_other_ports_do_not_load_mpremote():
    script = (
        "import json, sys; from cardwire_cli.main import main; main(['info', '-p', 'sim:pn532']); "
        "print(json.dumps(list(sys.modules)))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    loaded = json.loads(printed.splitlines()[-1])
    assert [name for name in loaded if name.startswith(("mpremote", "cardwire_install"))] == []


@pytest.mark.parametrize(("name", "watchdog_ms"), [("pico", None), ("esp32", 3_600_000)])
def test_the_old_programs_watchdog_cannot_cut_an_installation_short(wire, name, watchdog_ms):
    board = wire(board=name, main=PILE)
    with closing(Connection(board.port)) as connection:
        BoardFlash(connection).hold_watchdog(is_reset_later=True)
    assert board.chip.watchdog_ms == watchdog_ms
