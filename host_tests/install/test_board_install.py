"""Real mpremote installs on real MicroPython, and then the installed example runs."""

import shutil
import subprocess

import pytest
from click.testing import CliRunner
from pty_board import PtyBoard
from wired_boards import READ_WRITE_OUTPUT, SHIM_PATH, run_main

from cardwire_dev import BOARDS, EXAMPLES, ROOT, flash, interpreters
from cardwire_dev.packages import package_path
from cardwire_install.library import SUBPACKAGES
from sampling import one_in, sample

SETUPS = [
    ("pico", "zlg600a-dcp", "uart"),
    ("esp32", "mifare522", "uart"),
    ("esp32_s3", "zlg500b", "rs485"),
    ("esp32_c3", "zsn603", "i2c"),
    ("pico", "jmy602a", "i2c"),
]


@pytest.fixture
def board(tmp_path):
    if not interpreters.unix_port():
        pytest.skip("mpremote needs the unix port of MicroPython, and there is none here")
    (tmp_path / "flash").mkdir()
    board = PtyBoard(tmp_path / "flash", SHIM_PATH)
    yield board
    board.close()


@pytest.fixture
def drive(tmp_path):
    (tmp_path / "CIRCUITPY").mkdir()
    (tmp_path / "CIRCUITPY/boot_out.txt").write_text("Adafruit CircuitPython")
    return tmp_path / "CIRCUITPY"


def installed_readers(root):
    return {
        name for name, folder in SUBPACKAGES.items() if (root / "lib/cardwire" / folder).exists()
    }


def invoke_flash(**settings):
    settings = {"board": "pico_circuitpython", "reader": "zsn603"} | settings
    return CliRunner().invoke(flash.main, [f"--{name}={value}" for name, value in settings.items()])


@pytest.mark.parametrize(
    "package", [None, *sample([sorted(SUBPACKAGES, key=lambda name: name != "zlg600")])]
)
def test_mip_install(board, package):
    board.mpremote("mip", "install", package_path(package).relative_to(ROOT), cwd=ROOT)
    readers = {package} if package else set(SUBPACKAGES)
    siblings = {"mifare522", "zsn603"} if package == "zlg600" else set()
    assert installed_readers(board.root) == readers | siblings

    shutil.copy(EXAMPLES / "read_write.py", board.root / "main.py")
    for reader in readers:
        wiring = (BOARDS / "pico.py").read_text().replace("zsn603", reader)
        (board.root / "lib/cardwire_wiring.py").write_text(wiring)
        assert READ_WRITE_OUTPUT.search(board.mpremote("exec", run_main("pico", reader)))


@pytest.mark.parametrize(("name", "reader", "bus"), one_in(3, SETUPS))
def test_make_flash(board, name, reader, bus):
    (board.root / "main.py").write_text("print('mine')")
    (board.root / "lib/cardwire").mkdir(parents=True)
    (board.root / "lib/cardwire/__init__.py").write_text("raise OSError('an older install')")

    settings = [f"BOARD={name}", f"READER={reader}", f"BUS={bus}", f"PORT={board.port}"]
    # --assume-old: this test must not reinstall the environment that it runs in.
    make = ["make", "--assume-old=.venv/installed", "flash", *settings]
    subprocess.run(make, cwd=ROOT, check=True, timeout=120)

    assert installed_readers(board.root) == {reader}
    assert {file.suffix for file in (board.root / "lib/cardwire").rglob("*.*")} == {".mpy"}
    assert (board.root / "main.py.1").read_text() == "print('mine')"
    assert READ_WRITE_OUTPUT.search(board.mpremote("exec", run_main(name, reader, bus)))


def test_compiled_files_run_on_a_32_bit_micropython(tmp_path):
    assert invoke_flash(board="pico", bus="i2c", folder=tmp_path).exit_code == 0
    script, path = run_main("pico", "zsn603", "i2c"), [tmp_path / "lib", *SHIM_PATH]
    result = interpreters.run(script, path=path, cwd=tmp_path, wasm=True)
    assert READ_WRITE_OUTPUT.search(result.output), result.output


def test_a_circuitpython_drive_gets_source_and_loses_nothing(drive):
    for edit in ("first", "second"):
        (drive / "code.py").write_text(edit)
        assert invoke_flash(drive=drive).exit_code == 0
    assert invoke_flash(drive=drive, reader="jmy602a", bus="i2c").exit_code == 0
    assert [file.read_text() for file in sorted(drive.glob("code.py.*"))] == ["first", "second"]
    assert installed_readers(drive) == {"jmy602a"}

    script = run_main("pico_circuitpython", "jmy602a", "i2c", "code.py")
    result = interpreters.run_cpython(script, path=[drive / "lib", *SHIM_PATH], cwd=drive)
    assert READ_WRITE_OUTPUT.search(result.output), result.output


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_program_arrives_as_utf8_with_its_modules(drive, tmp_path, encoding):
    files = {"mine": "import os, lock  # 门\n", "lock": "from log import add\n", "log": "", "x": ""}
    for name, text in files.items():
        (tmp_path / f"{name}.py").write_text(text, encoding=encoding, newline="\r\n")
    assert invoke_flash(drive=drive, example=tmp_path / "mine.py").exit_code == 0
    assert {file.name for file in drive.glob("*.py")} == {"code.py", "lock.py", "log.py"}
    assert (drive / "code.py").read_bytes() == files["mine"].encode()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"board": "uno"}, "the board must be a .py file or one of: esp32, "),
        ({"board": EXAMPLES / "read_write.py"}, "no other board takes it"),
        ({"reader": ""}, "the reader must be one of: zlg600a-dcp, "),
        ({"reader": "mifare522", "bus": "i2c"}, "the bus must be uart for the mifare522"),
        ({"example": ROOT / "Makefile"}, "Makefile, line "),
        ({"drive": ROOT / "docs"}, "is no CIRCUITPY drive"),
    ],
)
def test_a_wrong_setting_is_named_and_nothing_is_written(drive, settings, message):
    result = invoke_flash(**{"drive": drive} | settings)
    assert result.exit_code == 1
    assert message in result.output
    assert [file.name for file in drive.iterdir()] == ["boot_out.txt"]


def test_a_missing_board_is_an_error(tmp_path):
    result = invoke_flash(board="pico", port=tmp_path / "no-such-port")
    assert result.exit_code == 1
    assert "Check the cable" in result.output
