"""Where a message advises something, following it works."""

import json
import re
import shlex
import threading
import time
from _thread import interrupt_main
from pathlib import Path

import pytest
from sample_cards import KEYS, keyed_card, readers, tag
from sample_dumps import KEY_A, KEY_B, PASSWORD, classic, eml, mct, ntag213, write

from cardwire_cli.sim_cards import make_card
from cardwire_sim import READERS, ClassicCard, Simulator, TypeBCard, UltralightCard
from cardwire_sim.pty_server import PtyServer

CHECK = ("check", "--output", "t.json", "--force")


def test_a_blank_ultralight_is_told_all_that_formatting_needs(cardwire, bench):
    bench("jmy602a", card := UltralightCard())
    advice = cardwire("ndef").error.partition("prepare it with ")[2].split()
    assert cardwire("ndef", *advice).out == "The message is empty.\n"
    card.set_page(3, b"\1\2\3\4")
    assert "--format" not in cardwire("ndef").error


def test_permanent_is_advised_only_where_it_would_work(cardwire, bench, tmp_path):
    rows = ntag213()
    rows[2] = "44480010"
    file = write(tmp_path, eml(rows))
    bench("zsn603", UltralightCard(model="ntag216"))
    outcome = cardwire("restore", file)
    assert "do not suit this ntag216" in outcome.out
    assert "--permanent" not in outcome.out
    bench("zsn603", card := UltralightCard(model="ntag213"))
    assert "needs --permanent" in cardwire("restore", file).out
    assert cardwire("restore", file, "--permanent").status == 0
    assert card.page(2)[2:] == b"\0\x10"


def test_a_password_is_advised_with_the_module_that_can_send_it(cardwire, bench):
    bench("jmy602a", tag(protected_from=18, reads=True))
    assert "only a ZSN603" in cardwire("dump", "a.nfc").last_words
    bench("zlg600", tag(protected_from=18, reads=True), zlg522s=True)
    assert "only a ZSN603" in cardwire("dump", "b.nfc").last_words
    for reader in ("zsn603", "zlg600", "pn532"):
        bench(reader, tag(protected_from=18, reads=True))
        assert "give --password" in cardwire("dump", f"{reader}-part.nfc").last_words
        outcome = cardwire("dump", f"{reader}.nfc", "--password", PASSWORD, "--trace")
        assert outcome.status == 0
        assert PASSWORD not in outcome.err.replace(" ", "")


def test_keys_are_advised_only_where_one_would_help(cardwire, bench):
    bench("zlg500b", card := ClassicCard(size=320))
    card.set_trailer(1, access=bytes.fromhex("EE1691"))  # Nobody reads block 4.
    assert "--key" not in cardwire("dump", "a.nfc").last_words
    card.set_trailer(1, access=bytes.fromhex("6F0699"), key_b=bytes.fromhex(KEY_B))  # Key B does.
    assert "--key" in cardwire("dump", "b.nfc").last_words
    assert cardwire("dump", "c.nfc", "--key", KEY_B).status == 0


def test_a_larger_dump_is_restored_by_sector(cardwire, bench, tmp_path):
    bench("zlg500b", ClassicCard(size=320))
    file = write(tmp_path, mct(classic()))
    assert "--sector" in cardwire("restore", file).error
    assert cardwire("restore", file, "--sector", "0x1", "--json").json["written"] == [4, 5]


@pytest.mark.parametrize("reader", READERS)
def test_a_type_b_card_is_found_or_said_to_be_out_of_reach(cardwire, bench, reader):
    bench(reader, card := TypeBCard())
    outcome = cardwire("scan", "--wait", 0, "--json")
    if reader in ("zlg600a-dcp", "zsn603", "zlg600", "pn532"):
        assert (outcome.json["kind"], outcome.json["uid"]) == ("type-b", card.uid.hex().upper())
        assert "9000" in cardwire("apdu", "0084000004").out
    else:
        assert "sees no 125 kHz or Type B card" in outcome.error


def test_a_zlg522s_is_said_to_be_blind_to_type_b(cardwire, bench):
    bench("zlg600", TypeBCard(), zlg522s=True)
    assert "sees no 125 kHz or Type B card" in cardwire("scan", "--wait", 0).error


def test_check_asks_no_report_of_a_type_b_card(cardwire, bench):
    bench("zsn603", TypeBCard())
    assert "another card" in cardwire(*CHECK).last_words


@readers("zlg600a-dcp", "zlg600")
def test_check_passes_on_an_ndef_card(cardwire, bench, reader):
    bench(reader, card := make_card("classic-ndef"))
    before = bytes(card.memory)
    assert re.search(r"passed +classic sectors", cardwire(*CHECK, "--write", 8).out)
    assert "failed" not in [s["result"] for s in json.loads(Path("t.json").read_text())["steps"]]
    assert card.memory == before
    assert cardwire("replay", "t.json").status == 0


@pytest.mark.parametrize(
    ("wrong", "advice", "right"),
    [
        ((), "--key or --keys", KEYS),
        ((*KEYS, "--write", 7), "--write a block", KEYS),
    ],
)
def test_check_blames_no_bug_for_what_the_user_can_mend(cardwire, bench, wrong, advice, right):
    bench("zsn603", keyed_card())
    words = cardwire(*CHECK, *wrong).last_words
    assert advice in words
    assert "bug report" not in words
    assert cardwire(*CHECK, *right).status == 0
    assert KEY_A not in Path("t.json").read_text().replace(" ", "")


def test_check_names_a_tag_that_the_module_cannot_read(cardwire, bench):
    bench("zlg600a-dcp", UltralightCard())
    assert "cannot read an Ultralight or NTAG" in cardwire(*CHECK).last_words


def test_a_card_treated_as_too_large_is_not_only_blamed_on_keys(cardwire, bench):
    bench("zsn603", card := ClassicCard())
    larger = ("--treat-as", "classic-2k")
    assert "no larger than its SAK says" in cardwire("dump", "a.mct", *larger).last_words
    assert "no such sector" in cardwire("read", 64, *larger).error
    card.set_trailer(15, bytes.fromhex(KEY_A), key_b=bytes.fromhex(KEY_A))
    assert "no such sector" not in cardwire("read", 60, *larger).error
    assert "a key is missing" in cardwire("dump", "b.mct", *larger).last_words


def test_a_type_4_tag_is_not_advised_to_pass_for_another_kind(cardwire, bench):
    bench("zsn603", make_card("type4"))
    words = cardwire("ndef", "--text", "x").error
    assert "only read" in words
    assert "--treat-as" not in words


def test_force_is_advised_where_it_is_offered(cardwire, bench):
    bench("zlg500b", ClassicCard(size=320))
    assert cardwire("new-site", "a.mct").status == 0
    assert "--force" not in cardwire("new-site", "a.mct").error
    assert "--force" in cardwire("dump", "a.mct").error
    assert cardwire("dump", "a.mct", "--force").status == 0


def test_the_options_that_detect_prints_reach_the_module(cardwire):
    port = ("--port", "sim:zlg500b")
    options = cardwire("detect", *port, "--rs485").out.partition("search: ")[2]
    assert "--rs485" in options
    assert cardwire("scan", *port, *shlex.split(options)).status == 0


def test_scan_shows_the_numbers_that_allow_list_reads(cardwire, tmp_path):
    numbers = cardwire("scan", "--port", "sim:zsn603", "--json").json["decimal"]
    assert numbers == {"little": f"{0xEB1C1814}", "big": f"0{0x14181CEB}"}
    for order, number in numbers.items():
        outcome = cardwire("allow-list", write(tmp_path, number), "--decimal", order)
        assert outcome.out == "14181CEB\n"


def test_watch_opens_an_adapter_again(cardwire, tmp_path):
    port = tmp_path / "ttyUSB0"
    first, second = (PtyServer(Simulator("zlg500b", port="pyserial")) for _ in range(2))
    second.add(ClassicCard())
    port.symlink_to(first.path)

    def pull_and_plug():
        deadline = time.monotonic() + 20
        while not first.sim.commands and time.monotonic() < deadline:
            time.sleep(0.01)
        first.stop()
        port.unlink()
        time.sleep(0.5)
        port.symlink_to(second.path)
        done.wait(20) or interrupt_main()

    done = threading.Event()
    with first, second:
        (hand := threading.Thread(target=pull_and_plug)).start()
        options = ("--port", port, "--reader", "zlg500b", "--baud", 115200)
        out = cardwire("watch", *options, "--count", 3, "--json").out
        done.set()
        hand.join()
    assert [json.loads(line)["event"] for line in out.splitlines()] == ["lost", "back", "arrived"]
