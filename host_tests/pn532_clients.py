"""Other people's PN532 clients, each pointed at one pty that a test serves."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import nfc
import pytest
import serial
from nfc.clf import pn532, transport

from cardwire_dev.bench.subjects import peer_imported
from cardwire_sim import Simulator
from cardwire_sim.pty_server import PtyServer

needs_libnfc = pytest.mark.skipif(
    not (shutil.which("nfc-list") and shutil.which("nfc-mfclassic")),
    reason="libnfc's tools are not installed (Debian's package is libnfc-bin)",
)


def served(*cards, **switches):
    """Return the server of a PN532 with these cards on it, for use in a `with`."""
    sim = Simulator("pn532", port="pyserial", **switches)
    for card in cards:
        sim.field.add(card)
    return PtyServer(sim)


def libnfc(path, *command):
    """Run one of libnfc's tools on the pty at `path` and on no other device. Return its output."""
    environment = {
        "PATH": os.environ["PATH"],
        "LIBNFC_DEVICE": f"pn532_uart:{path}",
        "LIBNFC_AUTO_SCAN": "false",
        "LIBNFC_INTRUSIVE_SCAN": "false",
    }
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@contextmanager
def nfcpy_tag(path):
    """Give the Type A tag that nfcpy finds. On leaving, nfcpy powers the chip down."""
    with nfc.ContactlessFrontend() as frontend:
        # nfcpy's own "tty:" paths do not find a pty.
        frontend.device = pn532.init(transport.TTY(path))
        target = frontend.sense(nfc.clf.RemoteTarget("106A"))
        assert target, "nfcpy found no tag"
        yield nfc.tag.activate(frontend, target)


@contextmanager
def adafruit(path):
    """Give Adafruit's driver, which `make test` unpacks in build/peer."""
    # It asks for more bytes than a reply has, so every poll waits for this timeout.
    with peer_imported() as driver, serial.Serial(path, 115200, timeout=0.1) as port:
        yield driver(port)
