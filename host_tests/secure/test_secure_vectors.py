"""The driver against published figures, and against recorded traces where those are at hand."""

from pathlib import Path

import pytest
import replay_traces
from Crypto.Cipher import AES
from Crypto.Hash import CMAC

from cardwire import Site, _aes
from cardwire._core.dialect import Card
from cardwire.desfire import diversify
from cardwire_dev import LIB, TOOLS, interpreters
from secure_rig import SECRETS, UID

HERE = Path(__file__).resolve().parent
VECTORS = HERE.parents[2] / "shared" / "vectors" / "secure-cards.json"
TRACES = replay_traces.load(VECTORS) if VECTORS.exists() else []
h = bytes.fromhex

needs_traces = pytest.mark.skipif(not TRACES, reason="the recorded traces are not here")
needs_unix = pytest.mark.skipif(not interpreters.unix_port(), reason="WebAssembly has no AES")


@needs_traces
@pytest.mark.parametrize("trace", TRACES, ids=[trace["id"] for trace in TRACES])
def test_a_trace_replays_byte_for_byte(trace):
    assert replay_traces.replay(trace) > 0


@needs_traces
@needs_unix
def test_the_traces_replay_on_micropython():
    total = sum(len(replay_traces.exchanges(trace)) for trace in TRACES)
    result = interpreters.run(HERE / "replay_traces.py", VECTORS, path=[LIB, TOOLS, HERE.parent])
    assert result == (f"{total}\n", 0)


def test_cmac_is_pycryptodomes():
    for size in range(70):
        key, data = bytes(range(size, size + 16)), bytes(range(size))
        assert _aes.cmac(key, data) == CMAC.new(key, data, AES).digest()


def test_diversification_gives_nxps_examples():
    master, data = h("00112233445566778899AABBCCDDEEFF"), h("04782E21801D803042F54E585020416275")
    assert diversify(master, data) == h("A8DD63A3B89D54B37CA802473FDA9175")  # AN10922
    master, data = h("F3F9377698707B688EAF84ABE39E3791"), h("04DEADBEEFFEED")
    assert diversify(master, data) == h("0BB408BAFF98B6EE9F2E1585777F6A51")  # AN10957


def test_a_cards_keys_are_as_documented():
    """Issued cards depend on this. Above 16 bytes, AN10922 is a plain CMAC."""
    for number, start in enumerate((0, 16, 0, 32, 0)):
        message = b"\1" + UID + b"cardwire\1" + bytes([number])
        expected = CMAC.new(bytes(range(start, start + 16)), message, AES).digest()
        assert Site(SECRETS).key(Card(UID, 0x0344, 0x20), number) == expected


def test_a_cipher_of_circuitpythons_shape(monkeypatch):
    class Aesio:
        def __init__(self, key, mode):
            assert mode == 1 and type(key) is bytes
            self._cipher = AES.new(key, AES.MODE_ECB)

        def encrypt_into(self, source, target):
            assert len(source) == len(target) == 16
            target[:] = self._cipher.encrypt(source)

        def decrypt_into(self, source, target):
            assert len(source) == len(target) == 16
            target[:] = self._cipher.decrypt(source)

    monkeypatch.setattr(_aes, "aes", Aesio)
    key, iv, data = bytes(range(16)), bytes(range(16, 32)), bytes(range(48))
    secret = AES.new(key, AES.MODE_CBC, iv).encrypt(data)
    assert _aes.cbc(key, data, iv) == secret
    assert _aes.cbc(key, secret, iv, True) == data


_START = """
class Weak:
    urandom = bytes

from cardwire import Ntag424, _aes
from cardwire_sim import Ntag424Card
from rig import Rig

_aes.os = Weak
with Rig("jmy602a/uart/rp2/blocking") as rig:
    plastic, card = rig.tap(Ntag424Card(random=bytes))
    for _ in range(3):
        Ntag424(card).authenticate(0, bytes(16))
        print(plastic.application.commands[-1].hex())
"""


@needs_unix
def test_the_challenge_does_not_repeat_when_every_start_is_alike(tmp_path):
    def start():
        result = interpreters.run(_START, path=[LIB, TOOLS, HERE.parent], cwd=tmp_path)
        assert result.status == 0, result.output
        return result.output.split()

    first = start()
    assert len({*first, *start(), *start()}) == 9
    seed = tmp_path / "cardwire.seed"
    seed.unlink()
    assert start() == first  # so the starts are alike, and the file is what tells them apart
    seed.unlink()
    seed.mkdir()  # which can be neither read nor written
    assert len(set(start())) == 3
