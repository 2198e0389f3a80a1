"""Whatever goes wrong, the command says so in one line."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["frobnicate"], "No such command"),
        (["--nonsense"], "No such option"),
        (["decode", "00"], "Missing option '--reader'. Choose from: zlg600a-dcp, mifare522,"),
        (["decode", "--reader", "pn533", "00"], "zsn603"),
        (["decode", "--reader", "zsn603", "--reply-to", "reed", "00"], "read, read_detected"),
        (["decode", "--reader", "zsn603", "--reply-to", "read", "--from", "host"], "contradict"),
        (["decode", "--reader", "zsn603"], "no hex bytes"),
        (["show"], "Missing argument"),
        (["show", "no\nsuch\x1b[2J"], r"no\nsuch\x1b[2J: No such file"),
        (["show", "."], "directory"),
        (["scan"], "give --port"),
        (["scan", "--port", "no-such-port"], "no such port"),
        (["scan", "--port", os.devnull], "not a serial port"),
        (["scan", "--port", "sim:pn533"], "zsn603"),
        (["scan", "--port", "sim:zsn603:visa"], "classic-1k"),
        (["scan", "--port", "sim:zsn603", "--reader", "jmy602a"], "no reader answered"),
        (["scan", "--port", "sim:zsn603", "--reader", "mifare522"], "no reply"),
        (["scan", "--port", "sim:zsn603", "--reader", "zsn603", "--rs485"], "zlg500b"),
        (["scan", "--port", "sim:zsn603", "--reader", "zsn603", "--long-frames"], "zlg600 alone"),
        (["scan", "--port", "sim:pn532", "--reader", "pn532", "--address", "24"], "zlg600 alone"),
        (["scan", "--port", "sim:pn532", "--long-frames"], "long_frames"),
        (["apdu", "--port", "sim:pn532", "--sam", "0", "00A40000"], "no SAM slot"),
        (["scan", "--port", "sim:zsn603", "--address", "B2"], "1 to 127"),
        (["apdu", "--port", "sim:mifare522", "00A40000"], "no APDUs"),
        (["apdu", "--port", "sim:zsn603", "00", "A4", "00", "00"], "quote"),
        (["value", "--port", "sim:zsn603", "5", "--add", "1", "--set", "1"], "only one"),
        (["sim", "mifare522", "--baud", "19200"], "9600"),
        (["sim", "zlg600", "--baud", "172800"], "pseudo-terminal cannot"),
    ],
)
def test_mistakes(cardwire, arguments, words):
    assert words in cardwire(*arguments).error


@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [(KeyError("x"), 1, "internal error"), (KeyboardInterrupt(), 130, "interrupted")],
)
def test_surprises(cardwire, monkeypatch, fault, status, words):
    def fail(path):
        raise fault

    monkeypatch.setattr("cardwire_cli.show.load", fail)
    outcome = cardwire("show", "card")
    assert outcome.status == status
    assert outcome.err.strip().startswith(f"cardwire: {words}")
    assert "\n" not in outcome.err.strip()


def test_no_arguments_gives_the_help(cardwire):
    outcome = cardwire()
    assert outcome.status == 0
    assert "decode" in outcome.out


def test_the_exit_status_reaches_the_shell():
    path = os.pathsep.join(str(ROOT / folder) for folder in ("lib", "tools"))
    done = subprocess.run(
        [sys.executable, "-m", "cardwire_cli", "decode", "--reader", "jmy602a", "02 28 00"],
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 1
    assert done.stderr == "cardwire: wrong checksum: found 00, expected 2A\n"
