"""`cardwire sim` as its own process, and cards made from dumps."""

import json
import os
import subprocess
import sys
import termios
from pathlib import Path

import pytest
from sample_cards import KEYS
from sample_dumps import PASSWORD, classic, eml, mct, ntag213, write

ROOT = Path(__file__).parents[2]


def start(*arguments, **pipes):
    path = os.pathsep.join(str(ROOT / folder) for folder in ("lib", "tools"))
    return subprocess.Popen(
        [sys.executable, "-m", "cardwire_cli", *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": path},
        stdout=subprocess.PIPE,
        text=True,
        **pipes,
    )


def test_cards_come_and_go_from_the_keyboard(cardwire, tmp_path):
    keyboard, terminal = os.openpty()
    settings = termios.tcgetattr(terminal)
    cards = ("--card", write(tmp_path, mct(classic())), "--card", "cpu")
    with start("sim", "zlg600a-dcp", *cards, "--json", stdin=terminal) as process:
        try:
            port = json.loads(process.stdout.readline())["port"]
            scan = ("scan", "--port", port, "--reader", "zlg600a-dcp", "--baud", 57600, "--wait", 0)

            def press(key):
                os.write(keyboard, key)
                return json.loads(process.stdout.readline())["on"]

            assert "11223344" in cardwire(*scan).out
            assert press(b"r") is False
            assert "no card" in cardwire(*scan).error
            assert press(b"2") is True
            assert "iso14443-4" in cardwire(*scan).out
            os.write(keyboard, b"q")
            assert process.wait(10) == 0
        finally:
            process.kill()
    assert termios.tcgetattr(terminal) == settings
    os.close(keyboard)
    os.close(terminal)


def test_a_closed_pipe_is_one_line():
    with start("read", 0, 64, "--port", "sim:zsn603", stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == "cardwire: the output was closed before the end\n"
    assert process.returncode == 1


@pytest.mark.parametrize(
    ("rows", "options"), [(classic(20), KEYS), (ntag213(), ("--password", PASSWORD))]
)
def test_a_dump_can_lie_on_a_simulated_port(cardwire, tmp_path, rows, options):
    port = f"sim:zsn603:{write(tmp_path, eml(rows))}"
    read = cardwire("read", 0, len(rows), "--port", port, *options, "--show-keys", "--json").json
    assert [block["hex"] for block in read["blocks"]] == rows
