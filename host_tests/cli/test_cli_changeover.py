"""`replace-secret`, `rekey` and `end-changeover`, and keeping secrets out of git."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from sample_cards import WITH_APDUS, readers
from test_cli_aes import CHECK, results, steps, taps

import cardwire as driver
from cardwire_dev import ROOT
from cardwire_sim import DesfireCard, Ntag424Card, PlusCard
from released_cards import released_card, released_site
from secure_rig import SECRETS

needs_git = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


@pytest.fixture(autouse=True)
def _site(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cardwire_cli.link.ports._IDLE_US", 1 << 30)
    Path("ours").write_text(released_site().export())


@pytest.mark.parametrize("kind", ["ev1", "ntag424"])
@readers("zsn603", "pn532", among=WITH_APDUS)
def test_a_pile_was_stolen_and_a_card_comes_late(cardwire, bench, reader, kind):
    bench(reader, released_card(kind))
    shutil.copy("ours", "backup")
    shown = ""
    for line, words, status in (
        ("replace-secret ours wallet door", "Give every door and pile a new file", 0),
        ("verify ours", "genuine", 0),
        ("end-changeover ours door", "Give every door a new file", 0),
        ("verify ours", "missed the change of the door secret", 1),
        ("end-changeover ours", "of the wallet secret in ours.\nBack ours up again", 0),
        ("rekey ours", "then run `cardwire rekey --late`", 1),
        ("reset ours", "its wallet cannot be read: this card missed", 1),
        ("rekey ours --late --trace", "rekeyed\n", 0),
        ("rekey ours", "rekeyed already", 0),
        ("verify ours", "genuine", 0),
        ("verify backup", "newer than the site's file", 1),
        ("reset backup", "the file is out of date", 1),
        ("reset ours", "holds 750; --wipe-wallet", 1),
    ):
        outcome = cardwire(*line.split())
        assert (words in outcome.out, outcome.status) == (True, status), (line, outcome)
        shown += (outcome.out + outcome.err).lower().replace(" ", "")
    secrets = re.findall("[0-9a-f]{32}", Path("ours").read_text())
    assert len(secrets) == 5 and not any(secret[:12] in shown for secret in secrets)


def test_a_batch_with_a_cut_and_strangers(cardwire, bench):
    sim = bench("jmy602a")
    cardwire("replace-secret", "ours", "desk", "door", "wallet")
    taps(sim, card := released_card("ntag424"), DesfireCard(), PlusCard(level=3), card)
    sim.faults.pull_card(8, nth=6)
    outcome = cardwire("rekey", "ours", "--batch", "--wait", 8, "--json")
    assert results(outcome) == ["cut short", "refused", "refused", "rekeyed"]
    assert [key.version for key in card.keys] == [2] * 5


@pytest.mark.parametrize("command", ["issue", "rekey", "reset"])
def test_a_line_that_was_replaced_by_hand_is_named(cardwire, bench, command):
    bench("zsn603", card := released_card("ntag424"))
    before = card.snapshot()
    Path("edited").write_text(released_site().export("desk", "door") + SECRETS.splitlines()[3])
    outcome = cardwire(command, "edited")
    assert "refused: the wallet secret in the site's file is not" in outcome.out
    assert (outcome.status, card.snapshot()) == (1, before)


def test_the_user_is_told_what_cannot_be_undone(cardwire, bench):
    for command in ("issue", "rekey"):
        assert "cannot be undone" in " ".join(cardwire(command, "--help").out.split())
    for card, count in ((Ntag424Card(), 1), (DesfireCard(), 0)):
        bench("zsn603", card)
        assert cardwire("issue", "ours").err.count("cannot be undone") == count


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_the_file_keeps_its_comments_its_link_and_its_privacy(cardwire, encoding):
    text = "# 办公室\n" + Path("ours").read_text().replace("\n", " # kept\n", 1)
    Path("ours").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    Path("link").symlink_to("ours")
    assert cardwire("replace-secret", "link", "door", "--json").json["roles"] == ["door"]
    saved = Path("ours").read_text("gbk" if encoding == "gbk" else "utf-8")
    assert saved.endswith("\n# 办公室\n# kept\n")
    assert released_site().export("door").split()[3] in driver.Site(saved).export("door")
    assert Path("link").is_symlink() and Path("ours").stat().st_mode & 0o777 == 0o600


def test_padding_behind_a_last_comment_does_not_spoil_the_file(cardwire):
    Path("ours").write_bytes((Path("ours").read_bytes() + b"# kept").ljust(1024, b"\0"))
    assert cardwire("replace-secret", "ours", "door").status == 0
    assert cardwire("end-changeover", "ours").status == 0
    assert Path("ours").read_text().endswith("\n# kept\n")


def test_a_slip_leaves_the_file_as_it_was(cardwire):
    cardwire("export-site", "ours", "--for", "door")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for line, words in (
        ("replace-secret ours", "Missing argument"),
        ("replace-secret ours gate", "'desk', 'door', 'wallet'"),
        ("replace-secret site.txt door", "no desk or wallet secret"),
        ("end-changeover ours", "no changeover is under way"),
        ("end-changeover ours door", "no changeover of the door secret"),
    ):
        assert words in cardwire(*line.split()).error
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_last_version_is_not_passed(cardwire, monkeypatch):
    monkeypatch.setattr("cardwire_cli.sitefile.LAST_VERSION", 2)
    assert cardwire("replace-secret", "ours", "door").status == 0
    assert "only 2 door secrets" in cardwire("replace-secret", "ours", "door").error


def test_check_and_replay_during_a_changeover(cardwire, bench):
    bench("jmy602a", released_card("ntag424"))
    cardwire("replace-secret", "ours", "door")
    for _ in range(2):
        assert cardwire(*CHECK, "--site", "ours").status == 0
        assert steps()["credential"] == "passed"
        assert cardwire("replay", "t.json").status == 0
        cardwire("rekey", "ours")


@needs_git
def test_git_ignores_the_docs_secrets_and_any_other_name_gets_a_warning(cardwire):
    subprocess.run(["git", "init", "--quiet"], check=True)
    shutil.copy(ROOT / ".gitignore", ".")
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    names = set(re.findall(r"cardwire (?:new-site|export-site .*--output|dump) (\w+\.\w+)", pages))
    assert {"office.site", "pile.txt", "door.nfc"} <= names
    for name in {*names, "site.txt"}:
        assert cardwire("new-site", name).err == ""
    assert "git does not ignore mine.txt" in cardwire("new-site", "mine.txt").err
