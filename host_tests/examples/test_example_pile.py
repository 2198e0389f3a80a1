"""The charging pile, cut at every point, and the desk that issues its cards."""

import re

import pytest
from example_days import run_scripts

from cardwire_dev import days
from cardwire_dev.simulated import run_example
from cardwire_sim import READERS

PILE = """
from on_board.pile_day import draw, restart, tap, wallet_card, wallet_on

def ready(day):
    yield 100
    yield from day.skip(2000)
"""


def test_a_power_cut_at_any_write_to_flash_or_card_charges_once():
    output = run_scripts(
        PILE
        + """
def script(day, arm):
    card = wallet_card(1, 100)
    yield from ready(day)
    arm(day)
    for _ in range(3):
        if not day.board.relay.level:
            yield from day.tap(card, 500)
            yield from day.skip(2000)
    yield from draw(day, 7)
    for _ in range(3):
        if wallet_on(card)[1] or [name for name in os.listdir() if name.startswith("bill")]:
            yield from day.tap(card, 500)
            yield from day.skip(2000)
    day.expect("free", (day.metered, day.board.relay.level, wallet_on(card)[1]), (7, 0, False))
    print("paid", 100 - wallet_on(card)[0], "after", day.boots)

for write in range(1, play("pile", script, lambda day: None).flash.writes + 1):
    play("pile", script, lambda day: setattr(day.flash, "cut_at", write))
for nth in (1, 2):
    for moment in ("before", "after"):
        arm = lambda day: getattr(day.sim.faults, moment)(day.cut_power, nth, "write")
        play("pile", script, arm)
"""
    )
    outcomes = re.findall(r"^paid (\d+) after (\d+)", output, re.MULTILINE)
    assert len(outcomes) > 15
    assert [boots for _, boots in outcomes] == ["1"] + ["2"] * (len(outcomes) - 1)
    # Only a cut in the very save that records the last pulses loses them.
    assert sorted(paid for paid, _ in outcomes) == ["0"] + ["1"] * (len(outcomes) - 1)
    assert "fault" not in output


def test_cards_that_never_come_back_neither_block_the_pile_nor_bury_a_debt():
    run_scripts(
        PILE
        + """
def script(day):
    debtor = wallet_card(0, 100)
    yield from ready(day)
    yield from tap(day, debtor, 1, 100, True)
    yield from draw(day, 14)
    yield from day.skip(600_000)
    cards = [wallet_card(number, 100) for number in range(1, 27)]
    for card in cards:
        day.sim.faults.pull_card(16)
        yield from day.tap(card, 500)
    yield from tap(day, debtor, 0, 98, False)
    yield from tap(day, debtor, 1, 98, True)
    day.expect("locked by its cut start", wallet_on(cards[0]), (100, True))
    yield from tap(day, cards[0], 1, 100, False)

play("pile", script)
"""
    )


def test_a_card_locked_by_another_pile_gets_no_power():
    run_scripts(
        PILE
        + """
def script(day, *outcome):
    global card
    card = card or wallet_card(1, 100)
    yield from ready(day)
    yield from tap(day, card, *outcome)

card = None
play("pile", script, 1, 100, True, TERMINAL=7)
play("pile", script, 0, 100, True, TERMINAL=8)
"""
    )


def test_a_card_left_on_the_reader_over_a_restart_is_no_tap():
    run_scripts(
        PILE
        + """
def script(day):
    card = wallet_card(1, 100)
    yield from ready(day)
    day.sim.field.add(card)
    yield 600
    yield from restart(day)
    yield 600
    day.expect("still charging", (day.board.relay.level, len(day.pulses)), (1, 2))

play("pile", script)
"""
    )


def test_no_power_is_given_that_the_flash_cannot_record():
    run_scripts(
        PILE
        + """
def script(day):
    card = wallet_card(1, 100)
    yield from ready(day)
    yield from tap(day, card, 1, 100, True)
    writes = day.flash.writes
    yield from draw(day, 199)
    day.expect("one save in 199 pulses", day.flash.writes - writes, 1)
    day.flash.is_full = True
    yield from draw(day, 50)
    yield from day.skip(10_000)
    day.expect("off", (day.metered, day.board.relay.level, len(day.pulses)), (200, 0, 1))
    day.flash.is_full = False
    yield from day.skip(10_000)
    yield from ready(day)
    yield from tap(day, card, 0, 85, False)

play("pile", script)
"""
    )


@pytest.mark.parametrize("reader", READERS)
def test_the_desk_adds_money_once_however_the_card_is_pulled(reader):
    scene = f"""
    import sys
    sys.path.append({str(days.SCRIPTS)!r})
    import site_keys
    from cardwire_sim import ClassicCard
    from on_board.pile_day import wallet_on

    site_keys.SECRET = bytes(range(32))
    card = ClassicCard()
    # Pulled in: the keys, the issue, nothing; a top-up, nothing; nothing, with the button up.
    for tap, written in enumerate((4, 8, None, 16, None, None)):
        def come(tap=tap, written=written):
            board.button.drive(tap == 5)
            if written:
                sim.faults.pull_card(written)
            sim.field.add(card)
        sim.clock.at(3000 * tap + 100, come)
        sim.clock.at(3000 * tap + 2500, sim.field.clear)

    def check():
        assert wallet_on(card) == (10000, False)
        assert card.block(7)[:6] == site_keys.key_for(card, 1).secret
    """
    result = run_example("wallet_desk", reader, scene=scene, stop_ms=18_000)
    assert result.status == 0, result.output
    told = [line.split(":")[0] if "Not" in line else line for line in result.output.splitlines()]
    assert told == ["Not done"] * 2 + ["Balance: 5000", "Not done"] + ["Balance: 10000"] * 2
