"""Cards whose SAK misleads: the errors point to --treat-as, and it works."""

from pathlib import Path

import pytest
from sample_cards import readers
from sample_dumps import KEY_A, classic, mct, write

from cardwire_sim import READERS, ClassicCard, CpuCard, PlusCard

with_a_sak = readers("mifare522", "zlg600", "pn532", among=READERS[1:])


@with_a_sak
@pytest.mark.parametrize("size", [2048, 4096])
def test_a_larger_card_behind_sak_08_is_dumped_whole(cardwire, bench, reader, size):
    bench(reader, card := ClassicCard(size=size, sak=0x08))
    assert cardwire("dump", "card.bin").status == 0
    assert Path("card.bin").read_bytes() == card.memory


def test_a_1k_that_repeats_itself_is_a_1k(cardwire, bench):
    bench("zsn603", ClassicCard(memory=bytes(ClassicCard().memory) * 2, sak=0x08))
    assert cardwire("dump", "card.bin", "--json").json["kind"] == "Classic 1K"


def test_a_plus_whose_upper_half_stays_shut_gets_a_note(cardwire, bench):
    bench("zsn603", card := PlusCard(level=1))
    for sector in range(17, 32):
        card.set_trailer(sector, bytes.fromhex(KEY_A), key_b=bytes.fromhex(KEY_A))
    assert "--treat-as classic-2k" in cardwire("dump", "a.mct").out
    assert "sectors 17-31" in cardwire("dump", "b.mct", "--treat-as", "classic-2k").last_words
    assert (
        cardwire("dump", "c.mct", "--treat-as", "classic-1k", "--json").json["kind"].endswith("1K")
    )


def test_the_upper_half_of_a_plus_is_read_and_restored(cardwire, bench, tmp_path):
    bench("zsn603", card := PlusCard(level=1))
    rows = classic(256)[:128]
    rows[0], rows[100] = classic()[0], "42" * 16
    for command in (("read", 100), ("restore", write(tmp_path, mct(rows)))):
        assert "--treat-as classic-2k" in cardwire(*command).error
        assert cardwire(*command, "--treat-as", "classic-2k").status == 0
    assert card.block(100) == b"\x42" * 16


@with_a_sak
@pytest.mark.parametrize(
    "command",
    [
        ("read", 4),
        ("read", 4, "--key", "FF" * 6),
        ("write", 4, "--text", "x"),
        ("value", 4, "--set", 1),
        ("dump", "card.nfc"),
        ("restore", "card"),
        ("ndef", "--format"),
    ],
    ids=lambda command: command[0],
)
def test_a_classic_with_sak_00(cardwire, bench, tmp_path, reader, command):
    bench(reader, ClassicCard(sak=0x00))
    write(tmp_path, mct(classic()))
    assert "--treat-as" in cardwire(*command).error
    assert cardwire(*command, "--treat-as", "classic-1k").status == 0


@with_a_sak
def test_ndef_on_the_classic_side_of_sak_28(cardwire, bench, reader):
    bench(reader, card := ClassicCard(sak=0x28))
    assert "--treat-as classic-1k" in cardwire("ndef").error
    assert "--treat-as classic-1k" in cardwire("ndef", "--format").error
    outcome = cardwire("ndef", "--format", "--uri", "tel:1", "--treat-as", "classic-1k")
    assert outcome.out == "URI  tel:1\n"
    assert card.block(4).startswith(b"\x03\x06\xd1\x01\x02U\x051\xfe")


@pytest.mark.parametrize("reader", ["zlg600", "pn532"])
def test_each_command_reaches_its_side_of_sak_28(cardwire, bench, reader):
    bench(reader, card := ClassicCard(sak=0x28))
    assert cardwire("write", 4, "--text", "x").status == 0
    assert "9000" in cardwire("apdu", "0084000004").out
    assert cardwire("value", 5, "--set", 7).out == "7\n"
    assert cardwire("read", 4, "--json").json["blocks"][0]["hex"] == "78" + "00" * 15
    assert cardwire("dump", "card.bin").status == 0
    assert Path("card.bin").read_bytes() == card.memory
    card.set_block(4, bytes(16))
    assert cardwire("restore", "card.bin", "--json").json["written"] == [4]


def test_a_pn532_sends_no_apdu_outside_a_session(cardwire, bench):
    sim = bench("pn532", CpuCard(sak=0x08))
    assert "a ZSN603" in cardwire("apdu", "0084000004", "--treat-as", "iso14443-4").error
    assert sim.commands[-1].name == "activate"


def test_a_cpu_card_whose_sak_does_not_say_so(cardwire, bench):
    bench("zsn603", CpuCard(sak=0x08))
    assert "--treat-as" in cardwire("apdu", "0084000004").error
    assert "9000" in cardwire("apdu", "0084000004", "--treat-as", "iso14443-4").out
