"""The ports that `cardwire sim pn532` and `sim zlg600` serve, used by several clients."""

import json
import subprocess
from contextlib import contextmanager

import ndef
import pytest
from test_cli_sim import start

from pn532_clients import adafruit, libnfc, needs_libnfc, nfcpy_tag

UID = bytes.fromhex("14181CEB")
BLOCK_4 = b"hello, cardwire!"


@contextmanager
def serving(*arguments):
    with start("sim", *arguments, "--json", stdin=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())["port"]
        finally:
            process.kill()


@pytest.fixture(scope="module")
def classic_port():
    with serving("pn532", "--card", "classic-1k") as port:
        yield port


@needs_libnfc
def test_nfc_list_lists_the_card(classic_port):
    output = " ".join(libnfc(classic_port, "nfc-list").split())
    assert "UID (NFCID1): 14 18 1c eb SAK (SEL_RES): 08" in output


@needs_libnfc
def test_nfc_mfclassic_dumps_the_card(classic_port, tmp_path):
    dump = tmp_path / "card.mfd"
    output = libnfc(classic_port, "nfc-mfclassic", "r", "a", "u", str(dump))
    assert "Done, 64 of 64 blocks read." in output
    assert (dump.read_bytes()[:4], dump.read_bytes()[64:80]) == (UID, BLOCK_4)


def test_adafruit_polls_and_reads(classic_port):
    with adafruit(classic_port) as reader:
        assert reader.read_passive_target() == UID
        assert reader.mifare_classic_authenticate_block(UID, 4, 0x60, b"\xff" * 6)
        assert reader.mifare_classic_read_block(4) == BLOCK_4


def test_nfcpy_and_cardwire_read_what_the_other_wrote(cardwire):
    with serving("pn532", "--card", "ntag213") as port:
        command = ("ndef", "--port", port, "--reader", "pn532")
        assert cardwire(*command, "--uri", "https://example.org/a", "--text", "你好").status == 0
        with nfcpy_tag(port) as tag:
            ours = [ndef.UriRecord("https://example.org/a"), ndef.TextRecord("你好")]
            assert tag.ndef.records == ours
            tag.ndef.records = [ndef.TextRecord("Grüße", "de"), ndef.UriRecord("tel:123")]
        assert cardwire(*command).out == "Text (de)  Grüße\nURI  tel:123\n"


@pytest.mark.parametrize(
    ("options", "baud"),
    [
        (("--long-frames",), 9600),
        pytest.param((), 9600, marks=pytest.mark.exhaustive),
        pytest.param(("--baud", 19200), 19200, marks=pytest.mark.exhaustive),
    ],
)
def test_a_zlg600_is_served_as_it_was_set_up(cardwire, options, baud):
    with serving("zlg600", *options) as port:
        found = cardwire("detect", "--port", port, "--reader", "zlg600", "--json").json
    assert (found["baud"], found["long_frames"]) == (baud, "--long-frames" in options)
