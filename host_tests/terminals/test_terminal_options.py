"""The door's contact, a faster reader, a long list of blocked cards, and an ESP32's heap."""

import asyncio
from pathlib import Path

import pytest
from example_days import run_scripts

from cardwire_dev import BOARDS, interpreters
from cardwire_dev.rigs import days
from cardwire_terminal import _blocked
from cardwire_terminal._blocked import BlockedList

DOOR = """
from on_board.day import read, write
listed = ClassicCard(bytes.fromhex("41000001"))

def start(day):
    write("allow.txt", "41000001\\n")
    yield 6000

def swing(day, ms):
    day.board.contact.drive(1)
    yield ms
    day.board.contact.drive(0)
    yield 300

def alarms():
    lines = read("log.txt").split("\\n")
    return [line.split()[4] for line in lines if " the door " in line]
"""


def test_a_door_locks_once_it_is_opened_and_reports_only_real_alarms():
    script = """
def script(day):
    yield from start(day)
    yield from day.tap(listed, 300)
    day.expect("it is released", day.board.relay.level, 1)
    yield from swing(day, 400)
    day.expect("it locks early", (day.board.relay.level, alarms()), (0, []))
    yield 3000
    yield from swing(day, 60)
    day.expect("a rattle is nothing", alarms(), [])
    day.board.exit.drive(0)
    yield 200
    yield from swing(day, 400)
    day.expect("a held exit button keeps it released", day.board.relay.level, 1)
    day.board.exit.drive(1)
    yield 200
    yield from swing(day, 11_000)
    day.expect("it was held open", alarms(), ["being", "shut"])
    yield 2000
    yield from swing(day, 400)
    day.expect("it was forced", alarms()[2:], ["opened", "shut"])
    day.board.contact.drive(1)
    yield from day.tap(listed, 300)
    yield from swing(day, 200)
    day.expect("shutting ends a release", day.board.relay.level, 0)
    yield 2000
    day.board.contact.drive(1)
    yield 500
    day.break_driver(RuntimeError("once"))
    yield from swing(day, 500)
    yield 11_000
    day.expect("an alarm ends after a fault", alarms()[-2:], ["opened", "shut"])
play("door", script, door_contact="yes", held_open_seconds=10, open_seconds=8)
"""
    run_scripts(DOOR + script)


def test_a_stall_while_the_door_is_opened_is_no_alarm():
    script = """
import cardwire
def script(day):
    yield from start(day)
    yield from day.tap(listed, 300)
    yield 1700
    day.board.contact.drive(1)
    asyncio.create_task(stall())
    yield 3000
    day.expect("no alarm", alarms(), [])
async def stall():
    cardwire.clock.sleep_us(1_800_000)
play("door", script, door_contact="yes")
"""
    run_scripts(DOOR + script)


@pytest.mark.parametrize(
    "settings", ["door_contact='yes', forced_alarm='no'", "held_open_seconds=1"]
)
def test_a_handle_sets_off_no_alarm_if_that_is_turned_off(settings):
    script = f"""
def script(day):
    yield from start(day)
    yield from swing(day, 2000)
    day.expect("no alarm", alarms(), [])
play("door", script, {settings})
"""
    run_scripts(DOOR + script)


@pytest.mark.parametrize("reader", ["zlg600", "jmy602a"])
def test_a_terminal_uses_the_readers_faster_rate(reader):
    script = f"""
import cardwire
from cardwire.jmy602a.commands import Commands
def script(day):
    if day.sim.reader == "jmy602a":
        day.clock.install(cardwire.clock)
        Commands(cardwire.JMY602A(day.sim.bus)).set_baudrate(115200)
        day.sim.bus.init(19200)
    yield from start(day)
    yield from day.tap(listed, 300)
    day.expect("it opens", (day.board.relay.level, "115200" in repr(day.sim.bus)), (1, True))
play("door", script, reader={reader!r}, reader_baud=115200)
"""
    run_scripts(DOOR + script)


def test_the_index_of_a_long_list_hides_no_blocked_card(monkeypatch):
    uids = [b"\x04" + number.to_bytes(6, "big") for number in range(300)]
    file, searches = Path("blocked.txt"), []
    file.write_text("".join(f"{uid.hex()} # lost\n" for uid in uids[:200]))
    search = _blocked.search_list
    monkeypatch.setattr(_blocked, "search_list", lambda *it: searches.append(it) or search(*it))

    async def play():
        blocked = BlockedList(file.name)
        assert await blocked.has(uids[0])  # The list is in force before it has been checked.
        watcher = asyncio.create_task(blocked.watch())
        while blocked.problem:
            await asyncio.sleep(0)
        watcher.cancel()
        assert [uid for uid in uids if await blocked.has(uid)] == uids[:200]
        assert len(searches) == 1  # Since the check, the index has been enough.
        with file.open("a") as lines:
            lines.write(uids[-1].hex())
        assert await blocked.has(uids[-1])

    asyncio.run(asyncio.wait_for(play(), 30))


def test_an_index_that_is_removed_half_way_is_not_trusted():
    uids = [number.to_bytes(4, "big") for number in range(0x41000000, 0x41000000 + 200)]
    Path("blocked.txt").write_text("".join(f"{uid.hex()}\n" for uid in uids))
    index = Path("blocked.txt.index")

    async def play():
        blocked = BlockedList("blocked.txt")
        watcher = asyncio.create_task(blocked.watch())
        while not (index.exists() and index.stat().st_size):
            await asyncio.sleep(0)
        index.unlink()  # A new list does this, and may then fail to take the old one's place.
        while blocked.problem:
            await asyncio.sleep(0)
        watcher.cancel()
        assert [uid for uid in uids if await blocked.has(uid)] == uids

    asyncio.run(asyncio.wait_for(play(), 30))


@pytest.mark.skipif(not interpreters.unix_port(), reason="only the unix port has littlefs")
@pytest.mark.parametrize(("free_kb", "has_index"), [(28, False), (170, False), (240, True)])
def test_an_index_never_crowds_the_flash(free_kb, has_index):
    script = f"""
import asyncio, os
from cardwire_terminal._blocked import BlockedList
from on_board.ram_flash import fill_flash, work_on_littlefs

async def check():
    blocked = BlockedList("blocked.txt")
    asyncio.create_task(blocked.watch())
    while blocked.problem:
        await asyncio.sleep(0)
    print(await blocked.has(b"A\\0\\7\\0"), "blocked.txt.index" in os.listdir())

work_on_littlefs(100)
with open("blocked.txt", "w") as file:
    file.write("".join("%08X\\n" % (0x41000000 + number) for number in range(2000)))
fill_flash({free_kb} * 1024)
asyncio.run(check())
"""
    assert days.run(script).output.split() == ["True", str(has_index)]


@pytest.mark.parametrize(
    ("machine", "psram", "largest", "is_sized"),
    [
        ("Generic ESP32 module with ESP32", [], 110_000, True),
        ("Generic ESP32 module with ESP32", [], 63_488, True),  # as after a soft reset
        ("Generic ESP32 module with SPIRAM with ESP32", [(4 << 20,) * 4], 110_000, False),
        ("ESP32C3 module with ESP32C3", [], 110_000, False),
        ("Generic ESP32 module with ESP32", [], 30_000, False),
    ],
)
def test_the_heap_is_sized_only_on_a_plain_esp32_with_room(machine, psram, largest, is_sized):
    script = f"""
import sys
class esp32:
    idf_heap_info = lambda kind: {psram!r} if kind == 0x400 else [(0, 0, {largest}, 0)]
class os:
    class uname:
        machine = {machine!r}
    listdir = lambda path: ["lib", "cardwire_terminal.mpy"]
sys.modules.update(esp32=esp32, os=os)
from _esp32 import second_area
print(len(second_area(120)) > 0)
"""
    assert interpreters.run(script, path=[BOARDS / "cardwire_board"]).output == f"{is_sized}\n"
