"""The door on the faults that its day leaves out, its keys, and its log."""

import hmac
import os
from types import SimpleNamespace

import pytest
from example_days import run_scripts

from cardwire_dev import days

DOOR = """
from on_board.door_day import admitted, press, refused, save_list
card = ClassicCard()

def opened(day):
    save_list("14 18 1c eb")
    yield 200
    yield from day.tap(card, 300)
    day.expect("open", day.board.relay.level, 1)
"""


def test_an_unexpected_exception_shuts_the_door_and_it_recovers():
    output = run_scripts(
        DOOR
        + """
def script(day, part, name):
    yield from opened(day)
    owner = eval(part, {"day": day, "cardwire": __import__("cardwire")})
    good = getattr(owner, name)
    if name == "level":
        del owner.level
    else:
        setattr(owner, name, lambda *_: 1 // 0)
    yield 200
    setattr(owner, name, good)
    day.expect("shut", day.board.relay.level, 0)
    yield from day.skip(10_000)
    yield from admitted(day, card)

play("door", script, "day.board.button", "level")
play("door", script, "day.sim.bus", "write")
"""
    )
    assert "fault: AttributeError" in output
    assert "fault: ZeroDivisionError" in output


def test_a_cancelled_task_or_ctrl_c_leaves_the_door_shut():
    output = run_scripts(
        DOOR
        + """
tasks = []
create_task = asyncio.create_task
asyncio.create_task = lambda job: tasks.append(create_task(job)) or tasks[-1]

async def cancel(task):
    task.cancel()

def script(day, index):
    global relay
    relay = day.board.relay
    yield from opened(day)
    if index is None:
        raise KeyboardInterrupt
    create_task(cancel(tasks[index]))
    yield 200

for index in (-1, -2, None):
    try:
        play("door", script, index)
    except (asyncio.CancelledError, KeyboardInterrupt):
        print("ended with the relay at", relay.level)
"""
    )
    assert output.count("ended with the relay at 0") == 3


def test_polling_goes_on_during_a_pulse_and_a_second_card_prolongs_it():
    run_scripts(
        DOOR
        + """
def script(day):
    yield from opened(day)
    yield from day.tap(card, 300)
    yield 2500
    day.expect("one pulse", [round((off - on) / 500) for on, off in day.pulses], [8])

play("door", script)
"""
    )


def test_a_stuck_or_brushed_button_enrols_nobody_and_a_press_only_one():
    run_scripts(
        DOOR
        + """
def script(day):
    day.board.button.drive(0)
    yield 700
    yield from day.tap(card, 300)
    day.board.button.drive(1)
    yield 100
    day.board.button.drive(0)
    yield 200
    day.board.button.drive(1)
    yield from day.tap(card, 300)
    yield from refused(day, card, 300)
    yield from press(day)
    other = ClassicCard(b"1234")
    for each in (ClassicCard(b"\\x08abc"), card, other):
        yield from refused(day, each, 300)
    yield from day.restart()
    yield from refused(day, other, 300)
    yield from admitted(day, card)
    day.expect("the list", open("allow.txt").read(), " 14181CEB  # enrolled\\r\\n")

play("door", script)
"""
    )


def test_enrolment_survives_a_card_pulled_at_any_byte():
    run_scripts(
        DOOR
        + """
def script(day, nth, written):
    card = ClassicCard()
    yield 100
    yield from press(day)
    day.sim.faults.pull_card(written, nth)
    yield from refused(day, card, 600)
    day.expect("it was pulled", day.sim.faults.pending, 0)
    yield from refused(day, card, 900)
    yield from admitted(day, card)
    trailer = card.block(11)
    day.expect("no factory bytes", b"\\xff" in trailer[:6] + trailer[10:], False)

for nth, cuts in ((1, range(17)), (2, (0, 8, 16))):
    for written in cuts:
        play("door", script, nth, written, USE_KEYS=True)
"""
    )


def test_a_sector_in_use_is_left_alone():
    output = run_scripts(
        DOOR
        + """
def script(day, key):
    card = ClassicCard()
    card.set_block(9, b"the canteen's...")
    card.set_trailer(2, key)
    before = bytes(card.memory)
    yield 100
    yield from press(day)
    yield from refused(day, card)
    day.expect("unchanged", (bytes(card.memory), "allow.txt" in os.listdir()), (before, False))

play("door", script, b"\\xff" * 6, USE_KEYS=True)
play("door", script, b"theirs", USE_KEYS=True)
"""
    )
    assert "someone else's data" in output
    assert "someone else's key" in output


def test_keys_without_a_secret_keep_the_door_shut_and_log_it_once():
    output = run_scripts(
        DOOR
        + """
def script(day):
    save_list("14181ceb")
    __import__("site_keys").SECRET = b""
    for _ in range(3):
        yield from refused(day, card)
        yield from day.skip(10_000)
    day.expect("lines", open("log.txt").read().count("\\n"), 1)

play("door", script, USE_KEYS=True)
"""
    )
    assert output.count("set SECRET") == 4


def test_hmac_agrees_with_cpython_in_both_interpreters(example):
    cases = [(os.urandom(k), os.urandom(m)) for k in (0, 20, 64, 65, 131) for m in (0, 14, 200)]
    wanted = [hmac.digest(key, message, "sha256") for key, message in cases]
    assert [example("site_keys").hmac_sha256(*case) for case in cases] == wanted
    script = f"import site_keys\nassert [site_keys.hmac_sha256(*c) for c in {cases}] == {wanted}"
    assert days.run(script) == ("", 0)


def test_keys_are_derived_as_documented(example, monkeypatch):
    site_keys = example("site_keys")
    monkeypatch.setattr(site_keys, "SECRET", b"s" * 32)
    digest = hmac.digest(b"s" * 32, b"cardwire1\x02UID4", "sha256")
    card = SimpleNamespace(uid=b"UID4")
    assert site_keys._derive(card, 2) == (digest[:6], digest[6:12], digest[16:])


def test_the_log_is_bounded_and_keeps_the_newest(example, tmp_path):
    for number in range(1000):
        example("unattended").log(f"line {number}")
    sizes = {file.name: file.stat().st_size for file in tmp_path.iterdir()}
    assert sorted(sizes) == ["log-older.txt", "log.txt"]
    assert 4096 < sum(sizes.values()) < 8300
    assert (tmp_path / "log.txt").read_text().endswith(" line 999\n")


@pytest.mark.parametrize("wrap", [1 << 29, 1 << 30])
def test_a_timer_runs_across_the_wrap_of_the_ticks(example, monkeypatch, wrap):
    unattended = example("unattended")
    ticks = iter([wrap - 10, 89, 90])
    monkeypatch.setattr(unattended.clock, "ticks_ms", lambda: next(ticks))
    timer = unattended.Timer(100)
    timer.start()
    assert [timer.is_running() for _ in range(3)] == [True, False, False]
