"""A site's secrets, and the commands for DESFire and NTAG 424 DNA cards."""

import json
import re
from pathlib import Path

import pytest
from sample_cards import WITH_APDUS, interrupt, readers

import cardwire as driver
from cardwire_cli.sim_cards import make_card
from cardwire_sim import ClassicCard, CpuCard, DesfireCard, Ntag424Card

CHECK = ("check", "--output", "t.json", "--force")
both_cards = pytest.mark.parametrize("kind", [DesfireCard, Ntag424Card])


@pytest.fixture(autouse=True)
def _sites(cardwire, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cardwire_cli.link.ports._IDLE_US", 1 << 30)
    for name in ("ours", "theirs"):
        assert cardwire("new-site", name).status == 0


def site(name="ours"):
    return driver.Site(Path(name).read_text())


def taps(sim, *cards):
    """Bring each card for five seconds."""
    for number, card in enumerate(cards):
        sim.clock.after(6000 * number + 1000, lambda card=card: sim.field.add(card))
        sim.clock.after(6000 * number + 6000, sim.field.clear)


def results(outcome):
    return [json.loads(line)["result"] for line in outcome.out.splitlines()]


def steps():
    return {
        step["name"]: step["result"] for step in json.loads(Path("t.json").read_text())["steps"]
    }


@readers("zlg600a-dcp", "zlg600", "pn532", among=WITH_APDUS)
@pytest.mark.parametrize(
    ("card", "name"),
    [("desfire-ev1", "DESFire EV1"), ("ntag424", "NTAG 424 DNA"), ("cpu", None)],
)
def test_scan_names_the_card(cardwire, reader, card, name):
    assert cardwire("scan", "--port", f"sim:{reader}:{card}", "--json").json["name"] == name


@pytest.mark.parametrize("reader", [*WITH_APDUS, "mifare522"])
def test_scan_says_that_a_random_uid_is_not_the_real_one(cardwire, reader):
    out = cardwire("scan", "--port", f"sim:{reader}:desfire-random").out
    assert "The real UID is not shown" in out
    assert "Decimal" not in out
    assert ("DESFire EV3" in out) == (reader in WITH_APDUS)


def test_secrets_are_private_and_never_replaced(cardwire):
    before = Path("ours").read_text()
    assert before != Path("theirs").read_text()
    assert "exists already" in cardwire("new-site", "ours").error
    assert "--output" in cardwire("export-site", "ours", "--for", "door", "-o", "ours").error
    assert Path("ours").read_text() == before
    for holder, role in (("door", "door"), ("pile", "wallet")):
        assert cardwire("export-site", "ours", "--for", holder, "-o", holder).status == 0
        assert site(holder).roles == (role,)
        assert Path(holder).read_text().splitlines()[1] in before
    assert {Path(name).stat().st_mode & 0o777 for name in ("ours", "door", "pile")} == {0o600}
    assert "no desk or wallet secret" in cardwire("issue", "door", "-p", "sim:zsn603").error


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "gbk"])
def test_a_file_that_an_editor_has_saved(cardwire, encoding):
    text = "# 办公室\n" + Path("ours").read_text().upper()
    Path("saved").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert cardwire("export-site", "saved", "--for", "door").status == 0
    assert Path("site.txt").read_text() == site().export("door")


def test_no_error_quotes_a_secret(cardwire):
    text = Path("ours").read_text()
    secret = text.split()[3]
    Path("damaged").write_text(text.replace(secret, secret[:-1] + "x"))
    for name, words in (("damaged", "line 2 is wrong"), (secret, "not a secret")):
        error = cardwire("issue", name, "--port", "sim:zsn603").error
        assert words in error
        assert secret[:8] not in error


@both_cards
@readers("zsn603", "pn532", among=WITH_APDUS)
def test_a_cards_life_with_no_secret_shown(cardwire, bench, reader, kind):
    bench(reader, card := kind())
    cardwire("export-site", "ours", "--for", "door")
    shown, keys = "", []
    for command, file, words, status in (
        ("verify", "site.txt", "refused: it has not been issued", 1),
        ("issue", "ours", "issued\n", 0),
        ("issue", "ours", "issued already", 0),
        ("verify", "site.txt", "genuine", 0),
        ("verify", "theirs", "another site's card, or a copy", 1),
        ("issue", "theirs", "another site's or system's keys", 1),
        ("reset", "theirs", "another site's or system's keys", 1),
        ("reset", "ours", "reset\n", 0),
        ("reset", "ours", "not issued", 0),
    ):
        outcome = cardwire(command, file, "--trace")
        assert (words in outcome.out, outcome.status) == (True, status), outcome.out
        shown += (outcome.out + outcome.err).lower().replace(" ", "")
        now = [key.value for key in list(card.applications.values())[-1].keys]
        keys += [key.hex() for key in now if any(key)]
    assert len(set(keys)) == 5
    assert now == [bytes(16)] * 5
    for secret in keys + re.findall("[0-9a-f]{32}", Path("ours").read_text()):
        assert secret[:12] not in shown
    assert "ins=changekey" in shown
    assert "sw1sw2=authenticationerror" in shown
    assert "badframe" not in shown


@readers("jmy602a", "zlg600", among=WITH_APDUS)
def test_a_batch_goes_on_after_a_refusal(cardwire, bench, reader):
    strangers = ClassicCard(), CpuCard(), make_card("desfire-random")
    taps(bench(reader), first := DesfireCard(), *strangers, first, Ntag424Card())
    outcome = cardwire("issue", "ours", "--count", 5, "--json")
    assert results(outcome) == ["issued", *["refused"] * 3, "issued already", "issued"]
    assert "3 of 5 refused" in outcome.last_words


@both_cards
def test_a_second_tap_mends_a_cut(cardwire, bench, kind):
    sim = bench("jmy602a")
    taps(sim, card := kind(), card)
    sim.clock.after(1500, sim.field.clear)
    outcome = cardwire("issue", "ours", "--count", 1)
    assert re.fullmatch(r".*cut short, tap it again.*\n.* issued\n1 issued.\n", outcome.out)
    assert outcome.status == 0


def test_a_card_left_half_issued_is_named(cardwire, bench):
    sim = bench("jmy602a", card := Ntag424Card())
    sim.clock.after(700, sim.field.clear)
    outcome = cardwire("issue", "ours", "--reader", "jmy602a")
    assert "run this again to finish 04424D1A2F7080" in outcome.last_words
    sim.field.add(card)
    assert "half issued" in cardwire("verify", "ours").out
    assert cardwire("issue", "ours").status == cardwire("verify", "ours").status == 0


def test_a_genuine_card_does_not_excuse_its_copy(cardwire, bench):
    sim = bench("zlg600a-dcp", card := DesfireCard())
    cardwire("issue", "ours")
    sim.field.clear()
    taps(sim, DesfireCard(card.uid), card)
    outcome = cardwire("verify", "ours", "--batch", "--wait", 8, "--json")
    assert (results(outcome), outcome.status) == (["refused", "genuine"], 1)


def test_how_a_batch_ends(cardwire, bench):
    sim = bench("zlg600a-dcp")
    assert "no card" in cardwire("issue", "ours", "--batch", "--wait", 0).error
    sim.field.add(DesfireCard())
    assert "only 1 of 2" in cardwire("issue", "ours", "--count", 2, "--wait", 0).last_words
    sim.clock.after(3000, interrupt)
    assert cardwire("verify", "ours", "--batch").status == 0
    sim.faults.after(interrupt, when="apdu")
    outcome = cardwire("reset", "ours", "--batch")
    assert (outcome.status, "finish 04DE5F12633480" in outcome.err) == (130, True)
    sim.clock.after(3000, sim.unplug)
    outcome = cardwire("reset", "ours", "--batch")
    assert (outcome.status, outcome.out.splitlines()[-1]) == (1, "1 reset.")


@both_cards
def test_money_is_wiped_only_on_request(cardwire, bench, kind):
    sim = bench("zsn603", card := kind())
    cardwire("issue", "ours")
    with sim.clock.install(driver.clock):
        till = driver.Wallet(7, "journal", site=site())
        till.issue(driver.ZSN603(sim.bus).poll(), 500, till.new_transaction())
    before = card.snapshot()
    assert "holds 500; --wipe-wallet" in cardwire("reset", "ours").out
    assert card.snapshot() == before
    assert cardwire("reset", "ours", "--wipe-wallet", "--json").json["result"] == "reset"


def test_a_card_with_a_strangers_key_is_put_back(cardwire, bench):
    bench("zsn603", card := Ntag424Card())
    card.keys[4].value = b"\x42" * 16
    assert "`cardwire reset` undoes" in cardwire("issue", "ours").out
    assert cardwire("reset", "ours").status == 0
    assert [key.value for key in card.keys[:4]] == [bytes(16)] * 4


@readers("zlg600a-dcp", "pn532", among=WITH_APDUS)
@pytest.mark.parametrize("name", ["desfire", "desfire-random", "ntag424"])
def test_check_tries_no_key_unasked(cardwire, bench, reader, name):
    bench(reader, card := make_card(name))
    before = card.snapshot()
    assert cardwire(*CHECK, "--write", 4).status == 0
    assert steps()["aes version"] == steps()["key versions"] == "passed"
    assert card.snapshot() == before
    assert not {apdu[1] for apdu in card.application.commands} & {0x71, 0x77, 0xAA}
    assert cardwire("replay", "t.json").status == 0


@both_cards
@readers("zsn603", "zlg600", among=WITH_APDUS)
def test_check_tries_only_a_key_that_should_fit(cardwire, bench, reader, kind):
    bench(reader, card := kind())
    new = "passed" if kind is Ntag424Card else "skipped"
    for expected in ((new, "skipped"), ("skipped", "passed")):
        before = card.snapshot()
        assert cardwire(*CHECK, "--factory-key", "--site", "ours").status == 0
        assert (steps()["factory key"], steps()["credential"]) == expected
        assert card.snapshot() == before
        assert cardwire("replay", "t.json").status == 0
        cardwire("issue", "ours")
    assert "only on one of that site's" in cardwire(*CHECK, "--site", "theirs").last_words
    assert cardwire("replay", "t.json", "--json").json["failed"] == 1


@readers("jmy602a", "pn532", among=WITH_APDUS)
def test_a_transcript_shows_why_a_handshake_was_refused(cardwire, bench, reader):
    bench(reader, card := Ntag424Card())
    card.keys[4].in_a_row = 255  # So it delays.
    assert cardwire(*CHECK, "--factory-key").status == 0
    assert "91 AD" in Path("t.json").read_text()
    assert cardwire("replay", "t.json").status == 0


def test_replay_compares_a_handshakes_frames(cardwire, bench, monkeypatch):
    bench("jmy602a", Ntag424Card())
    cardwire(*CHECK, "--factory-key")
    monkeypatch.setattr("cardwire_cli.check.steps._SPARE_KEY", 3)
    assert "step 'factory key' differs" in cardwire("replay", "t.json").error


def jmy602a_frame(data):
    body = bytes([len(data) // 2 + 2, 0x31]) + bytes.fromhex(data)
    checksum = 0
    for byte in body:
        checksum ^= byte
    return (body + bytes([checksum])).hex()


@pytest.mark.parametrize(
    ("sender", "data", "words"),
    [
        ("host", "90DC000005011E00000000", "Debit"),
        ("host", "00DC010401FF", "UPDATE RECORD"),
        ("host", "90C4000004" + "77" * 4 + "00", "ChangeKey"),
        ("host", "90AF000004" + "77" * 4 + "00", "AdditionalFrame"),
        ("reader", "91A0", "no such application"),
    ],
)
def test_decode_names_wrapped_commands(cardwire, sender, data, words):
    out = cardwire("decode", "--reader", "jmy602a", "--from", sender, jmy602a_frame(data)).out
    assert words in out
    assert "77" not in out
