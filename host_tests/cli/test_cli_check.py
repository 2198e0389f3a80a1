"""`check`, and the replay of what it saves."""

import json
from pathlib import Path

import pytest
from sample_cards import WITH_APDUS, changes, interrupt, keyed_card, readers, tag
from sample_dumps import KEY_B

from cardwire.zlg600dcp import ZLG600DCP
from cardwire_sim import READERS, ClassicCard, CpuCard, Simulator, TypeBCard
from cardwire_sim.pty_server import PtyServer
from sampling import sample

FOLDER = Path(__file__).parents[1] / "transcripts"
TRANSCRIPTS = sorted(FOLDER.glob("*.json"))
CHECK = ("check", "--output", "t.json")


def results():
    return {
        step["name"]: step["result"] for step in json.loads(Path("t.json").read_text())["steps"]
    }


@pytest.mark.parametrize("path", TRANSCRIPTS, ids=lambda path: path.name)
def test_saved_transcripts_replay(cardwire, path):
    outcome = cardwire("replay", path, "--json").json
    assert outcome["simulated"] == path.name.startswith("simulated-")


def test_a_released_transcript_whose_frames_have_changed_says_so(cardwire):
    error = cardwire("replay", FOLDER / "0.1.0" / "simulated-zsn603-ntag213.json").error
    assert "saved by cardwire 0.1.0" in error
    assert "no fault in the module or the file" in error


@pytest.mark.parametrize("reader", READERS)
def test_by_default_nothing_is_written(cardwire, bench, reader):
    sim = bench(reader)
    sim.clock.at(5000, lambda: sim.field.add(ClassicCard(size=4096)))
    assert cardwire(*CHECK, "--json").json["simulated"] is True
    passed = {name for name, result in results().items() if result == "passed"}
    assert passed >= {"version", "empty field", "resting card", "classic sectors", "wrong key"}
    own = {"mifare522": {"one-step read"}, "zsn603": {"auto-detect"}}.get(reader, set())
    assert passed & {"one-step read", "auto-detect"} == own
    assert not changes(sim)
    assert not sim.module.keys
    assert cardwire("replay", "t.json").status == 0


@pytest.mark.parametrize("reader", READERS)
def test_a_block_is_put_back_and_the_key_is_masked(cardwire, bench, reader):
    bench(reader, card := keyed_card())
    card.set_trailer(1, access=bytes.fromhex("7F0788"), key_b=bytes.fromhex(KEY_B))
    before = bytes(card.memory)
    outcome = cardwire(*CHECK, "--write", 4, "--key", KEY_B, "--key-b")
    assert (results()["write"], results()["value"], outcome.status) == ("passed", "passed", 0)
    assert card.memory == before
    assert KEY_B not in Path("t.json").read_text().replace(" ", "")
    assert cardwire("replay", "t.json").status == 0


@pytest.mark.parametrize(
    ("reader", "card", "steps"),
    [
        *((reader, tag, {"pages", "write"}) for reader in READERS[1:]),
        *((reader, CpuCard, {"apdu"}) for reader in WITH_APDUS),
        ("zlg600a-dcp", TypeBCard, {"apdu"}),
    ],
)
def test_other_cards(cardwire, bench, reader, card, steps):
    bench(reader, card())
    assert cardwire(*CHECK, "--write", 5).status == 0
    assert {results()[step] for step in steps} == {"passed"}
    assert cardwire("replay", "t.json").status == 0


@pytest.mark.parametrize("switch", ["long_frames", "zlg522s"])
def test_the_other_kinds_of_zlg600(cardwire, bench, switch):
    sim = bench("zlg600", ClassicCard(), **{switch: True})
    assert cardwire(*CHECK, "--write", 4).status == 0
    assert results()["value"] == "passed"
    assert not sim.flash_writes
    assert cardwire("replay", "t.json").status == 0


@pytest.mark.parametrize("block", [0, 7, 64])
def test_only_a_data_block_is_borrowed(cardwire, bench, block):
    sim = bench("zsn603", ClassicCard())
    assert "no data block" in cardwire(*CHECK, "--write", block).out
    assert not changes(sim)


def test_a_module_with_the_value_codes_swapped_is_found_out(cardwire, bench):
    sim = bench("zlg600a-dcp", card := ClassicCard())
    run = sim.module.do_value
    sim.module.do_value = lambda data: run(bytes([data[0] ^ 1]) + data[1:])
    outcome = cardwire(*CHECK, "--write", 4)
    assert "1000 plus 258 gave 742" in outcome.out
    assert "attach t.json" in outcome.last_words
    assert card.block(4) == bytes(16)
    assert cardwire("replay", "t.json", "--json").json["failed"] == 1


def test_ctrl_c_puts_the_block_back_and_saves(cardwire, bench):
    sim = bench("zsn603", card := ClassicCard())
    sim.faults.after(interrupt, when="write")
    assert cardwire(*CHECK, "--write", 4).status == 130
    assert card.block(4) == bytes(16)
    assert results()["wrong key"] == "passed"


def test_a_card_that_leaves_gets_a_command_to_mend_it(cardwire, bench):
    sim = bench("zsn603", card := ClassicCard())
    card.set_block(4, b"\x42" * 16)
    sim.faults.after(sim.field.clear, when="write")
    assert "cardwire write 4 " + "42" * 16 in cardwire(*CHECK, "--write", 4).out


@readers("zsn603", "zlg600", "pn532")
def test_a_dead_module_ends_the_check_early(cardwire, bench, reader):
    bench(reader).unplug()
    assert cardwire(*CHECK, "--reader", reader, "--baud", 9600).status == 1
    assert list(results().values()).count("failed") == 2
    assert cardwire("replay", "t.json").status == 0


@pytest.mark.parametrize(
    ("reader", "seed"), sample([[(reader, seed) for seed in range(2)] for reader in READERS])
)
def test_a_noisy_line_replays(cardwire, bench, reader, seed):
    sim = bench(reader, ClassicCard())
    sim.faults.random(seed, 0.1)
    cardwire(*CHECK, "--write", 4, "--reader", reader, "--baud", sim.module.baud)
    assert sim.faults.injected
    assert cardwire("replay", "t.json").err == ""


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(2, 12))
@pytest.mark.parametrize("options", [("zlg600",), ("zlg600", "--long-frames"), ("pn532",)])
def test_a_noisy_line_replays_on_a_module_that_is_woken(cardwire, bench, options, seed):
    switches = {"long_frames": True} if "--long-frames" in options else {}
    sim = bench(options[0], ClassicCard(), **switches)
    sim.faults.random(seed, 0.1)
    cardwire(*CHECK, "--write", 4, "--reader", *options, "--baud", sim.module.baud)
    assert "FF FF FF FF FF FF" not in Path("t.json").read_text()
    assert cardwire("replay", "t.json").err == ""


def test_a_byte_straight_behind_a_reply_replays(cardwire, bench):
    sim = bench("mifare522", ClassicCard())
    sim.clock.jump_ms = 0  # Or the driver may get the frame and the byte in one read.
    sim.faults.duplicate(-1, when="select")
    cardwire(*CHECK, "--reader", "mifare522")
    assert '< 03"' in Path("t.json").read_text()
    assert cardwire("replay", "t.json").err == ""


def test_a_transcript_from_a_pseudo_terminal_says_so_and_replays(cardwire, tmp_path):
    with PtyServer(Simulator("zlg500b", port="pyserial", handshake=True)) as server:
        server.add(ClassicCard())
        options = ("--port", server.path, "--handshake", "--baud", 115200)
        cardwire("check", *options, "--output", tmp_path / "t.json")
    assert cardwire("replay", tmp_path / "t.json", "--json").json["simulated"] is True


def _identify_wrongly(*args, identify=ZLG600DCP.dialect.identify):
    card = identify(*args)
    card.kind = "iso14443-4"
    return card


@pytest.mark.parametrize(
    ("name", "changed", "words"),
    [
        ("read", lambda self, key, block, count: (0x0247, 16, block + 1), "instead of"),
        ("set_up", lambda self, settings: ((0x3190, 0), 6), "instead of"),
        ("is_empty", lambda self, status: False, "after the recording's end"),
        ("identify", _identify_wrongly, "step 'resting card' differs"),
    ],
)
def test_replay_fails_when_the_driver_differs(cardwire, bench, monkeypatch, name, changed, words):
    sim = bench("zlg600a-dcp")
    sim.clock.at(5000, lambda: sim.field.add(ClassicCard()))
    cardwire(*CHECK)
    monkeypatch.setattr(ZLG600DCP.dialect, name, changed)
    assert words in cardwire("replay", "t.json").error


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"frames": [', '"frames": ["9 < 00", ', "instead of"),
        (" > ", " ? ", "'frames'"),
        ('"zsn603"', '"pn533"', "'reader'"),
        ('"long_frames": false', '"long_frames": true', "'long_frames'"),
        ('"steps"', '"stops"', "not a transcript"),
        ("{", "", "not JSON"),
        ("V1.00", "V1.01", "is now"),
    ],
)
def test_a_damaged_transcript(cardwire, bench, old, new, words):
    bench("zsn603")
    assert "no card was found" in cardwire(*CHECK, "--wait", 0).last_words
    assert "exists already" in cardwire(*CHECK).error
    Path("t.json").write_text(Path("t.json").read_text().replace(old, new, 1))
    assert words in cardwire("replay", "t.json").error
