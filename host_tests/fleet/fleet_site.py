"""A site for the fleet's tests: a real broker, a time server, terminals and the office's PC."""

import csv
import json
import threading
import time
from binascii import crc32

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from cardwire_cli.fleet.records import parse_record
from cardwire_cli.main import main
from cardwire_dev.fleet.servers import (
    HOST,
    DatagramServer,
    LocalBroker,
    mosquitto,
    ntp_reply,
    wait_until,
)
from cardwire_dev.fleet.terminals import SimulatedTerminal

ANN, BOB = "41000001", "41000002"
_COLUMNS = ("time", "card", "balance", "terminal", "transaction", "amount", "what")
_NUMBERS = ("transaction", "amount", "balance")
FAST = 100  # A terminal at this speed takes much of a core, so it suits a test with only one.
ANYONE = "allow_anonymous true\n"

needs_mosquitto = pytest.mark.skipif(not mosquitto(), reason="Mosquitto is not installed")


class Site:
    """Its listener keeps every message, and has the part of Home Assistant or of an intruder."""

    def __init__(self, stack, folder, capsys):
        self.stack, self.folder, self._capsys = stack, folder, capsys
        self.broker = stack.enter_context(LocalBroker(folder=folder))
        self.address = self.broker.address  # for the terminals and the office
        self.time_server = stack.enter_context(DatagramServer(ntp_reply))
        self.messages, self.subscribed = [], threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(0.1, 0.1)
        self.client.on_connect = lambda client, *_: client.subscribe("#", 1)
        self.client.on_subscribe = lambda *_: self.subscribed.set()
        self.client.on_message = lambda _, __, one: self.messages.append((one.topic, one.payload))
        self.client.connect(HOST, self.broker.port)
        self.client.loop_start()
        stack.callback(self.client.loop_stop)
        stack.callback(self.client.disconnect)  # This wakes its thread.
        assert self.subscribed.wait(30)

    def add(self, kind="door", name="front", listed=f"{ANN} # 张三\n", wait=True, **settings):
        folder = self.folder / settings.pop("folder", name)
        if not folder.exists():
            folder.mkdir()
            if kind == "door":
                (folder / "allow.txt").write_text(listed, "utf-8")
        usual = {"broker": self.address, "time_server": self.time_server.address}
        terminal = SimulatedTerminal(kind, folder, name=name, **usual | settings)
        self.stack.enter_context(terminal)
        if wait:
            self.settle(terminal)
        return terminal

    def settle(self, terminal):
        """Wait until the terminal has its clock, and the listener has all of its outbox."""
        terminal.do("day.pause(300)")
        wait_until(lambda: terminal.do("day.is_clock_set()"), "the clock")
        wait_until(lambda: terminal.do("day.has_sent_all()"), "the outbox")
        self.catch_up()

    def catch_up(self):
        """Wait until the listener has all that the broker has taken so far."""
        mark = repr(time.time()).encode()

        def has_returned():
            self.client.publish("mark", mark)  # Again and again, since the broker may restart.
            return ("mark", mark) in self.messages

        wait_until(has_returned, "the listener")

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, 1, retain).wait_for_publish(30)

    def on(self, topic):
        return [payload for where, payload in self.messages if where == topic]

    def events(self, name="front"):
        return [parse_record(payload) for payload in self.on(f"cardwire/{name}/events")]

    def status(self, name="front"):
        return json.loads(self.on(f"cardwire/{name}/status")[-1])

    def run(self, *words):
        """Run a command of the office. Return its exit status, and all that it printed."""
        self._capsys.readouterr()
        status = main([*words, "--broker", self.address])
        return status, "".join(self._capsys.readouterr())

    def collect(self, folder="books"):
        status, said = self.run("collect", folder, "--until-idle", "0", "--session", folder)
        assert status == 0, said
        return said

    def collected(self, folder="books"):
        """The sales in the books, once the collector is sure that nothing is missing."""
        lines = self.collect(folder).splitlines()[1:]
        assert lines and all(line.endswith("none missing") for line in lines), lines
        return rows(self.folder / folder / "sales.csv")

    def send(self, text, *more, file="allow.txt", kind="door"):
        (self.folder / file).write_text(text, "utf-8")
        return self.run("send-list", file, "--for", kind, "--list", "staff", "--wait", "20", *more)

    def is_in_force(self, text):
        """Send a list. A user runs the command again if the door or the broker was away."""
        return self.send(text)[0] == 0

    def fleet(self, *more):
        """The exit status of `cardwire fleet`, and each terminal's row."""
        status, said = self.run("fleet", "--json", *more)
        result = json.JSONDecoder().raw_decode(said)[0]
        return status, {row["name"]: row for row in result["terminals"]}

    def offer(self, version, text):
        """Send a list as docs/terminals/fleet.md describes it."""
        data = text.encode()
        for number, at in enumerate(range(0, len(data), 1024)):
            piece = b"%d\n" % version + data[at : at + 1024]
            self.publish(f"cardwire/lists/door/staff/{number}", piece, True)
        self.publish("cardwire/lists/door/staff", f"{version} {len(data)} {crc32(data)}", True)

    def restart_broker(self, config=None):
        self.subscribed.clear()
        self.broker.stop()
        self.broker.config = config or self.broker.config
        self.broker.start()
        assert self.subscribed.wait(30)


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def says(terminal, text, times=1):
    wait_until(lambda: terminal.has_said(text) >= times, f"{text!r} in {terminal.console}")


def sell(pile, card, watt_hours=7):
    pile.do(f"day.tap_wallet({card})")
    pile.do(f"day.draw({watt_hours})")
    pile.do(f"day.tap_wallet({card})")
    assert not pile.do(f"day.owes({card})")


def own_sales(*piles):
    """The sales in the piles' own files. A line that is there twice is one sale."""
    files = [file for pile in piles if (file := pile.folder / "sales.csv").exists()]
    # A power cut can tear any line, even the first, which has the headings.
    lines = {line for file in files for line in file.read_text().splitlines()[1:]}
    whole = (line for line in lines if not line.endswith("(torn)"))
    return as_sales(csv.DictReader(whole, _COLUMNS))


def as_sales(table):
    return sorted(
        ((row.get("uid") or row["card"]).replace(":", ""), *map(row.get, _NUMBERS)) for row in table
    )
