"""Half uploads, a small flash, cards left on the reader, the meter, the price and the watchdog."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from example_days import run_scripts

import cardwire
from cardwire.iso7816 import has_apdus
from cardwire_dev import interpreters
from cardwire_dev.rigs import days
from cardwire_sim import READERS, Simulator
from cardwire_sim.pins import Pin, Wire
from cardwire_terminal.allow_list import AllowList
from cardwire_terminal.counter import CounterPulses
from cardwire_terminal.pulses import InterruptPulses
from cardwire_terminal.replacement import Replacement

FILE = Path("allow.txt")
ANN, BOB, CY = (bytes((0x41, 0, 0, number)) for number in (1, 2, 3))
WHOLE = b"41000001 # Ann\n41000002; until 2025-06-30 # Bob\n41000003 # Cy\n"
DOOR = """
from on_board.day import read, write
from on_board.door_day import admitted, refused, save_list
listed = ClassicCard(bytes.fromhex("41000001"))
"""
PILE = """
from on_board.day import write
from on_board.pile_day import draw, ready, restart, tap, top_up, wallet_card
"""


def settle(allowed):
    for _ in range(2):
        list(allowed.update())


@pytest.mark.parametrize("length", range(WHOLE.index(b";"), WHOLE.index(b" # Bob")))
def test_an_upload_that_stops_within_a_line_lifts_no_limit(length):
    FILE.write_bytes(WHOLE)
    allowed = AllowList(FILE.name)
    FILE.write_bytes(WHOLE[:length])
    try:
        settle(allowed)
    except ValueError:
        assert CY in allowed
    [(_, limits)] = allowed.find(BOB)
    assert limits.objection((2027, 1, 1, 0, 0, 0, 4))


def test_a_limit_can_be_lifted_on_the_last_line_once_that_is_ended():
    FILE.write_bytes(b"41000002; Mon")
    allowed = AllowList(FILE.name)
    FILE.write_bytes(b"41000002\n")
    settle(allowed)
    assert allowed.find(BOB)[0][1].objection((2027, 1, 1, 0, 0, 0, 4)) == ""


def test_a_replacement_has_no_effect_until_it_is_committed():
    FILE.write_bytes(WHOLE)
    allowed, new = AllowList(FILE.name), Replacement(FILE.name)
    new.write(b"41000001\n")
    settle(allowed)
    assert CY in AllowList(FILE.name)
    new.commit()
    settle(allowed)
    assert (ANN in allowed, CY in allowed) == (True, False)


def test_a_file_that_is_rewritten_while_it_is_copied_is_not_taken_up():
    lines = [b"%08X # person\n" % (0x41000000 + number) for number in range(1, 1001)]
    FILE.write_bytes(b"".join(lines))
    allowed = AllowList(FILE.name)
    FILE.write_bytes(b"".join(lines[1:]))
    list(allowed.update())
    counts = []
    for count in allowed.update():
        counts.append(count)
        if Path("allow.txt.new").exists():
            FILE.write_bytes(b"".join(lines[1:600]))
    assert set(counts) == {None}
    assert bytes.fromhex(lines[-1][:8].decode()) in allowed


@pytest.mark.skipif(not interpreters.unix_port(), reason="only the unix port has littlefs")
def test_a_pico_w_can_change_a_long_list_and_refuses_one_that_it_could_not():
    script = """
import asyncio
from cardwire_terminal.allow_list import AllowList
from cardwire_terminal.replacement import Replacement
from on_board.ram_flash import work_on_littlefs

def uid(number):
    return bytes.fromhex("04%012X" % number)

def send(first, count):
    lines = [b"04%012X # Person %05d ABCDEF\\n" % (n, n) for n in range(first, first + count)]
    new = Replacement("allow.txt", sum(map(len, lines)))
    for at in range(0, count, 100):
        new.write(b"".join(lines[at : at + 100]))
    new.commit()
    allowed.note_change()
    for step, _ in enumerate(allowed.update()):
        if first and step % 2500 == 0:  # Whoever is on both lists can enter throughout.
            assert asyncio.run(allowed.look_up(uid(5000)))

work_on_littlefs(212)  # A Pico W has 848 kB.
with open("program", "wb") as file:
    file.write(bytes(240 * 1024))
allowed = AllowList("allow.txt")
for first in (0, 1):
    send(first, 6000)
    print(uid(0) in allowed, uid(6000) in allowed)
try:
    send(2, 7500)
except ValueError as error:
    print(error)
send(2, 6000)
print(uid(1) in allowed, uid(6001) in allowed)
"""
    output = days.run(script).output.splitlines()
    assert output[:2] == ["True False", "False True"], output
    assert output[2].startswith("allow.txt is too long to be changed later")
    assert output[3:] == ["False True"]


def test_a_change_that_fails_is_a_fault_for_the_back_end():
    run_scripts(
        DOOR
        + """
from on_board.door_day import list_taken_up
events = []

def script(day):
    save_list("41000001")
    yield 500
    save_list("41000002")
    day.flash.is_full = True
    yield from list_taken_up(day)
    day.expect("the last event", "could not be copied" in events[-1]["text"], True)

play("door", script, on_event=events.append)
"""
    )


@pytest.mark.parametrize("reader", READERS)
def test_a_card_left_on_the_reader_locks_nobody_out_silently(reader):
    can_list = "halt" in getattr(cardwire, cardwire.READERS[reader]).dialect.ABILITIES
    run_scripts(
        DOOR
        + f"""
def script(day, other):
    save_list("41000001")
    yield 500
    day.sim.field.add(other)
    yield 1000
    yield from day.skip(61_000)
    yield 1000
    day.expect("reported", "left on the reader" in read("log.txt"), {not can_list})
    if {can_list}:
        for taps in (1, 2):
            day.sim.field.add(listed)
            yield 1500
            day.sim.field.remove(listed)
            yield 1500
            day.expect("admitted", read("log.txt").count("admitted"), taps)
        day.expect("refused", read("log.txt").count("refused"), 1)

def together(day, other):
    save_list("41000001")
    yield 500
    day.sim.field.add(other)
    yield from day.tap(listed, 2500)
    day.expect("admitted", read("log.txt").count("admitted"), 1)

for uid in ("11000000", "11000002"):  # One wins anticollision, and one loses.
    play("door", script, ClassicCard(bytes.fromhex(uid)), reader={reader!r})
    if {can_list}:
        play("door", together, ClassicCard(bytes.fromhex(uid)), reader={reader!r})
"""
    )


def test_a_pile_reports_a_card_that_is_left_on_its_reader():
    run_scripts(
        PILE
        + """
def script(day):
    yield from ready(day)
    day.sim.field.add(ClassicCard())
    yield 2000
    yield from day.skip(61_000)
    yield 1000
    day.logged("left on the reader")

play("pile", script)
"""
    )


@pytest.fixture
def ticks(monkeypatch):
    ticks = SimpleNamespace(ms=(1 << 30) - 500)
    monkeypatch.setattr(cardwire.clock, "ticks_ms", lambda: ticks.ms % (1 << 30))
    return ticks


@pytest.mark.parametrize(
    ("shape", "wanted"),
    [
        ([30, 30], 150),
        ([0, 1, 1, 0, 90, 1, 0, 1, 1, 30], 150),  # It bounces at both ends.
        ([15, 1, 15, 30], 150),  # A spike splits it.
        ([1, 59], 0),  # There is only a spike.
    ],
)
def test_pulses_are_counted_while_no_task_runs(ticks, shape, wanted):
    wire = Wire(1)
    pulses = InterruptPulses(Pin(wire))
    ticks.ms += 100
    for ms in shape * 150:
        wire.drive(not wire.level)
        ticks.ms += ms
    assert (pulses.take(), pulses.take()) == (wanted, 0)


@pytest.mark.parametrize("look_ms", [7, 20, 45, 500])
@pytest.mark.parametrize(("period_ms", "edges"), [(60, [0]), (700, [0, 1, 3])])
def test_a_counter_loses_no_pulse_and_counts_no_bounce(ticks, look_ms, period_ms, edges):
    counter = SimpleNamespace(count=0)
    pulses, total = CounterPulses(counter), 0
    for ms in range(150 * period_ms + look_ms):
        ticks.ms += 1
        counter.count += ms % period_ms in edges and ms < 150 * period_ms
        # During a stall, a counter cannot tell a bounce from a pulse.
        if ms % (look_ms if len(edges) == 1 else min(look_ms, 20)) == 0:
            total += pulses.take()
    assert total == 150


def test_a_session_keeps_its_price_and_a_blocked_card_can_only_pay():
    run_scripts(
        PILE
        + """
def script(day):
    card, other = wallet_card(1, 1000), wallet_card(2, 1000)
    yield from ready(day)
    yield from tap(day, card, 1, 1000, True)
    yield from draw(day, 100)
    write("settings.txt", "terminal = 1\\nprice = 2000")
    write("blocked.txt", "ca:0:0:1 # lost\\nvisitor")
    yield from restart(day)
    day.logged("blocked.txt, line 2")
    yield from tap(day, card, 0, 985, False)
    yield from tap(day, card, 0, 985, False)
    day.logged("the card is blocked")
    yield from tap(day, other, 1, 1000, True)
    yield from draw(day, 10)
    yield from tap(day, other, 0, 980, False)

play("pile", script)
"""
    )


def test_the_watchdog_resets_a_desk_that_hangs():
    run_scripts(
        PILE
        + """
def script(day):
    yield 500
    day.clock.after(1, lambda: day.clock.sleep_us(9_000_000))
    yield 10_000
    day.expect("boots", day.boots, 2)

play("wallet_desk", script)
"""
    )


MARKED = (
    "# cardwire: begin\r\n41000002\r\n41000003\r\n41000002; until 2025-06-30\r\n# cardwire: end"
)


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("has_old_list", [True, False])
def test_a_marked_list_counts_only_once_its_end_has_come(codec, has_old_list):
    if has_old_list:
        FILE.write_bytes(b"41000001\n")
    allowed = AllowList(FILE.name)
    for length in range(MARKED.index("\r"), len(MARKED)):
        FILE.write_bytes(MARKED[:length].encode(codec))
        with pytest.raises(ValueError, match=r"allow\.txt: it is cut short"):
            settle(allowed)
        assert (ANN in allowed, BOB in allowed, CY in allowed) == (has_old_list, False, False)
    FILE.write_bytes(MARKED.encode(codec))
    settle(allowed)
    assert (ANN in allowed, CY in allowed) == (False, True)
    allowed.add(ANN)  # Its line comes after the end mark.
    settle(allowed)
    assert (ANN in allowed, allowed.problem) == (True, "")


def test_a_pile_reports_a_list_that_is_empty_or_cut_short():
    run_scripts(
        PILE
        + """
def script(day, text, problem):
    write("blocked.txt", text)
    yield from ready(day)
    day.logged(problem)

play("pile", script, "", "blocked.txt is empty")
play("pile", script, "# cardwire: begin\\nCA000001\\n", "blocked.txt: it is cut short")
"""
    )


def test_a_door_whose_settings_were_emptied_does_not_go_by_the_uid():
    run_scripts(
        DOOR
        + """
def script(day):
    save_list("41000001")
    write("settings.txt", "")
    yield 500
    yield from day.tap(listed, 1000)
    day.logged("settings.txt is empty")
    day.expect("admitted", "admitted" in read("log.txt"), False)

play("door", script)
"""
    )


@pytest.mark.skipif(not interpreters.unix_port(), reason="only the unix port has AES")
def test_a_pile_reports_secrets_that_it_should_not_hold():
    run_scripts(
        PILE
        + """
from on_board import aes_cards
from on_board.day import read

def script(day, secrets, is_reported):
    write("site.txt", secrets)
    yield from ready(day)
    day.expect("reported", "more secrets than a pile needs" in read("log.txt"), is_reported)

play("pile", script, aes_cards.SECRETS, True, cards="aes")
play("pile", script, aes_cards.secrets("wallet"), False, cards="aes")
"""
    )


@pytest.mark.parametrize("reader", READERS)
def test_a_reader_tells_without_a_card_whether_it_has_apdus(reader):
    module = getattr(cardwire, cardwire.READERS[reader])(Simulator(reader).bus)
    assert has_apdus(module) == (reader not in ("zlg500b", "mifare522"))
