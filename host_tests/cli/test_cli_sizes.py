"""Cards and dumps of the less usual sizes."""

from pathlib import Path

import pytest
from sample_cards import KEYS, keyed_card
from sample_dumps import classic, eml, flipper, mct, ntag213, proxmark, raw, write

from cardwire_cli.dumps import load, save
from cardwire_sim import READERS, ClassicCard, UltralightCard

UNKNOWN = "??" * 16
OLD_PREFIX = ["00040402", "01000F03", "0000BDBD", "BDBEEF00"] + ["5A5A5A5A"] * 8


def sized(blocks, sak):
    rows = classic(256)[:blocks]
    rows[0] = rows[0][:10] + sak + "0400" + rows[0][16:]
    return rows


def as_4k_flipper(rows):
    return flipper(rows + [UNKNOWN] * (256 - len(rows)))


def as_4k_mct(rows):
    return mct(rows + ["-" * 32] * (256 - len(rows)))


def padded(rows):
    return raw(rows).ljust(4096, b"\0")


@pytest.mark.parametrize("form", [raw, padded, eml, mct, as_4k_mct, proxmark, as_4k_flipper])
@pytest.mark.parametrize(
    ("blocks", "sak", "kind"),
    [
        (64, "08", "Classic 1K"),
        (72, "08", "Classic 1K EV1"),
        (128, "08", "Classic 2K"),
        (128, "19", "Classic 2K"),
        (256, "08", "Classic 4K"),
    ],
)
def test_a_size_is_read_and_kept_in_every_format(tmp_path, form, blocks, sak, kind):
    rows = sized(blocks, sak)
    dump = load(write(tmp_path, form(rows)))
    assert (dump.kind, [bytes(cells).hex().upper() for cells in dump.blocks]) == (kind, rows)
    for suffix in (".bin", ".eml", ".mct", ".json", ".nfc") if form is raw else ():
        assert save(dump, tmp_path / f"copy{suffix}") == []
        assert load(tmp_path / f"copy{suffix}").blocks == dump.blocks


@pytest.mark.parametrize("form", [mct, proxmark, padded, as_4k_flipper])
@pytest.mark.parametrize(("sak", "kind"), [("19", "Classic 2K"), ("18", "Classic 4K")])
def test_a_part_has_the_size_of_its_sak(tmp_path, form, sak, kind):
    assert load(write(tmp_path, form(sized(72, sak)))).kind == kind


@pytest.mark.parametrize("form", [raw, eml])
def test_proxmarks_older_prefix(tmp_path, form):
    dump = load(write(tmp_path, form(OLD_PREFIX + ntag213()[:44] + ["00000000"])))
    assert [bytes(cells).hex().upper() for cells in dump.blocks] == ntag213()
    assert (dump.version.hex(), dump.signature) == ("0004040201000f03", b"Z" * 32)


@pytest.mark.parametrize("form", [raw, eml, proxmark])
def test_an_ultralight_c_without_its_key(tmp_path, form):
    dump = load(write(tmp_path, form(ntag213()[:42] + ["30000000", "00000000"])))
    assert (dump.kind, dump.blocks[44:]) == ("Ultralight C", [(None,) * 4] * 4)


@pytest.mark.parametrize("reader", READERS)
def test_a_2k_is_dumped_as_one(cardwire, bench, reader):
    bench(reader, card := ClassicCard(size=2048))
    assert cardwire("dump", "card.bin", "--json").json["kind"] == "Classic 2K"
    assert Path("card.bin").read_bytes() == card.memory


@pytest.mark.parametrize("size", [1024, 1152])
def test_an_ev1_dump_is_restored_to_a_1k(cardwire, bench, tmp_path, size):
    bench("zsn603", card := ClassicCard(size=size))
    signature = bytes(card.memory[1024:])
    outcome = cardwire("restore", write(tmp_path, proxmark(sized(72, "08"))), "--trailers")
    assert "signature" in outcome.out
    assert card.memory[16:] == raw(classic()[1:]) + signature


@pytest.mark.parametrize("arguments", [("0x04", "0X02"), ("04", "2")])
def test_numbers_in_hex(cardwire, bench, arguments):
    bench("zsn603", keyed_card())
    blocks = cardwire("read", *arguments, *KEYS, "--json").json["blocks"]
    assert [block["number"] for block in blocks] == [4, 5]
    assert cardwire("write", "0x10", "--text", "x", *KEYS, "--json").json["written"] == [16]
    assert "0x0A in hex" in cardwire("read", "0A").error


@pytest.mark.parametrize("reader", ["zsn603", "jmy602a"])
@pytest.mark.parametrize(
    ("model", "kind", "last", "lock_bit"),
    [
        ("ultralight-ev1-48", "Ultralight 11", 15, None),
        ("ultralight-ev1-128", "Ultralight 21", 35, 9),
        ("ultralight-c", "Ultralight C", 39, 7),
        ("ntag203", "NTAG203", 39, 7),
    ],
)
def test_small_tags_are_dumped_and_restored(cardwire, bench, reader, model, kind, last, lock_bit):
    bench(reader, card := UltralightCard(model=model))
    card.set_page(last, b"last")
    assert cardwire("dump", "tag.nfc", "--json").json["kind"] == kind
    assert f"pages 4-{last}" in cardwire("write", last + 1, "FFFFFFFF").error
    bench(reader, copy := UltralightCard(model=model))
    assert cardwire("restore", "tag.nfc", "--permanent", "--json").json["written"] == [last]
    assert copy.memory == card.memory
    if lock_bit:
        copy.set_page(last, bytes(4))
        copy.set_page(last + 1, (1 << lock_bit).to_bytes(4, "little"))
        assert f"page {last} is locked" in cardwire("restore", "tag.nfc").error
