"""What `make flash` puts on a terminal's board, and what it refuses."""

import json
import subprocess
import sys

import pytest
from test_board_install import board, drive, invoke_flash  # noqa: F401 (fixtures)
from wired_boards import SHIM_PATH, connect

from cardwire_dev import BOARDS, EXAMPLES, LIB, ROOT, interpreters
from cardwire_dev.bench.terminals.measuring import weigh
from cardwire_dev.bench.terminals.programs import Program, installed
from cardwire_dev.fleet.terminals import real_mqtt_as
from cardwire_dev.packages import TERMINAL_PACKAGE, terminal_package_text

RUN_MAIN = """
import asyncio
asyncio.run = workbench.clock.run
def end():
    print("relay", workbench.wires[workbench.pins["RELAY"]].level)
    raise SystemExit
workbench.clock.at(1500, end)
exec(open({!r}).read())
"""


def run_board(root, name="pico"):
    is_drive = "circuitpython" in name
    script = connect(name, "zsn603", "uart") + RUN_MAIN.format("code.py" if is_drive else "main.py")
    run = interpreters.run_cpython if is_drive else interpreters.run
    return run(script, path=[root, root / "lib", *SHIM_PATH], cwd=root).output


@pytest.mark.parametrize("pack", [pytest.param(0, marks=pytest.mark.exhaustive), 1])
def test_a_door_is_installed_compiled_with_its_settings_and_no_secret(board, tmp_path, pack):  # noqa: F811
    (tmp_path / "front.txt").write_text("cards = uid")
    (board.root / "settings.txt").write_text("# edited on the board")
    (board.root / "allow.txt").write_text("DEADBEEF")
    options = {"settings": tmp_path / "front.txt", "pack": pack, "output": tmp_path / "pack"}
    assert invoke_flash(board="pico", port=board.port, example="door", **options).exit_code == 0
    assert {file.name for file in board.root.rglob("*.py")} == {"main.py", "cardwire_wiring.py"}
    assert (board.root / "settings.txt.1").read_text() == "# edited on the board"
    assert "admitted DEADBEEF\nrelay 1" in run_board(board.root)


def test_a_packed_door_lacks_what_its_settings_do_not_use_and_says_so(drive, tmp_path):  # noqa: F811
    (tmp_path / "front.txt").write_text("cards = aes")
    options = {"settings": tmp_path / "front.txt", "pack": 1, "output": tmp_path / "pack"}
    assert invoke_flash(drive=drive, example="door", **options).exit_code == 0
    packed = "".join(file.read_text("utf-8") for file in drive.glob("lib/cardwire*_parts/*"))
    assert "class Site" in packed
    for name in ("Classic", "ClassicKeys", "Fleet", "Outbox", "MailboxLink", "Pile", "Recovery"):
        assert f"class {name}:" not in packed and f"class {name}(" not in packed
    (drive / "allow.txt").write_text("DEADBEEF")
    (drive / "classic.txt").write_text("ab" * 16)
    (drive / "settings.txt").write_text("cards = classic")
    output = run_board(drive, "pico_circuitpython")
    assert "packed without classic; if that is spelt right, pack the program again" in output
    assert "relay 0" in output


def test_a_packed_door_leaves_boot_py_the_whole_board_helper(board, tmp_path):  # noqa: F811
    (board.root / "boot.py").write_text("import clock_chip")
    (tmp_path / "front.txt").write_text("cards = uid")
    options = {"settings": tmp_path / "front.txt", "pack": 1, "output": tmp_path / "pack"}
    assert invoke_flash(board="pico", port=board.port, example="door", **options).exit_code == 0
    assert b"open_wifi" in (board.root / "lib/cardwire_board/__init__.mpy").read_bytes()


def test_a_pile_on_circuitpython_counts_with_countio(drive, tmp_path):  # noqa: F811
    assert (
        invoke_flash(drive=drive, example="pile", pack=1, output=tmp_path / "pack").exit_code == 0
    )
    (drive / "settings.txt").write_text("terminal = 1\nprice = 1")
    (drive / "classic.txt").write_text("ab" * 16)
    pulses = """
meter = workbench.wires[workbench.pins["METER"]]
for edge in range(10):
    workbench.clock.at(200 + 60 * edge, lambda level=edge % 2: meter.drive(level))
"""
    (drive / "code.py").write_text(pulses + (drive / "code.py").read_text())
    assert "the meter counts with the relay off" in run_board(drive, "pico_circuitpython")


@pytest.mark.parametrize("example", ["door", pytest.param("pile", marks=pytest.mark.exhaustive)])
def test_the_relay_is_driven_low_before_the_driver_loads(tmp_path, example):
    assert invoke_flash(board="esp32", example=example, folder=tmp_path).exit_code == 0
    for name in ("cardwire", "cardwire_terminal"):  # Loading either would now fail.
        (tmp_path / "lib" / name / "__init__.py").write_text("raise SystemExit")
    script = """
import sys
class machine:
    I2C = UART = None
    class Pin:
        OUT = 1
        def __init__(self, number, mode, value):
            print(number, int(value))
        def value(self, level):
            pass
sys.modules["machine"] = machine
exec(open("main.py").read())
"""
    assert interpreters.run(script, path=[tmp_path / "lib"], cwd=tmp_path).output == "23 0\n"


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ("open_second = 3", {}, "line 1: a door has no setting open_second"),
        ("", {"example": "read_write"}, "one door, pile or desk takes settings"),
        ("wifi = a\nbroker = 127.0.0.1\nname = c", {}, "Add --mqtt-as"),
    ],
)
def test_wrong_settings_are_refused_before_the_board_is_touched(
    tmp_path, settings, options, message
):
    (tmp_path / "front.txt").write_text(settings)
    options = {"example": "door", "settings": tmp_path / "front.txt"} | options
    result = invoke_flash(board="pico", port=tmp_path / "no-such-port", **options)
    assert (result.exit_code, message in result.output) == (1, True)


def test_a_missing_import_is_refused_unless_it_is_optional_or_on_the_board(tmp_path):
    program = tmp_path / "mine.py"
    options = {"board": "pico", "example": program, "folder": tmp_path / "out"}
    program.write_text("import uasyncio, ssd1306\ntry:\n import extra\nexcept ImportError:\n pass")
    assert "mine.py needs ssd1306, which was not found" in invoke_flash(**options).output
    assert not (tmp_path / "out").exists()
    result = invoke_flash(**options, **{"on-board": "ssd1306"})
    assert (result.exit_code, "optional module extra was not found" in result.output) == (0, True)


def test_a_program_that_imports_the_door_of_0_2_0_is_installed_whole_and_runs(tmp_path):
    (tmp_path / "my_mqtt").mkdir()
    (tmp_path / "my_mqtt/__init__.py").write_text("")
    (tmp_path / "front.py").write_text("import door, my_mqtt\ndoor.OPEN_MS = 200\ndoor.main()")
    invoke_flash(board="pico", example=tmp_path / "front.py", folder=tmp_path / "out")
    (tmp_path / "out/allow.txt").write_text("DEADBEEF")
    assert "admitted DEADBEEF\nrelay 0" in run_board(tmp_path / "out")


def test_the_mip_package_is_current_and_runs(board):  # noqa: F811
    assert TERMINAL_PACKAGE.read_text() == terminal_package_text(), "run `make packages`"
    assert all((ROOT / url).is_file() for _, url in json.loads(terminal_package_text())["urls"])
    board.mpremote("mip", "install", "./terminal.json", "lib/zsn603.json", cwd=ROOT)
    (board.root / "lib/cardwire_wiring.py").write_bytes((BOARDS / "pico.py").read_bytes())
    (board.root / "main.py").write_bytes((EXAMPLES / "door.py").read_bytes())
    (board.root / "allow.txt").write_text("DEADBEEF")
    assert "admitted DEADBEEF\nrelay 1" in run_board(board.root)


def test_a_door_loads_no_network_code_unless_it_is_set_up_for_it():
    script = "import sys, cardwire_terminal.door, cardwire_terminal.pile; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], cwd=LIB, capture_output=True, text=True)
    loaded = {name.removeprefix("cardwire_terminal.") for name in done.stdout.split()}
    assert "door" in loaded
    assert loaded.isdisjoint(
        {"fleet", "mqtt", "ntp", "outbox", "classic_keys", "site_file", "hook"}
    )


@pytest.mark.parametrize(
    ("program", "most_bytes"),
    [
        (Program("door"), 80_500),
        pytest.param(Program("pile"), 97_500, marks=pytest.mark.exhaustive),
        pytest.param(Program("door", "events"), 101_000, marks=pytest.mark.exhaustive),
        pytest.param(Program("door", "all"), 107_600, marks=pytest.mark.exhaustive),
        pytest.param(Program("door", "all", "uid"), 95_000, marks=pytest.mark.exhaustive),
        pytest.param(Program("pile", "all"), 129_000, marks=pytest.mark.exhaustive),
    ],
    ids=str,
)
def test_a_packed_terminal_keeps_to_its_heap(program, most_bytes):
    if program.network and not real_mqtt_as():
        pytest.skip("there is no copy of mqtt_as")
    assert 50_000 < weigh(program, real_mqtt_as()).peak <= most_bytes


@pytest.mark.parametrize(("kind", "most_bytes"), [("door", 61_700), ("pile", 67_500)])
def test_the_code_of_a_networked_terminal_still_fits_a_plain_esp32(kind, most_bytes):
    """This code is loaded into the heap, of which such a board has little to spare."""
    settings = "wifi = a\nbroker = b\ntime_server = c\nname = d\nremote_list = e\n"
    settings += "home_assistant = yes\n" + "daylight_saving = eu\n" * (kind == "door")
    with installed(Program(kind, reader="pn532"), settings) as lib:
        size = sum(
            (lib / f"{name}.mpy").stat().st_size for name in ("cardwire", "cardwire_terminal")
        )
    assert most_bytes - 3000 < size <= most_bytes
