"""The door, the pile and the desk need nothing but the new site file to follow a changeover."""

import pytest
from example_days import run_scripts
from test_example_pile import PILE

from cardwire import Site
from cardwire_cli.sitefile import with_changeover_ended
from cardwire_dev import interpreters
from secure_rig import CHANGEOVER

pytestmark = pytest.mark.skipif(not interpreters.unix_port(), reason="WebAssembly has no AES")

DURING = Site(CHANGEOVER)
AFTER = with_changeover_ended(DURING, ("door", "wallet"))
CARDS = f"""
from cardwire import Site
from on_board import aes_cards
from on_board.day import write

def rekeyed(card):
    card.random_uid = False
    keys = list(card.applications.values())[-1].keys
    for number in (1, 3):
        keys[number].value, keys[number].version = Site({CHANGEOVER!r}).key(card, number), 2
    return card
"""


def test_the_door():
    run_scripts(
        CARDS
        + f"""
from on_board.door_day import admitted, refused, save_list
old = [aes_cards.issued(b"\\4abcde" + last) for last in (b"1", b"2")]
new = [rekeyed(aes_cards.issued(b"\\4abcde" + last)) for last in (b"3", b"4")]

def script(day, text, takes_old):
    write("site.txt", text)
    save_list("\\n".join(card.uid.hex() for card in old + new))
    yield 500
    for card in old + new:
        if takes_old or card in new:
            yield from admitted(day, card)
        else:
            yield from refused(day, card, 600)
            day.logged("missed the change of the door secret")
    day.expect("wrong keys", [key.failures for key in old[1].keys + new[1].keys], [0] * 10)

play("door", script, {DURING.export("door")!r}, True)
play("door", script, {AFTER.export("door")!r}, False)
"""
    )


def test_the_pile_and_the_desk():
    run_scripts(
        PILE
        + CARDS
        + f"""
old, moved = aes_cards.issued(b"\\4abcde2"), aes_cards.issued(b"\\4abcde3")

def desk(day, text, card):
    write("site.txt", text)
    day.board.button.drive(0)
    yield from top_up(day, card, ms=2000)

def pile(day, text, takes_old):
    write("site.txt", text)
    yield from ready(day)
    for card, is_taken in ((moved, True), (old, takes_old)):
        yield from tap(day, card, int(is_taken), 5000, is_taken, 800)
        yield from tap(day, card, 0, 5000, False, 800)

play("wallet_desk", desk, {DURING.export("wallet")!r}, old, cards="aes")
play("wallet_desk", desk, {CHANGEOVER!r}, moved, cards="aes")
assert [key.version for key in moved.applications[0xCA4D01].keys] == [1, 2, 1, 2, 1]
play("pile", pile, {DURING.export("wallet")!r}, True, cards="aes")
play("pile", pile, {AFTER.export("wallet")!r}, False, cards="aes")
assert not any(key.failures for key in old.keys)
"""
    )
