"""`dump` and `restore`."""

import json
from pathlib import Path

import pytest
from sample_cards import KEYS, changes, interrupt, keyed_card, readers, tag
from sample_dumps import KEY_A, KEY_B, PASSWORD, TRAILER, classic, eml, mct, ntag213, raw, write

from cardwire_sim import READERS, ClassicCard, UltralightCard

every_reader = readers("zlg600a-dcp", "zlg500b", "zsn603", "pn532")
FROZEN = "778F08"  # Data blocks 000, and the trailer 110: never written again.


def rows_of(path):
    return [line for line in Path(path).read_text().split() if len(line) == 32]


@every_reader
def test_a_dump_is_the_cards_memory(cardwire, bench, reader):
    sim = bench(reader, keyed_card())
    Path("keys.txt").write_text(f"{KEY_A}\n{KEY_B}\n")
    assert cardwire("dump", "card.bin", "--keys", "keys.txt", "--json").json["complete"]
    assert Path("card.bin").read_bytes() == raw(classic())
    assert not changes(sim)


@pytest.mark.parametrize(("blocks", "claimed"), [(20, 20), (256, 256), (256, 64)])
def test_the_size_is_found_on_the_dcp(cardwire, bench, blocks, claimed):
    bench("zlg600a-dcp", card := keyed_card(blocks))
    card.set_block(0, raw(classic(claimed)[:1]))
    assert cardwire("dump", "card.bin", *KEYS).status == 0
    assert Path("card.bin").read_bytes() == card.memory


def test_a_hidden_key_stays_unknown(cardwire, bench):
    bench("zsn603", keyed_card(20))
    assert "key B of sectors 0-4 is not known" in cardwire("dump", "c.mct", "--key", KEY_A).out
    assert rows_of("c.mct")[3] == KEY_A + "78778869" + "-" * 12
    assert "key A of" in cardwire("dump", "d.mct", "--key", KEY_B).out
    assert rows_of("d.mct")[3] == "-" * 12 + "78778869" + KEY_B


def test_a_format_that_would_invent_zeros_gives_way_to_nfc(cardwire, bench):
    bench("zsn603", card := ClassicCard(size=320))
    card.set_trailer(1, access=bytes.fromhex("EE1691"))  # Block 4 is 111: nobody reads it.
    outcome = cardwire("dump", "card.bin")
    assert "sector 1 could not be read in full" in outcome.last_words
    assert [path.name for path in Path().iterdir()] == ["card.nfc"]
    assert "Block 4: " + " ".join(["??"] * 16) in Path("card.nfc").read_text()


def test_no_file_is_made_when_no_key_fits(cardwire, bench):
    bench("zsn603", keyed_card(20))
    assert "no key opens any sector" in cardwire("dump", "card.nfc").error
    assert not list(Path().iterdir())


@pytest.mark.parametrize(("cut", "status"), [("leaves", 1), ("Ctrl-C", 130), ("unplugged", 1)])
def test_what_was_read_is_kept_and_replaces_nothing(cardwire, bench, cut, status):
    sim = bench("zlg600a-dcp", keyed_card())
    action = {"leaves": sim.field.clear, "Ctrl-C": interrupt, "unplugged": sim.unplug}[cut]
    sim.faults.before(action, when=lambda c: c.name == "read" and c.data == b"\x08")
    Path("card.nfc").write_text("precious")
    assert "exists already" in cardwire("dump", "card.nfc", *KEYS).error
    assert not sim.commands
    outcome = cardwire("dump", "card.nfc", "--force", *KEYS, "--json")
    assert (outcome.status, json.loads(outcome.out)["unread"]) == (status, list(range(2, 16)))
    assert "what was read is in card-2.nfc" in outcome.last_words
    assert Path("card.nfc").read_text() == "precious"
    blocks = cardwire("show", "card-2.nfc", "--json", "--show-keys").json["blocks"]
    assert [block["hex"] for block in blocks[:9]] == [*classic()[:8], "??" * 16]


def test_force_replaces_a_file_with_a_whole_dump(cardwire, bench):
    bench("zsn603", card := ClassicCard(size=320))
    Path("card.bin").write_text("old")
    assert cardwire("dump", "card.bin", "--force").status == 0
    assert Path("card.bin").read_bytes() == card.memory


@pytest.mark.parametrize("reader", READERS[1:])
def test_a_tag_is_dumped_up_to_its_protection(cardwire, bench, reader):
    bench(reader, tag(protected_from=18, reads=True))
    assert "pages 18-42 could not be read" in cardwire("dump", "tag.nfc").last_words
    pages = cardwire("show", "tag.nfc", "--json").json["blocks"]
    assert [page["hex"] for page in pages] == ntag213()[:18] + ["????????"] * 27


def test_a_password_opens_a_tag_and_goes_into_its_dump(cardwire, bench):
    bench("zsn603", card := tag(protected_from=4, reads=True))
    assert cardwire("dump", "tag.bin", "--password", PASSWORD).status == 0
    assert Path("tag.bin").read_bytes() == card.memory


@every_reader
def test_restore_writes_data_and_then_trailers_when_asked(cardwire, bench, tmp_path, reader):
    bench(reader, card := ClassicCard(size=320))
    new = bytes(card.memory)
    file = write(tmp_path, mct(classic(20)))
    assert cardwire("restore", file, "--dry-run", "--json").json["written"] == [4, 5]
    assert card.memory == new
    assert cardwire("restore", file, "--json").json["written"] == [4, 5]
    assert card.memory == new[:64] + raw(classic()[4:6]) + new[96:]
    assert cardwire("restore", file, "--trailers", "--json").json["written"] == [3, 7, 11, 15, 19]
    assert card.memory == new[:16] + raw(classic(20)[1:])
    assert cardwire("restore", file, "--trailers", "--json").json["written"] == []


def last_trailer(trailer):
    return [*classic(20)[:-1], trailer]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (mct(last_trailer("-" * 12 + TRAILER[12:])), "does not know key A of sector 4"),
        (eml(last_trailer(TRAILER[:20] + "0" * 12)), "does not know key B of sector 4"),
        (mct(last_trailer(KEY_A + "78778969" + KEY_B)), "inconsistent"),
        (mct(last_trailer(KEY_A + FROZEN + "69" + KEY_B)), "--permanent"),
        (mct(classic(64)), "has a sector 5"),
        (eml(ntag213()), "for a Classic card"),
    ],
    ids=range(6),
)
def test_a_fault_in_the_last_sector_stops_the_first_write(
    cardwire, bench, tmp_path, content, words
):
    sim = bench("zsn603", ClassicCard(size=320))
    assert words in cardwire("restore", write(tmp_path, content), "--trailers").error
    assert not changes(sim)


@pytest.mark.parametrize(
    ("trailer", "words"),
    [
        ({"key_a": b"secret", "key_b": b"secret"}, "no key opens sector 4"),
        ({"access": bytes.fromhex("787788"), "key_b": b"secret"}, "needs key B to write"),
        ({"access": bytes.fromhex(FROZEN)}, "allow no key to write keys"),
    ],
)
def test_a_card_that_would_refuse_is_not_touched(cardwire, bench, tmp_path, trailer, words):
    sim = bench("jmy602a", card := ClassicCard(size=320))
    card.set_trailer(4, **trailer)
    file = write(tmp_path, mct(classic(20)))
    assert words in cardwire("restore", file, "--trailers").error
    assert not changes(sim)
    assert cardwire("restore", file, "--trailers", "--sector", 1, "--json").json["written"] == [
        4,
        5,
        7,
    ]


def test_permanent_allows_frozen_access_bits(cardwire, bench, tmp_path):
    bench("zsn603", card := ClassicCard(size=320))
    rows = last_trailer(KEY_A + FROZEN + "69" + KEY_B)
    assert cardwire("restore", write(tmp_path, mct(rows)), "--trailers", "--permanent").status == 0
    assert card.block(19) == raw(rows[19:])


def test_unknown_blocks_are_left_alone(cardwire, bench, tmp_path):
    bench("zsn603", card := ClassicCard(size=320))
    card.set_block(4, b"keep these bytes")
    rows = classic(20)
    rows[4] = "--" + rows[4][2:]
    assert cardwire("restore", write(tmp_path, mct(rows)), "--json").json["unknown"] == [4]
    assert card.block(4) == b"keep these bytes"


@pytest.mark.parametrize("block", [5, 7])
def test_restore_verifies_and_can_be_run_again(cardwire, bench, tmp_path, block):
    sim = bench("zsn603", card := ClassicCard(size=320))
    old = card.block(block)
    sim.faults.after(
        lambda: card.set_block(block, old), when=lambda c: c.name == "write" and c.data[0] == block
    )
    file = write(tmp_path, mct(classic(20)))
    assert f"block {block} reads back differently" in cardwire("restore", file, "--trailers").error
    assert cardwire("restore", file, "--trailers").status == 0
    assert card.memory[16:] == raw(classic(20)[1:])


def locked_rows():
    rows = ntag213()
    rows[2], rows[4], rows[20], rows[40] = "44481000", "AABBCCDD", "11111111", "040000BD"
    rows[41] = "04000004"
    return rows


@pytest.mark.parametrize("reader", READERS[1:])
def test_a_tags_locks_need_permanent_and_its_password_is_kept(cardwire, bench, tmp_path, reader):
    bench(reader, card := UltralightCard(model="ntag213"))
    new = bytes(card.memory)
    file = write(tmp_path, eml(locked_rows()))
    outcome = cardwire("restore", file, "--json").json
    assert (outcome["written"], len(outcome["notes"])) == ([4, 20], 3)
    assert (card.memory[:16], card.memory[160:]) == (new[:16], new[160:])
    assert cardwire("restore", file, "--permanent", "--json").json["written"] == [2, 40]
    assert (card.page(2), card.page(40)) == (new[8:10] + b"\x10\0", b"\4\0\0\xbd")
    assert (card.memory[:8], card.memory[164:]) == (new[:8], new[164:])


@pytest.mark.parametrize(
    ("page", "content", "words"),
    [
        (40, "040000BD", "page 20 is locked"),
        (2, "44481000", "page 4 is locked"),
        (41, "04000014", "page 20 needs the tag's password"),
        (3, "E110120F", "none can be cleared"),
    ],
)
def test_a_tag_that_would_refuse_is_not_touched(cardwire, bench, tmp_path, page, content, words):
    sim = bench("zsn603", card := tag())
    card.set_page(page, bytes.fromhex(content))
    assert words in cardwire("restore", write(tmp_path, eml(locked_rows())), "--permanent").error
    assert not changes(sim)
