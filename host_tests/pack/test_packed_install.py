"""`make flash PACK=1`, with real mpremote on real MicroPython."""

import subprocess

import pytest
from pty_board import PtyBoard
from test_board_install import board, drive, invoke_flash  # noqa: F401 (fixtures)
from wired_boards import READ_WRITE_OUTPUT, SHIM_PATH, run_main

from cardwire_dev import ROOT, interpreters

WHERE = "import cardwire; print(cardwire.__file__)"


def driver_entries(root):
    return {file.name for file in (root / "lib").iterdir() if file.stem == "cardwire"}


def flash(board, tmp_path, **settings):  # noqa: F811
    return invoke_flash(board="pico", port=board.port, output=tmp_path / "pack", **settings)


def test_each_way_of_installing_replaces_the_other(board, tmp_path):  # noqa: F811
    for packed, entry in ((0, "cardwire"), (1, "cardwire.mpy"), (0, "cardwire")):
        assert flash(board, tmp_path, pack=packed).exit_code == 0
        assert driver_entries(board.root) == {entry}
        assert READ_WRITE_OUTPUT.search(board.mpremote("exec", run_main("pico", "zsn603")))
    assert "no ROMFS" in flash(board, tmp_path, pack=1, romfs=1).output
    assert driver_entries(board.root) == {"cardwire"}


def test_make_packs_and_flashes(board):  # noqa: F811
    # --assume-old: this test must not reinstall the environment that it runs in.
    make = ["make", "--assume-old=.venv/installed", "BOARD=pico", "READER=jmy602a", "BUS=i2c"]
    subprocess.run([*make, "pack", "PROGRAM=examples/read_write.py"], cwd=ROOT, check=True)
    packed = (ROOT / "build/pack/cardwire.mpy").read_bytes()
    settings = [f"PORT={board.port}", "PACK=1"]
    subprocess.run([*make, "flash", *settings], cwd=ROOT, check=True, timeout=120)
    assert (board.root / "lib/cardwire.mpy").read_bytes() == packed
    assert READ_WRITE_OUTPUT.search(board.mpremote("exec", run_main("pico", "jmy602a", "i2c")))


def test_circuitpython_gets_the_merged_source(drive, tmp_path):  # noqa: F811
    assert invoke_flash(drive=drive).exit_code == 0
    assert invoke_flash(drive=drive, pack=1, output=tmp_path / "pack").exit_code == 0
    assert driver_entries(drive) == {"cardwire.py"}
    script = run_main("pico_circuitpython", "zsn603", main="code.py")
    result = interpreters.run_cpython(script, path=[drive / "lib", *SHIM_PATH], cwd=drive)
    assert READ_WRITE_OUTPUT.search(result.output), result.output
    assert invoke_flash(drive=drive).exit_code == 0
    assert driver_entries(drive) == {"cardwire"}
    assert not (drive / "lib/cardwire_parts").exists()


@pytest.fixture
def board_with_romfs(tmp_path):
    if not interpreters.unix_port():
        pytest.skip("mpremote needs the unix port of MicroPython, and there is none here")
    (tmp_path / "flash").mkdir()
    board = PtyBoard(tmp_path / "flash", SHIM_PATH, SHIM_PATH[0] / "with_romfs.py")  # noqa: F811
    yield board
    board.close()


@pytest.mark.exhaustive
def test_the_romfs_is_offered_used_and_cleared_again(board_with_romfs, tmp_path):
    assert "add --romfs" in flash(board_with_romfs, tmp_path, pack=1).output
    assert flash(board_with_romfs, tmp_path, pack=1, romfs=1).exit_code == 0
    assert driver_entries(board_with_romfs.root) == set()
    assert board_with_romfs.mpremote("exec", WHERE).strip() == "/rom/lib/cardwire.mpy"
    assert READ_WRITE_OUTPUT.search(board_with_romfs.mpremote("exec", run_main("pico", "zsn603")))
    assert flash(board_with_romfs, tmp_path).exit_code == 0
    assert board_with_romfs.mpremote("exec", WHERE).strip().endswith("cardwire/__init__.mpy")


@pytest.mark.parametrize(("name", "romfs"), [("font.bin", 1), ("cardwire.mpy", 0)])
def test_a_romfs_with_the_users_own_files_is_left_alone(board_with_romfs, tmp_path, name, romfs):
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs" / name).write_bytes(b"theirs")
    board_with_romfs.mpremote("romfs", "deploy", tmp_path / "theirs")
    before = (tmp_path / "romfs.bin").read_bytes()
    assert f"would erase {name}" in flash(board_with_romfs, tmp_path, pack=1, romfs=romfs).output
    assert (tmp_path / "romfs.bin").read_bytes() == before
    assert not list(board_with_romfs.root.iterdir())
