"""The door on the faults that its day leaves out, its keys, and its log."""

import hmac
import os
from types import SimpleNamespace

import pytest
from example_days import run_scripts

from cardwire_dev import interpreters
from cardwire_dev.on_board import aes_cards
from cardwire_dev.rigs import days
from cardwire_dev.rigs.simulated import run_example
from cardwire_install import RELEASED_MODULES

needs_aes = pytest.mark.skipif(not interpreters.unix_port(), reason="WebAssembly has no AES")

DOOR = """
from on_board.day import read
from on_board.door_day import admitted, leave, list_taken_up, press, refused, save_list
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
def script(day, owner, name):
    yield from opened(day)
    owner = eval(owner, {"day": day, "cardwire": __import__("cardwire")})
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
    create_task(cancel([task for task in tasks if not task.done()][index]))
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
        play("door", script, nth, written, cards="classic")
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

play("door", script, b"\\xff" * 6, cards="classic")
play("door", script, b"theirs", cards="classic")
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
    open("classic.txt", "w").close()
    for _ in range(3):
        yield from refused(day, card)
        yield from day.skip(10_000)
    day.expect("lines", open("log.txt").read().count("\\n"), 1)

play("door", script, cards="classic")
"""
    )
    assert output.count("classic.txt must hold") == 4


def test_the_exit_button_works_whatever_is_missing_and_no_reset_is_tried():
    output = run_scripts(
        DOOR
        + """
def read_only(day):
    def refuse(path, mode="r"):
        raise OSError(30)
    day.flash.real_open, real_open = refuse, day.flash.real_open
    return lambda: setattr(day.flash, "real_open", real_open)

def no_secret(day):
    open("classic.txt", "w").close()
    return lambda: None

def script(day, spoil):
    mend = spoil(day)
    for _ in range(4):
        yield from day.skip(10_000)
        yield from leave(day)
    day.expect("no reset", day.boots, 1)
    mend()

play("door", script, read_only)
play("door", script, no_secret, cards="classic")
"""
    )
    assert "the drive is read-only" in output


def test_the_exit_button_ignores_a_spike_and_is_reported_when_stuck():
    run_scripts(
        DOOR
        + """
def script(day):
    yield 200
    for _ in range(30):
        day.board.exit.drive(0)
        yield 5
        day.board.exit.drive(1)
        yield 32
    day.expect("shut", day.pulses, [])
    day.board.exit.drive(0)
    yield 1000
    day.sim.unplug()
    yield 4000
    day.expect("open, though the reader is lost", day.pulses, [[day.pulses[0][0]]])
    day.logged("the exit button is stuck")

part("door").STUCK_TICKS = 40
play("door", script)
"""
    )


def test_repeated_faults_and_stalled_work_reset_the_board():
    output = run_scripts(
        DOOR
        + """
def faults(day):
    for boots in (1, 1, 2):
        day.break_driver(ZeroDivisionError())
        yield 200
        yield from day.skip(10_000)
        yield 400
        day.expect("boots", day.boots, boots)

async def never(*arguments):
    await asyncio.Event().wait()

def stall(day, owner, name):
    save_list("14181ceb")
    yield 200
    owner = eval(owner, {"load": part})
    good = getattr(owner, name)
    setattr(owner, name, never)
    yield from day.tap(card, 300)
    for _ in range(31):
        yield from day.skip(1000)
    setattr(owner, name, good)
    day.expect("boots", day.boots, 2)
    yield 500
    yield from admitted(day, card)

play("door", faults)
play("door", stall, "load('door').Door", "serve")
play("door", stall, "load('terminal').Terminal", "signal")
"""
    )
    assert output.count("fault: RuntimeError: the reader stalled") == 2


def test_one_slow_tap_after_another_is_no_stall():
    run_scripts(
        DOOR
        + """
async def slowly(door, card):
    await asyncio.sleep(4)
    return 3

def script(day):
    yield 200
    part("door").Door.serve = slowly
    for number in range(12):
        day.sim.field.clear()
        day.sim.field.add(ClassicCard(bytes((1, 2, 3, number))))
        yield 4000
    day.expect("boots", day.boots, 1)

play("door", script, reader="jmy602a")
"""
    )


def test_a_lost_reader_is_no_reason_to_reset():
    run_scripts(
        DOOR
        + """
def script(day):
    day.sim.unplug()
    yield 45_000
    day.expect("boots", day.boots, 1)

play("door", script)
"""
    )


def test_the_hook_is_told_and_can_neither_stall_nor_break_the_door():
    output = run_scripts(
        DOOR
        + """
import cardwire

def script(day, boots=1):
    save_list("14181ceb # Bob")
    yield 1500 if boots == 1 else 10_000
    yield from admitted(day, card)
    yield from refused(day, ClassicCard(b"1234"), 300)
    yield from leave(day)
    day.expect("boots", day.boots, boots)

async def never(event):
    await asyncio.Event().wait()

def hang(event):
    while True:
        cardwire.clock.sleep_us(100_000)

events = []
play("door", script, on_event=events.append)
kinds = [event["kind"] for event in events]
assert kinds == ["started", "list", "admitted", "refused", "exit"], kinds
assert (events[2]["uid"], events[2]["name"]) == ("14181CEB", "Bob")
assert events[3]["why"] == "not on the list"
play("door", script, on_event=lambda event: event["nothing"])
play("door", script, on_event=lambda event: __import__("sys").exit())
part("hook").PATIENCE_MS = 200
play("door", script, on_event=never)

async def cancelled(event):
    told.append(event)
    raise asyncio.CancelledError

async def deaf(event):
    told.append(event)
    for _ in range(2):
        try:
            await never(event)
        except asyncio.CancelledError:
            pass

for hook in (cancelled, deaf):
    told = []
    play("door", script, on_event=hook)
    assert len(told) == 5, told
play("door", script, on_event=lambda event: events.append(cardwire.clock.sleep_us(1_000_000)))
assert len(events) == 6, "a hook that blocks is not called again"
play("door", script, 2, on_event=hang)
"""
    )
    for text in ("raised KeyError", "raised SystemExit", "did not finish", "blocked the board"):
        assert f"fault: the hook {text}" in output


def test_a_stall_neither_uses_an_opening_up_nor_is_laid_on_the_hook():
    output = run_scripts(
        DOOR
        + """
import cardwire

def script(day, ms):
    save_list("14181ceb")
    yield 500 + ms
    yield from day.tap(card, 300)
    yield 7000
    day.expect("it opened", [off - on > 2900 for on, off in day.pulses], [True])

def block(event):
    if event["kind"] == "admitted":
        cardwire.clock.sleep_us(4_000_000)

async def wait_beside_a_stall(event):
    async def stall():
        cardwire.clock.sleep_us(600_000)
    if event["kind"] == "admitted":
        await asyncio.create_task(stall())

for ms in range(0, 100, 17):
    play("door", script, ms, on_event=block)
print("no more blame")
play("door", script, 0, on_event=wait_beside_a_stall)
"""
    )
    assert [part.count("the hook blocked") for part in output.split("no more blame")] == [6, 0]


def test_a_full_flash_costs_the_older_log_and_shuts_nobody_out():
    run_scripts(
        DOOR
        + """
def script(day):
    save_list("14181ceb")
    __import__("on_board.day").day.write("log-older.txt", "old")
    yield 200
    day.flash.is_full, day.flash.needs_gone = True, "log-older.txt"
    yield from admitted(day, card)
    day.expect("kept", "took up" in read("log.txt"), True)

play("door", script)
"""
    )


def test_an_offset_does_not_take_an_unset_clock_before_its_epoch():
    run_scripts(
        DOOR
        + """
def script(day):
    good, day.calendar.midnight = day.calendar.gmtime, 0
    day.calendar.gmtime = lambda seconds: good(seconds) if seconds >= 0 else 1 // 0
    save_list("14181ceb")
    yield 200
    yield from admitted(day, card)

play("door", script, utc_offset="-05:00")
"""
    )


def test_a_fault_that_comes_back_an_hour_later_is_reported_again(example, monkeypatch):
    log, events = example("log"), []
    log.listeners.append(events.append)
    for now in (5, 15, 3604, 3605):
        monkeypatch.setattr(log, "unix_time", lambda now=now: now)
        log.fault("the socket may be live")
    assert [event["time"] for event in events] == [5, 3605]


def test_a_program_on_the_first_releases_run_forever_is_restarted():
    script = """
import guard
from cardwire_sim.pins import Pin, Wire
from unattended import run_forever
guard.RETRY_S, relay, levels = 0, Pin(Wire(0)), []

async def work():
    levels.append(relay.value())
    relay.value(1)
    raise KeyboardInterrupt if len(levels) == 5 else MemoryError

try:
    run_forever(relay, lambda: (work(),))
except KeyboardInterrupt:
    print(levels, relay.value())
"""
    assert days.run(script, RELEASED_MODULES).output.endswith("[0, 0, 0, 0, 0] 0\n")


def test_a_back_end_that_falls_behind_gets_the_newest_events(example, monkeypatch):
    monkeypatch.setattr(example("hook"), "listeners", example("log").listeners)
    hook = example("hook").Hook(print)
    for number in range(100):
        example("log").send("refused", str(number))
    assert [int(event["text"]) for event in hook._waiting] == list(range(80, 100))


def test_a_list_is_followed_as_it_changes():
    run_scripts(
        DOOR
        + """
def script(day):
    other = ClassicCard(b"1234")
    save_list("14181ceb\\nvisitor")  # bad from the start, so its good lines count
    yield 200
    yield from admitted(day, card)
    yield from press(day)
    yield from refused(day, other, 300)
    yield from list_taken_up(day)
    yield from admitted(day, other)
    save_list("31323334")
    day.flash.is_full = True
    yield from list_taken_up(day)
    day.flash.is_full = False
    yield from admitted(day, card)
    yield from day.skip(600_000)
    yield from list_taken_up(day)
    yield from refused(day, card, 300)
    os.remove("allow.txt")
    yield from list_taken_up(day)
    yield from refused(day, other, 300)

play("door", script)
"""
    )


@needs_aes
@pytest.mark.parametrize("reader", ["zlg600a-dcp", "zsn603", "jmy602a"])
def test_no_tap_loads_any_of_the_driver(reader):
    run_scripts(
        DOOR
        + f"""
import sys
from cardwire_sim import DesfireCard
from on_board.day import write

def script(day):
    write("site.txt", {aes_cards.secrets("door")!r})
    save_list("04111213141516")
    yield 500
    loaded = sorted(sys.modules)
    yield from refused(day, DesfireCard(bytes.fromhex("04111213141516")))
    day.logged("no credential")
    day.expect("the same modules", sorted(sys.modules), loaded)

play("door", script, reader={reader!r})
"""
    )


@needs_aes
def test_a_door_with_both_kinds_of_key_takes_no_clone_of_either():
    run_scripts(
        DOOR
        + """
from on_board import aes_cards
from on_board.day import write

def script(day):
    write("site.txt", aes_cards.secrets("door"))
    new = aes_cards.issued(b"\\4abcdef")
    yield 200
    for each in (card, new):
        yield from press(day)
        yield from refused(day, each, 600)
        yield from admitted(day, each)
    yield from refused(day, ClassicCard(new.uid), 400)
    yield from refused(day, __import__("cardwire_sim").DesfireCard(new.uid), 400)
    yield from refused(day, __import__("cardwire_sim").CpuCard(card.uid), 400)

play("door", script, cards="aes classic")
"""
    )


def test_aes_without_its_file_never_falls_back_to_the_uid():
    output = run_scripts(
        DOOR
        + """
def script(day):
    save_list("14181ceb")
    yield from refused(day, card, 400)

play("door", script, cards="aes")
"""
    )
    assert "ValueError: copy site.txt" in output


@needs_aes
@pytest.mark.parametrize(
    ("reader", "secrets", "message"),
    [
        ("zlg500b", aes_cards.secrets("door"), "AES cards, which this module cannot reach"),
        ("mifare522", aes_cards.secrets("door"), "AES cards, which this module cannot reach"),
        ("zsn603", aes_cards.secrets("wallet"), "site.txt lacks the door secret"),
        ("zsn603", aes_cards.secrets("door").replace("1f", "1e"), "line 2 is wrong"),
        ("zsn603", "", "site.txt: a site's secrets are"),
        ("zsn603", aes_cards.SECRETS, "more secrets than a door needs"),
    ],
    ids=range(6),
)
def test_what_is_wrong_with_the_site_file_is_named_at_start_up(tmp_path, reader, secrets, message):
    (tmp_path / "site.txt").write_text(secrets)
    output = run_example("door", reader, scene="", stop_ms=100, cwd=tmp_path).output
    assert message in output
    assert "101112" not in output


def test_hours_follow_the_clocks_offset():
    run_scripts(
        DOOR
        + """
def script(day):
    save_list("14181ceb; Mon 08:00-09:00")
    yield 200
    yield from admitted(day, card)
    yield from day.at("08:30", "")
    yield from refused(day, card, 300)

play("door", script, utc_offset="+08:00")
"""
    )


def test_a_hash_that_is_worked_out_in_python_leaves_little_on_the_heap():
    """Small objects that stay would cut the heap of a CircuitPython board into useless gaps."""
    scene = "import sys\nsys.modules['hashlib'] = sys\nfrom cardwire_terminal import sha256"
    before, after = interpreters.heap_steps([scene, "sha256.hmac_sha256(b'', b'')"])
    assert 288 <= after.heap - before.heap < 800  # The standard has 288 bytes of constants.


@pytest.mark.parametrize("hashlib", ["hashlib", "Without"])
def test_hmac_agrees_with_cpython_in_both_interpreters(example, hashlib):
    cases = [(os.urandom(k), os.urandom(m)) for k in (0, 20, 64, 65, 131) for m in (0, 55, 56, 200)]
    wanted = [hmac.digest(key, message, "sha256") for key, message in cases]
    assert [example("sha256").hmac_sha256(*case) for case in cases] == wanted
    script = f"""
import hashlib, sys
from cardwire_terminal import sha256
class Without:  # as CircuitPython's before 10.1
    def new(name, data):
        raise ValueError("Unsupported hash algorithm")
sys.modules["hashlib"] = {hashlib}
assert [sha256.hmac_sha256(*case) for case in {cases}] == {wanted}
"""
    assert days.run(script) == ("", 0)


def test_keys_are_derived_as_documented(example, tmp_path):
    (tmp_path / "classic.txt").write_text("73" * 32)
    keys = example("classic_keys").ClassicKeys("classic.txt", 2)
    digest = hmac.digest(b"s" * 32, b"cardwire1\x02UID4", "sha256")
    card = SimpleNamespace(uid=b"UID4")
    assert keys._derive(card) == (digest[:6], digest[6:12], digest[16:])


def test_the_log_is_bounded_and_keeps_the_newest(example, tmp_path):
    for number in range(1000):
        example("log").log(f"line {number}")
    sizes = {file.name: file.stat().st_size for file in tmp_path.iterdir()}
    assert sorted(sizes) == ["log-older.txt", "log.txt"]
    assert 4096 < sum(sizes.values()) < 8300
    assert (tmp_path / "log.txt").read_text().endswith(" line 999\n")


@pytest.mark.parametrize("wrap", [1 << 29, 1 << 30])
def test_a_timer_runs_across_the_wrap_of_the_ticks(example, monkeypatch, wrap):
    timing = example("timing")
    ticks = iter([wrap - 10, 89, 90])
    monkeypatch.setattr(timing.clock, "ticks_ms", lambda: next(ticks))
    timer = timing.Timer(100)
    timer.start()
    assert [timer.is_running() for _ in range(3)] == [True, False, False]
