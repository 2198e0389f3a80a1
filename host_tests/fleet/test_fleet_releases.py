"""A site upgrades one board at a time, and keeps what release 0.3.0 stored.

files-0.3.0.json has a pile's flash and a collector's folder as that release left them. One sale was
collected. Then, with no broker, card 2 paid, card 3 drove off owing 3, and card 4 drew 40 Wh.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from fleet_site import ANN, BOB, as_sales, own_sales, rows, sell

from cardwire_dev import ROOT
from cardwire_dev.fleet.servers import wait_until

SAMPLES = json.loads(Path(__file__).with_name("files-0.3.0.json").read_text())
PILE_DAY = "__import__('on_board.pile_day', None, None, '*')"


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The code of 0.3.0, from the project's history."""
    folder = tmp_path_factory.mktemp("release")
    line = ["git", "archive", "5bed40c", "lib", "tools", "boards", "examples"]
    archive = subprocess.run(line, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy of the project has no history")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def test_a_piles_files_and_the_collectors_folder_open_whole(site):
    for name, files in SAMPLES.items():
        (site.folder / name).mkdir()
        for file, content in files.items():
            (site.folder / name / file).write_bytes(content.encode("latin-1"))
    events = rows(site.folder / "books/events.csv")
    pile = site.add("pile", "pile", remote_list="staff")
    assert pile.has_said("resumed CA000004") and site.status("pile")["total_wh"] == 40
    assert site.status("pile")["list_version"] and not site.status("pile")["list_problem"]
    for card, left in ((4, 4994), (3, 4997)):
        pile.do(f"day.cards.update({{{card}: {PILE_DAY}.wallet_card({card}, 5000)}})")
        pile.do(
            f"{PILE_DAY}.write_record(day.cards[{card}], 1, 5000, 1, True) and None"
        )  # its lock
        assert pile.do(f"day.tap_wallet({card})") == [0, left, False]
    assert as_sales(site.collected()) == own_sales(pile) and len(own_sales(pile)) == 4
    assert rows(site.folder / "books/events.csv")[: len(events)] == events


def test_released_terminals_work_with_these_commands(site, released):
    site.collect()
    door = site.add(remote_list="staff", checkout=released, wait=False)
    pile = site.add("pile", "pile", checkout=released, wait=False)
    sell(pile, 1)
    wait_until(lambda: site.on("cardwire/front/status"), "the door")
    assert site.send(f"{BOB}\n")[0] == 0 and not door.opens_for(ANN)
    status, terminals = site.fleet()
    assert (status, terminals["front"]["version"]) == (0, "0.3.0")
    wait_until(lambda: not list(pile.folder.glob("outbox-*")), "the outbox")
    assert "none missing" not in site.collect()
    assert as_sales(rows(site.folder / "books/sales.csv")) == own_sales(pile) != []


def test_these_terminals_work_with_the_released_commands(site, released):
    def run(*words):
        line = [sys.executable, "-m", "cardwire_cli", *words, "--broker", site.broker.address]
        path = os.pathsep.join(str(released / part) for part in ("lib", "tools"))
        done = subprocess.run(line, env=os.environ | {"PYTHONPATH": path}, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode()

    run("collect", "books", "--until-idle", "0")
    door, pile = site.add(remote_list="staff", wait=False), site.add("pile", "pile")
    sell(pile, 1)
    site.settle(door)
    Path("allow.txt").write_text(f"{BOB}\n")
    assert "front: in force" in run("send-list", "allow.txt", "--for", "door", "--list", "staff")
    assert door.opens_for(BOB) and not door.opens_for(ANN)
    assert run("collect", "books", "--until-idle", "0.5").count("none missing") == 2
    assert as_sales(rows(site.folder / "books/sales.csv")) == own_sales(pile) != []
