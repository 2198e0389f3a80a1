"""The outbox, the collector's records, and the questions asked over UDP."""

import asyncio
import csv
import errno
import json
from pathlib import Path
from unittest.mock import AsyncMock, Mock

import pytest

from cardwire_cli.fleet.records import Records, parse_record
from cardwire_dev import interpreters
from cardwire_dev.fleet.servers import HOST, DatagramServer, ntp_reply
from cardwire_dev.rigs import days
from cardwire_terminal import ntp, udp
from cardwire_terminal.fleet import Fleet
from cardwire_terminal.log import listeners
from cardwire_terminal.outbox import Outbox
from cardwire_terminal.settings import Settings


def event(kind="admitted", **details):
    return {"kind": kind, "text": "x" * 60, "time": 1_803_884_405, **details}


def drain(outbox):
    records = []
    while record := outbox.peek():
        records.append(record)
        outbox.acknowledge()
    return records


def test_a_record_stays_until_it_is_acknowledged_and_no_number_is_used_twice():
    Outbox("front", 8).put(event(name="张三"))
    first = Outbox("front", 8).peek()
    assert (first["terminal"], first["seq"], first["name"]) == ("front", 1, "张三")
    assert drain(Outbox("front", 8)) == [first]
    outbox = Outbox("front", 8)
    outbox.put(event())
    assert [(one["series"], one["seq"]) for one in drain(outbox)] == [(first["series"], 2)]


@pytest.mark.skipif(not interpreters.unix_port(), reason="only the unix port has littlefs")
def test_a_boards_file_system_keeps_every_record_from_the_first_on():
    script = """
import os
from cardwire_terminal.outbox import Outbox
from on_board.ram_flash import work_on_littlefs

os.umount("/")
work_on_littlefs(100, "/")
outbox = Outbox("pile", 32)
for kind in ("refused", "sale") * 40:
    outbox.put({"kind": kind, "time": 0})
outbox = Outbox("pile", 32)
while record := outbox.peek():
    print(record["seq"])
    outbox.acknowledge()
"""
    assert sorted(map(int, days.run(script).output.split())) == [*range(1, 81)]


@pytest.mark.skipif(not interpreters.unix_port(), reason="only the unix port has littlefs")
def test_on_a_full_flash_only_enough_records_give_way_and_the_sales_last():
    script = """
import json, os
from cardwire_terminal.outbox import Outbox
from on_board.ram_flash import fill_flash, work_on_littlefs

def put(kind, count):
    for _ in range(count):
        outbox.put({"kind": kind, "time": 0, "text": "x" * 80})

work_on_littlefs(100)
outbox = Outbox("pile", 32)
put("refused", 80)
put("sale", 300)
fill_flash()
with open("last block", "wb") as file:
    file.write(bytes(2048 * os.statvfs("/flash")[4]))
put("sale", 2)
while record := outbox.peek():
    print(json.dumps(record))
    outbox.acknowledge()
"""
    records = [json.loads(line) for line in days.run(script).output.splitlines()]
    sales = [one["seq"] for one in records if one["kind"] == "sale"]
    # The events free 12 kB or more of the 28, and four files of sales hold about 90.
    assert 300 - 100 < len(sales) < 300 and sales[-1] > 381
    assert [one["first"] for one in records if one["kind"] == "gap"][-1] == 1


def test_failed_writes_leave_no_files_that_push_records_out(monkeypatch):
    def fail_after_opening(path, mode, data):
        Path(path).touch()
        raise OSError(errno.EIO)

    Outbox("front", 8).put(event(name="kept"))
    with monkeypatch.context() as patch:
        patch.setattr("cardwire_terminal.outbox.write_file", fail_after_opening)
        outbox = Outbox("front", 8)
        for _ in range(5):
            outbox.put(event())
    outbox = Outbox("front", 8)
    for _ in range(25):  # These begin a second file.
        outbox.put(event())
    assert outbox.peek()["name"] == "kept"


def test_nothing_is_sent_while_a_card_is_served():
    sent, tap = [], asyncio.Event()
    lines = b"wifi = a\nbroker = b\nname = front\nhome_assistant = yes"
    door = Mock(kind="door", settings=Settings("door", iter([lines])), shown={}, secret_versions=[])
    door.status, door.is_serving = dict, tap.is_set

    async def publish(topic, *rest):
        sent.append(topic)
        tap.set()  # A card arrives while the broker's answer is awaited.

    async def play():
        fleet = Fleet(door)
        listeners.pop()
        fleet._client = AsyncMock(publish=publish)
        fleet._outages.note_connection()
        task = asyncio.create_task(fleet._serve())
        for count in range(1, 5):
            await asyncio.wait_for(tap.wait(), 10)
            await asyncio.sleep(0.05)
            assert len(sent) == count
            tap.clear()
        task.cancel()

    asyncio.run(play())


def test_records_are_sent_again_from_any_number():
    outbox = Outbox("pile", 8)
    for kind in ("refused", "sale", "refused", "sale"):
        outbox.put(event(kind))
    sent = drain(outbox)
    outbox = Outbox("pile", 8)
    outbox.rewind(1)
    assert drain(outbox) == [one for one in sent if one["seq"] > 1]


@pytest.mark.parametrize("has_collector", [False, True])
def test_sales_give_way_only_if_no_collector_is_waiting_for_them(has_collector):
    outbox = Outbox("pile", 8)
    outbox.receipted = int(has_collector)
    for _ in range(1000):
        outbox.put(event("sale"))
        drain(outbox)
    outbox.rewind(1)
    size = sum(file.stat().st_size for file in Path().glob("outbox-*"))
    assert len(drain(outbox)) == 999 if has_collector else size <= 16 * 4096


def test_a_full_outbox_keeps_its_size_and_every_sale_and_reports_the_whole_gap():
    for number in range(600):
        if number % 70 == 0:
            outbox = Outbox("pile", 8)  # The board restarts now and then.
        outbox.put(event("sale" if number % 10 == 0 else "refused", transaction=number))
        assert sum(file.stat().st_size for file in Path().glob("outbox-events-*")) <= 8192
    records = drain(outbox)
    assert [one["transaction"] for one in records if one["kind"] == "sale"] == [*range(0, 600, 10)]
    numbers = {one["seq"] for one in records}
    gap = [one for one in records if one["kind"] == "gap"][-1]
    lost = set(range(1, max(numbers))) - numbers
    assert lost == set(range(gap["first"], gap["last"] + 1)) - numbers != set()


def test_an_acknowledgement_for_a_record_that_has_given_way_skips_no_other():
    outbox = Outbox("front", 8)
    outbox.put(event())
    outbox.peek()
    for _ in range(100):
        outbox.put(event())
    outbox.acknowledge()
    records = drain(outbox)
    assert records[0]["seq"] == [one for one in records if one["kind"] == "gap"][-1]["last"] + 1


@pytest.mark.parametrize("damaged", ["outbox.*", "outbox*"])
def test_a_damaged_outbox_uses_no_number_twice(damaged):
    outbox = Outbox("front", 8)
    outbox.put(event())
    [before] = drain(outbox)
    for file in Path().glob(damaged):
        file.write_text("damaged")
    outbox = Outbox("front", 8)
    outbox.put(event())
    after = drain(outbox)[-1]
    goes_on = damaged == "outbox.*"
    assert (after["series"] == before["series"], after["seq"]) == (goes_on, 1 + goes_on)


def record(seq, kind="admitted", **details):
    return {"terminal": "front", "series": "s1", "seq": seq, **event(kind, **details)}


def rows(name):
    return list(csv.DictReader(Path("books", name).read_text("utf-8-sig").splitlines(True)))


def test_duplicates_are_dropped_across_runs_and_missing_numbers_are_named():
    sale = {"uid": "CA000001", "number": 1, "transaction": 2, "amount": 6, "balance": 4994}
    for batch in ([2, 3, 3], [3, 7]):
        records = Records(Path("books"))
        for seq in batch:
            records.add(record(seq))
        records.add(record(7 + len(batch), "sale", **sale))
        with open("books/records.jsonl", "a") as file:
            file.write('\n{"torn')
    assert [row["seq"] for row in rows("events.csv")] == ["2", "3", "7"]
    assert [(row["amount"], row["utc"]) for row in rows("sales.csv")] == [
        ("6", "2027-03-01 07:00:05")
    ]
    assert records.summary()[0]["missing"] == [[1, 1], [4, 6], [8, 8]]


def test_a_sale_that_is_reported_again_after_a_top_up_counts_once():
    records = Records(Path("books"))
    for seq, (transaction, balance) in enumerate([(2, 4994), (2, 9994), (4, 9988)], 1):
        sale = {"uid": "CA000001", "number": 1, "amount": 6}
        records.add(record(seq, "sale", transaction=transaction, balance=balance, **sale))
    assert [row["balance"] for row in rows("sales.csv")] == ["4994", "9988"]


def test_names_and_uids_stay_text_in_a_spreadsheet():
    risky = ["=1+1", "+86 10", "-Bob", "@home", "007", "1-2", "TRUE", "May 5", "\t=A1"]
    plain = ["张三", "Müller, Zoë", 'The "boss"', "May", ""]
    records = Records(Path("books"))
    for seq, name in enumerate(risky + plain, 1):
        records.add(record(seq, name=name, uid="12E45678"))
    assert Path("books/events.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert [row["name"] for row in rows("events.csv")] == ["'" + name for name in risky] + plain
    assert rows("events.csv")[0]["uid"] == "12:E4:56:78"


def test_the_collector_leaves_someone_elses_csv_alone():
    Path("sales.csv").write_text("from a pile")
    with pytest.raises(ValueError, match="give another folder"):
        Records(Path())
    assert Path("sales.csv").read_text() == "from a pile"


@pytest.mark.parametrize(
    "message", ["", "[1]", "[" * 9999, "{}", record(0), record("1"), record(1, name="\ud800")]
)
def test_a_malformed_record_is_refused(message):
    with pytest.raises(ValueError, match=r"^its? "):
        parse_record((message if isinstance(message, str) else json.dumps(message)).encode())


@pytest.mark.parametrize("now", [1_803_884_405, 2_200_000_000])  # NTP's count wraps in 2036.
def test_the_time_is_fetched(now):
    with DatagramServer(lambda request: ntp_reply(request, now)) as server:
        assert asyncio.run(ntp.fetch_time(HOST, server.port)) == now


@pytest.mark.parametrize(
    "spoil",
    [
        lambda reply: reply[:20],
        lambda reply: b"\xe4" + reply[1:],  # It is not synchronised.
        lambda reply: reply[:1] + b"\0" + reply[2:],  # It tells us to go away.
        lambda reply: reply[:24] + bytes(8) + reply[32:],  # It answers another request.
    ],
)
def test_a_doubtful_time_is_refused(spoil):
    server = DatagramServer(lambda request: spoil(ntp_reply(request)))
    with server, pytest.raises(OSError, match="no usable time"):
        asyncio.run(ntp.fetch_time(HOST, server.port))


def test_a_name_is_looked_up_while_other_tasks_run(monkeypatch):
    # RFC 1035, section 4.1: an alias, and then its address.
    question = b"\6broker\4test\0\0\1\0\1"
    alias = b"\xc0\x0c\0\5\0\1\0\0\0\x3c\0\4\1b\xc0\x13"
    address = b"\xc0\x29\0\1\0\1\0\0\0\x3c\0\4\x7f\0\0\2"

    def answer(query):
        if query[12:] == question:
            return query[:2] + b"\x81\x80\0\1\0\2\0\0\0\0" + question + alias + address
        return b"" if b"silent" in query else query[:2] + b"\x81\x83" + query[4:]

    async def look_up(name):
        lookup, turns = asyncio.create_task(udp.address_of(name, HOST)), 0
        while not lookup.done():
            turns += 1
            await asyncio.sleep(0.005)
        assert turns > 1
        return lookup.result()

    with DatagramServer(answer) as server:
        monkeypatch.setattr(udp, "_DNS_PORT", server.port)
        assert asyncio.run(look_up("broker.test")) == "127.0.0.2"
        with pytest.raises(OSError, match="no address was found"):
            asyncio.run(look_up("other.test"))
        monkeypatch.setattr(udp, "_TRIES", 3)
        with pytest.raises(OSError, match="does not answer"):
            asyncio.run(look_up("silent.test"))
