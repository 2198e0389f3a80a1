"""Clients that were written for the real PN532 run against the simulated one."""

import ndef

from cardwire_sim import ClassicCard, CpuCard, Type4Ndef, TypeBCard, UltralightCard
from pn532_clients import adafruit, libnfc, needs_libnfc, nfcpy_tag, served

UID = bytes.fromhex("12345678")
DATA = b"sixteen bytes..."
HELLO = bytes.fromhex("D1 01 08 54 02") + b"enHello"  # a text record


@needs_libnfc
def test_nfc_list_lists_every_card():
    with served(ClassicCard(UID), CpuCard(), UltralightCard(), TypeBCard()) as server:
        output = " ".join(libnfc(server.path, "nfc-list").split())
    assert "3 ISO14443A passive target(s) found" in output
    assert "UID (NFCID1): 12 34 56 78 SAK (SEL_RES): 08" in output
    assert "UID (NFCID1): 5a 3c 91 07 SAK (SEL_RES): 20 ATS: 77 81 02 80 00" in output
    assert "UID (NFCID1): 04 51 0c 7a 3b 62 80" in output
    assert "1 ISO14443B passive target(s) found" in output
    assert "PUPI: 70 05 34 07" in output


@needs_libnfc
def test_nfc_mfclassic_dumps_a_card(tmp_path):
    card = ClassicCard(UID)
    card.set_block(5, DATA)
    card.set_trailer(1, key_a=bytes.fromhex("D3F7D3F7D3F7"))  # the second key that it guesses
    dump = tmp_path / "card.mfd"
    with served(card) as server:
        output = libnfc(server.path, "nfc-mfclassic", "r", "a", "u", str(dump))
    assert "Done, 64 of 64 blocks read." in output
    dumped = dump.read_bytes()
    for start in range(0, 1024, 64):  # it does not take key B from the card
        assert dumped[start : start + 58] == card.memory[start : start + 58]


def test_nfcpy_reads_and_writes_ndef_on_an_ntag():
    card = UltralightCard(model="ntag213")
    card.memory[16:31] = b"\x03\x0c" + HELLO + b"\xfe"
    with served(card) as server:
        with nfcpy_tag(server.path) as tag:
            assert (tag.product, tag.identifier) == ("NXP NTAG213", card.uid)
            assert tag.ndef.records == [ndef.TextRecord("Hello")]
            tag.ndef.records = [ndef.UriRecord("https://example.org")]
        assert card.memory[16:35] == b"\x03\x10\xd1\x01\x0cU\x04example.org\xfe"
        with nfcpy_tag(server.path) as tag:  # the first client left the chip powered down
            assert tag.ndef.records[0].uri == "https://example.org"


def test_nfcpy_reads_a_type_4_tag():
    card = CpuCard(application=Type4Ndef(HELLO))
    with served(card) as server, nfcpy_tag(server.path) as tag:
        assert tag.ndef.records == [ndef.TextRecord("Hello")]
        assert tag.is_present


def test_adafruit_polls_and_reads():
    card = ClassicCard(UID)
    card.set_block(4, DATA)
    with served() as server, adafruit(server.path) as reader:
        assert reader.read_passive_target(timeout=0.1) is None
        server.add(card)
        assert reader.get_passive_target() == UID  # the chip was still searching
        assert not reader.mifare_classic_authenticate_block(UID, 4, 0x60, bytes(6))
        assert reader.read_passive_target() == UID
        assert reader.mifare_classic_authenticate_block(UID, 4, 0x60, b"\xff" * 6)
        assert reader.mifare_classic_read_block(4) == DATA
