"""The charging pile, cut at every point, and the desk that issues its cards."""

import json
import re
from pathlib import Path

import pytest
from example_days import run_scripts

from cardwire_dev import interpreters
from cardwire_dev.rigs.simulated import run_example
from cardwire_sim import READERS

needs_aes = pytest.mark.skipif(not interpreters.unix_port(), reason="WebAssembly has no AES")

PILE = """
from on_board.day import read
from on_board.pile_day import draw, keys_of, pulse, ready, restart, takings, tap, top_up
from on_board.pile_day import wallet_card, wallet_on, write_record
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
            yield from day.skip(3000)
    yield from draw(day, 7)
    for _ in range(3):
        if wallet_on(card)[1] or [name for name in os.listdir() if name.startswith("bill")]:
            yield from day.tap(card, 500)
            yield from day.skip(2000)
    day.expect("free", (day.metered, day.board.relay.level, wallet_on(card)[1]), (7, 0, False))
    day.expect("one sale", takings(), [(100 - wallet_on(card)[0], "paid")])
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
play("pile", script, 1, 100, True, terminal=7)
play("pile", script, 0, 100, True, terminal=8)
"""
    )


def test_a_cut_payment_is_no_sale_once_a_twin_has_freed_the_card():
    run_scripts(
        PILE
        + """
def script(day, later, what, cut=lambda day: day.sim.faults.pull_card(0)):
    card = wallet_card(1, 100)
    yield from ready(day)
    yield from tap(day, card, 1, 100, True)
    yield from draw(day, 40)
    cut(day)
    yield from tap(day, card, 0, 100, True)
    day.expect("it was tried", "try" in read("bill-CA000001.txt"), True)
    yield from tap(day, wallet_card(2, 0), 0, 0, False)
    twin = __import__("cardwire").Wallet(1, "twin", key=Key(keys_of(card)[:6]))
    elsewhere = Simulator("mifare522", clock=day.clock)
    elsewhere.field.add(card)
    found = Mifare522(elsewhere.bus).wait()
    twin.settle(found, 0, 101)
    for number in range(later):
        twin.debit(found, 0, 102 + number)
    elsewhere.field.clear()
    yield from tap(day, card, 0, 100, False)
    day.expect("the sales", takings(), [(6, what)])

from cardwire import Key, Mifare522
from cardwire_sim import Simulator
play("pile", script, 0, "freed elsewhere")
play("pile", script, 2, "unknown")
in_the_read = lambda day: day.sim.faults.before(day.sim.field.clear, 3, "read")
play("pile", script, 0, "freed elsewhere", in_the_read)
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
    day.sim.field.clear()  # and it wobbles
    yield 700
    day.sim.field.add(card)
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


def test_refused_taps_push_no_sale_out_and_collecting_loses_none():
    run_scripts(
        PILE
        + """
def script(day):
    card = wallet_card(1, 100)
    yield from ready(day)
    for balance in (100, 99):
        yield from tap(day, card, 1, balance, True)
        yield from draw(day, 7)
        yield from tap(day, card, 0, balance - 1, False)
        for _ in range(200):
            part("log").log("refused 66666601: key A does not open block 4")
        day.expect("the sale", ("has paid" in read("log.txt"), takings()), (False, [(1, "paid")]))
        os.rename("sales.csv", "collected.csv")

play("pile", script)
"""
    )


def test_a_wobble_neither_ends_a_session_nor_begins_one():
    run_scripts(
        PILE
        + """
def script(day):
    card = wallet_card(1, 100)
    yield from ready(day)
    for power in (1, 0):
        day.sim.field.add(card)
        yield 600
        yield from day.skip(20_000)  # however long it has rested
        for _ in range(3):
            day.sim.field.clear()
            yield 700
            day.sim.field.add(card)
            yield 300
        yield from tap(day, card, power, 100, bool(power))
    day.expect("one session", len(day.pulses), 1)

play("pile", script)
"""
    )


def test_a_bill_that_was_damaged_or_edited_frees_its_card():
    run_scripts(
        PILE
        + """
def script(day):
    yield from ready(day)
    bills = (b"", b"\\xff" * 999, b"-5", b"1 5", b"\\xef\\xbb\\xbf15\\r\\n", b"500")
    for number, left in enumerate((100, 100, 100, 100, 85, 0)):
        with open("bill-CA00000%d.txt" % number, "wb") as file:
            file.write(bills[number])
        yield from tap(day, wallet_card(number, 100, True), 0, left, False)
    day.expect("sales", takings(), [(0, "damaged bill")] * 4 + [(15, "paid"), (100, "paid")])
    day.expect("kept", read("damaged-bill-CA000003.txt")[:3], "1 5")

play("pile", script)
"""
    )


def test_a_pulse_revives_a_meter_that_seemed_dead_and_quick_taps_do_not():
    output = run_scripts(
        PILE
        + """
def script(day):
    card = wallet_card(1, 100)
    yield from ready(day)
    for _ in range(3):
        yield from tap(day, card, 1, 100, True)
        yield from day.skip(100_000)
        yield from tap(day, card, 0, 100, False)
    yield from tap(day, card, 0, 100, False)
    yield from day.skip(3_600_000)
    for power in (1, 0):  # someone who changes their mind
        yield from tap(day, card, power, 100, bool(power))
    yield from tap(day, card, 1, 100, True)
    yield from pulse(day)
    yield from day.skip(590_000)
    day.expect("still on", day.board.relay.level, 1)
    yield from tap(day, card, 0, 100, False)
    for _ in range(6):  # the pile's own use
        yield from pulse(day)
        yield from day.skip(200_000)
    yield from tap(day, card, 1, 100, True)

play("pile", script)
"""
    )
    assert output.count("fault") == 1


@pytest.mark.skipif(not interpreters.unix_port(), reason="only the unix port has littlefs")
@pytest.mark.parametrize("has_reserve", [True, False])
def test_bills_are_paid_on_a_littlefs_that_is_full(has_reserve):
    output = run_scripts(
        PILE
        + f"""
from on_board.ram_flash import work_on_littlefs

def script(day):
    files = [(name, read(name)) for name in os.listdir()]
    work_on_littlefs(40)
    for name, text in files:
        __import__("on_board.day").day.write(name, text)
    cards = [wallet_card(number, 100) for number in range(3)]
    yield from ready(day)
    for card in cards[:2]:
        yield from tap(day, card, 1, 100, True)
        yield from draw(day, 7)
        yield from day.skip(600_000)
    if not {has_reserve}:
        os.remove("reserve.bin")
        for _ in range(160):
            part("log").log("refused 66666601: key A does not open block 4")
    try:
        for number in range(99):
            with day.flash.real_open("other%d" % number, "wb") as file:
                file.write(bytes(4000))
    except OSError:
        print("free blocks:", os.statvfs("/flash")[3])
    yield from restart(day)
    for card in cards[:2]:
        yield from tap(day, card, 0, 99, False)
    day.expect("sales", takings(), [(1, "paid")] * 2)
    yield from tap(day, cards[2], 0, 100, False)
    for number in range(12):
        os.remove("other%d" % number)
    yield from tap(day, cards[2], 1, 100, True)
    os.chdir("/")

play("pile", script)
"""
    )
    assert "free blocks: 0" in output
    assert "the flash is full: collect sales.csv" in output


@pytest.mark.parametrize(
    ("state", "power", "left"),
    [("charging", 1, 4985), ("owing", 0, 4982), ("paid-unconfirmed", 0, 4982)],
)
def test_what_the_first_release_left_on_the_flash_is_taken_up(state, power, left):
    stored = json.loads((Path(__file__).with_name("released") / "pile.json").read_text())[state]
    run_scripts(
        PILE
        + f"""
def script(day, stored):
    card = wallet_card(1, 0)
    for name, data in stored.items():
        if name.isdigit():
            card.set_block(int(name), bytes.fromhex(data))
        else:
            with open(name, "wb") as file:
                file.write(bytes.fromhex(data))
    yield from ready(day)
    day.expect("power", day.board.relay.level, {power})
    yield from tap(day, card, 0, {left}, False)
    day.expect("the sale", takings(), [({5000 - left}, "paid")])

play("pile", script, {stored})
"""
    )


@pytest.mark.parametrize("reader", READERS)
def test_the_desk_adds_money_once_however_the_card_is_pulled(reader):
    output = run_scripts(
        PILE
        + f"""
def script(day):
    card = ClassicCard()
    # Pulled in: the keys, the issue, nothing; a top-up, nothing; nothing, with the button up.
    for step, written in enumerate((4, 8, None, 16, None, None)):
        day.board.button.drive(step == 5)
        yield from top_up(day, card, written, 2000)
    day.expect("the card", wallet_on(card), (10000, False))
    day.expect("its key", card.block(7)[:6], keys_of(card)[:6])
    day.expect("the sales", takings(), [(5000, "topped up")] * 2)

play("wallet_desk", script, reader={reader!r})
"""
    )
    told = re.findall(r"\| (Not done|Balance: \d+)", output)
    assert told == ["Not done"] * 2 + ["Balance: 5000", "Not done"] + ["Balance: 10000"] * 2


def test_a_wobble_at_the_desk_adds_nothing():
    run_scripts(
        PILE
        + """
def script(day):
    card = wallet_card(1, 100)
    day.board.button.drive(0)
    yield from day.tap(card, 500)
    yield from top_up(day, card)
    day.expect("once", wallet_on(card), (5100, False))

play("wallet_desk", script)
"""
    )


def test_a_cut_top_up_that_cannot_be_finished_is_on_record():
    output = run_scripts(
        PILE
        + """
def script(day, is_new):
    card = wallet_card(1, 100)
    if is_new:
        card.set_block(4, bytes(16))
    day.board.button.drive(0)
    yield from top_up(day, card, 1)
    # Another desk issues it, or it begins a session at a pile.
    write_record(card, 1 - is_new, 100, 7, not is_new)
    yield from top_up(day, card)
    day.expect("the sales", takings(), [(5000, "not added")])

play("wallet_desk", script, False)
play("wallet_desk", script, True)
"""
    )
    assert output.count("CA000001 did not get 5000") == 2


def test_the_desk_loses_no_sale_to_a_new_journal_or_a_full_flash():
    output = run_scripts(
        PILE
        + """
def no_room(*sale):
    raise OSError(28)

def script(day):
    cards = [wallet_card(number, 100) for number in range(3)]
    day.board.button.drive(0)
    yield from top_up(day, cards[0])
    os.remove("desk.0"), os.remove("desk.1")
    yield from top_up(day, cards[1])
    day.flash.is_full = True
    yield from top_up(day, cards[2])
    day.flash.is_full = False
    desk = part("desk")
    record, desk.record_sale = desk.record_sale, no_room  # the journal has room, and the sales none
    yield from top_up(day, cards[2])
    yield from day.restart()
    yield from top_up(day, cards[0])
    desk.record_sale = record
    day.board.button.drive(1)
    yield from top_up(day, cards[0])
    day.expect("the cards", [wallet_on(card)[0] for card in cards], [5100] * 3)
    day.expect("the sales", takings(), [(5000, "topped up")] * 3)

play("wallet_desk", script)
"""
    )
    assert "if the flash is full, collect sales.csv" in output


@pytest.mark.parametrize("application", ["pile", "wallet_desk"])
def test_no_terminal_number_is_named_at_start_up(application):
    result = run_example(application, "zsn603", scene="", stop_ms=100)
    assert "settings.txt: set terminal" in result.output


@needs_aes
@pytest.mark.parametrize("kind", ["DesfireCard", "Ntag424Card"])
def test_a_factory_aes_card_is_issued_through_pulls_and_pays_at_a_pile(kind):
    run_scripts(
        PILE
        + f"""
from cardwire_sim import {kind}
from on_board import aes_cards
from on_board.day import write
card = {kind}()

def desk(day):
    write("site.txt", aes_cards.SECRETS)
    day.board.button.drive(0)
    for nth in (2, 3):
        day.sim.faults.pull_card(16, nth)
        yield from top_up(day, card, ms=1000)
    yield from top_up(day, card, ms=2000)
    day.expect("issued once", (wallet_on(card), takings()), ((5000, False), [(5000, "topped up")]))

def pile(day, takes_classic):
    write("site.txt", aes_cards.secrets("wallet"))
    yield from ready(day)
    yield from tap(day, card, 1, 5000, True, 800)
    yield from tap(day, card, 0, 5000, False, 800)
    yield from tap(day, wallet_card(1, 100), int(takes_classic), 100, takes_classic, 500)

play("wallet_desk", desk, cards="aes classic")
play("pile", pile, {kind == "DesfireCard"}, cards="aes{" classic" * (kind == "DesfireCard")}")
"""
    )


@pytest.mark.skipif(not interpreters.unix_port(), reason="WebAssembly's heap has no end")
def test_a_heap_that_runs_out_within_a_command_resets_the_board():
    output = run_scripts(
        PILE
        + """
def script(day):
    yield from ready(day)
    part("guard").HEADROOM_KB = 1 << 20
    day.sim.faults.pull_card(16)
    yield from day.tap(wallet_card(1, 100), 500)
    yield from day.skip(10_000)
    yield 500
    day.expect("boots", day.boots, 2)

play("pile", script)
"""
    )
    assert "fault: MemoryError" in output
