"""The commands that work on one card, on every reader."""

import json

import pytest
from sample_cards import KEYS, changes, interrupt, keyed_card, tag
from sample_dumps import KEY_A, KEY_B, PASSWORD, eml, ntag213, write

from cardwire_sim import READERS, Application, ClassicCard, CpuCard, Sam, UltralightCard

every_reader = pytest.mark.parametrize("reader", READERS)
ESCAPE = "\x1b[2J\u202e"


@every_reader
def test_scan_needs_nothing_but_a_simulated_port(cardwire, reader):
    card = cardwire("scan", "--port", f"sim:{reader}", "--json").json
    assert (card["uid"], card["reader"]) == ("14181CEB", reader)


def test_options_may_come_before_the_command(cardwire):
    assert cardwire("--port", "sim:zsn603", "--json", "scan").json["sak"] == "08"


def test_scan_waits_for_a_card_and_gives_up(cardwire, bench):
    sim = bench("zsn603")
    assert "no card" in cardwire("scan", "--wait", 1).error
    sim.clock.after(2000, lambda: sim.field.add(tag()))
    assert cardwire("scan", "--json").json["uid"] == "04112233445566"


def test_watch_tells_of_cards_and_of_the_reader(cardwire, bench):
    sim = bench("jmy602a", keyed_card())
    sim.clock.at(2000, sim.field.clear)
    sim.clock.at(3000, sim.unplug)
    sim.clock.at(9000, sim.plug)
    events = [
        json.loads(line) for line in cardwire("watch", "--json", "--count", 4).out.splitlines()
    ]
    assert [event["event"] for event in events] == ["arrived", "removed", "lost", "back"]
    assert events[1]["uid"] == "11223344"
    assert "no reply" in events[2]["error"]


@pytest.mark.parametrize("command", ["info", "detect", "check"])
def test_a_version_string_cannot_drive_the_terminal(cardwire, bench, command):
    bench("zsn603", keyed_card()).module.INFO = b"ZSN\x1b[2J\x9b V1\x07\x00"
    outcome = cardwire(command, "--trace")
    assert "ZSN" in outcome.out
    assert (outcome.out + outcome.err).replace("\n", "").isprintable()


@every_reader
def test_read_hides_keys_everywhere_unless_asked(cardwire, bench, reader):
    bench(reader, keyed_card())
    outcome = cardwire("read", 4, 4, *KEYS, "--trace")
    assert "hello, card text" in outcome.out
    assert "************ 78778869 ************" in outcome.out
    assert "< read" in outcome.err
    everything = (outcome.out + outcome.err).replace(" ", "")
    assert KEY_A not in everything
    assert KEY_B not in everything
    assert "bad frame" not in outcome.err
    shown = cardwire("read", 7, "--key", KEY_A, "--show-keys", "--json").json
    assert shown["blocks"][0]["hex"] == KEY_A + "78778869" + "??" * 6


def test_a_key_that_is_given_is_tried_alone(cardwire, bench):
    bench("zsn603", ClassicCard())
    assert "no key opens sector 1" in cardwire("read", 4, "--key", KEY_A).error


def test_a_mistyped_key_is_not_quoted(cardwire, bench):
    bench("zsn603", ClassicCard())
    assert KEY_A[:4] not in cardwire("read", 4, "--key", KEY_A[:-1]).error


@every_reader
def test_write_takes_the_key_that_the_access_bits_ask_for(cardwire, bench, reader):
    bench(reader, card := keyed_card())
    assert "needs key B to write" in cardwire("write", 8, "--text", "x", "--key", KEY_A).error
    assert cardwire("write", 8, "--text", "é" * 9, *KEYS, "--json").json["written"] == [8, 9]
    assert card.block(8) + card.block(9) == b"\xc3\xa9" * 9 + bytes(14)


@pytest.mark.parametrize(
    ("card", "arguments", "words"),
    [
        (ClassicCard, (0, "00" * 16), "UID"),
        (ClassicCard, (6, "00" * 32), "trailer"),
        (ClassicCard, (64, "00" * 16), "no block 64"),
        (ClassicCard, (4, "00" * 15), "15 bytes"),
        (ClassicCard, (4, "**" * 16), "hidden"),
        (ClassicCard, (4,), "--text"),
        (ClassicCard, (4, "00" * 16, "--password", PASSWORD), "for an NTAG"),
        (tag, (3, "00" * 4), "pages 4-39"),
        (tag, (39, "00" * 8), "pages 4-39"),
        (CpuCard, (4, "00" * 16), "iso14443-4"),
    ],
)
def test_a_bad_write_changes_nothing(cardwire, bench, card, arguments, words):
    sim = bench("zsn603", card())
    assert words in cardwire("write", *arguments).error
    assert not changes(sim)


def test_a_write_that_does_not_stick_is_an_error(cardwire, bench):
    sim = bench("zsn603", card := ClassicCard())
    sim.faults.after(lambda: card.set_block(4, bytes(16)), when="write")
    assert "reads back differently" in cardwire("write", 4, "--text", "x").error


@pytest.mark.parametrize("reader", READERS[1:])
def test_pages(cardwire, bench, reader):
    bench(reader, card := tag())
    assert cardwire("write", 38, "01 02 03 04", "05060708").status == 0
    assert card.page(39) == b"\5\6\7\x08"
    rows = cardwire("read", 39, 6, "--json").json["blocks"]
    assert [row["hex"] for row in rows] == ["05060708", *ntag213()[40:43], "????????", "????????"]
    assert "no page 45" in cardwire("read", 45).error


def test_a_password(cardwire, bench):
    bench("zsn603", tag(protected_from=4, reads=True))
    assert "give --password" in cardwire("read", 4).error
    outcome = cardwire("read", 4, 41, "--password", PASSWORD, "--trace")
    assert "0300FE00" in outcome.out
    assert PASSWORD not in (outcome.out + outcome.err).replace(" ", "")


@every_reader
def test_values(cardwire, bench, reader):
    bench(reader, card := ClassicCard())
    assert "make it one with --set" in cardwire("value", 4).error
    assert cardwire("value", 4, "--set", -5).out == "-5\n"
    assert cardwire("value", 4, "--add", 300).out == "295\n"
    assert cardwire("value", 4, "--subtract", 95, "--json").json["value"] == 200 == card.value(4)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda sim: sim.faults.lose_reply(when="value"), "whether it took effect"),
        (lambda sim: sim.faults.after(sim.field.clear, when="value"), "was changed"),
        (lambda sim: sim.faults.after(interrupt, when="value"), "whether it changed"),
    ],
)
def test_a_debit_that_goes_wrong_is_made_once_and_says_so(cardwire, bench, fault, words):
    sim = bench("zlg600a-dcp", card := ClassicCard())
    card.set_value(4, 100)
    fault(sim)
    assert words in cardwire("value", 4, "--subtract", 30).error
    assert card.value(4) == 70


@every_reader
def test_ndef_on_a_classic_card(cardwire, bench, reader):
    assert cardwire("ndef", "--port", f"sim:{reader}").out == "URI  https://example.com\n"
    bench(reader, card := ClassicCard())
    assert "--format" in cardwire("ndef").error
    assert cardwire("ndef", "--format", "--uri", "tel:1").status == 0
    assert card.block(4).startswith(b"\x03\x06\xd1\x01\x02U\x051\xfe")


def test_ndef_text_is_escaped_live_and_in_a_dump(cardwire, bench):
    bench("zsn603", tag())
    assert cardwire("ndef", "--text", ESCAPE, "--json").json["records"][0]["text"] == ESCAPE
    assert cardwire("ndef").out == "Text (en)  \\x1b[2J\\u202e\n"
    cardwire("dump", "tag.nfc")
    assert "NDEF  Text (en)  \\x1b[2J\\u202e\n" in cardwire("show", "tag.nfc").out


def test_formatting_an_ultralight_needs_permanent(cardwire, bench):
    sim = bench("jmy602a", UltralightCard())
    assert "add --permanent" in cardwire("ndef", "--format").error
    assert not changes(sim)
    assert cardwire("ndef", "--format", "--permanent", "--json").json["records"] == []


@pytest.mark.parametrize(
    ("pages", "uri", "warning"),
    [
        (["0306D101", "02550531", "FE000000"], "tel:1", None),
        (["0306D101", "025505??", "FE000000"], None, "does not know all"),
        (["03FF7FFF"], None, "past the end"),
    ],
)
def test_show_decodes_only_a_message_that_is_whole(cardwire, tmp_path, pages, uri, warning):
    rows = ntag213()
    rows[4 : 4 + len(pages)] = pages
    shown = cardwire("show", write(tmp_path, eml(rows)), "--json").json
    assert (shown["ndef"] and shown["ndef"][0]["uri"]) == uri
    assert [warning in text for text in shown["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize("reader", ["zlg600a-dcp", "zsn603", "jmy602a", "zlg600"])
def test_apdus_share_a_session_and_stop_at_a_refusal(cardwire, bench, reader):
    program = Application(lambda apdu: b"\xab\x90\x00" if apdu[1] == 0xB0 else b"\x6a\x82")
    sim = bench(reader, CpuCard(application=program))
    outcome = cardwire("apdu", "00 B0 00 00 01", "00A40000", "00B0000001", "--json")
    assert "APDU 2 of 3 was answered with 6A82" in outcome.last_words
    assert json.loads(outcome.out)["responses"] == [
        {"data": "AB", "status": "9000"},
        {"data": "", "status": "6A82"},
    ]
    assert len(program.commands) == 2
    sim.sams[0] = Sam(Application(lambda apdu: b"\x6a\x82"))
    outcome = cardwire("apdu", "--sam", 0, "--keep-going", "00A40000", "00A40000")
    assert outcome.out == "6A82  file not found\n" * 2
