"""Follows each guide as its reader would, on simulated boards, and compares what appears.

A guide in any language is run if it keeps to this form:

- A block that begins like "```ini file=front.txt" is saved as that file.
- In a "```console" block, each line with "$ " is run. The lines below it are what must appear.
  A "..." at the start of a line stands for any text.
- At `--port board:` the board has a PN532. The user lays on it the card that the command needs.
- At `mpremote repl` the board is restarted, and the user does what ACTIONS says for its program.

A board with Wi-Fi settings is never started with the guide's addresses. Its settings are tried at
the end, with a broker and a time server of the test's own.
"""

import json
import re
import shlex
from ast import literal_eval
from contextlib import ExitStack, closing
from itertools import pairwise
from pathlib import Path

import pytest
from pty_board import PtyBoard
from reader_board import ReaderBoard
from wired_boards import SHIM_PATH, connect

from cardwire_cli.fleet.connection import Broker, Connection
from cardwire_cli.main import main
from cardwire_dev import ROOT, interpreters
from cardwire_dev.fleet.servers import DatagramServer, LocalBroker, ntp_reply, wait_until
from cardwire_dev.fleet.terminals import SimulatedTerminal, real_mqtt_as
from cardwire_sim import ClassicCard, Ntag424Card
from sampling import one_in

CHINESE = [ROOT / "docs/zh" / name for name in ("first-card.md", "door.md")]
GUIDES = sorted(ROOT.glob("docs/guides/*.md"))

PREPARE = """
import asyncio, sys
from cardwire_sim import ClassicCard, Ntag424Card
asyncio.run = workbench.clock.run
at, field = workbench.clock.at, workbench.sim.field
field.clear()
classic, issued = ClassicCard(b"\\x14\\x18\\x1c\\xeb"), Ntag424Card()
stranger = Ntag424Card(b"\\x04\\x11\\x22\\x33\\x44\\x55\\x66")
issued.restore(%r)

def wire(name):
    return workbench.wires[workbench.pins[name]]
def tap(ms, card):
    at(ms, lambda: field.add(card))
    at(ms + 1000, lambda: field.remove(card))
def press(ms, name, length_ms):
    at(ms, lambda: wire(name).drive(0))
    at(ms + length_ms, lambda: wire(name).drive(1))
relay = []
def look_at_relay(*times):
    for ms in times:
        at(ms, lambda: relay.append(wire("RELAY").level))
def end():
    print("=====", repr((relay, issued.snapshot())))
    sys.exit()
"""
# For each program: what the guide tells the user to do, and what it says that the relay does.
ACTIONS = {
    "door": (
        "tap(2000, issued); tap(7000, stranger); press(10_000, 'EXIT', 300)\n"
        "look_at_relay(1900, 4500, 6000, 8000, 11_000); at(11_500, end)",
        [0, 1, 0, 0, 1],
    ),
    "desk": (
        "press(1000, 'BUTTON', 2000); tap(1500, issued); tap(6000, issued); at(7500, end)",
        [],
    ),
    "pile": (
        "tap(5000, issued); tap(13_000, issued)\n"
        "for count in range(20): press(6500 + 300 * count, 'METER', 150)\n"
        "look_at_relay(4900, 7000, 14_500); at(15_000, end)",
        [0, 1, 0],
    ),
}
TAP_A_CLASSIC = ("tap(500, classic); at(2000, end)", [])


class User:
    """A user's computer, with one AES card and a board for each settings file."""

    def __init__(self, stack, folder, capsys):
        self.stack, self.folder, self.capsys = stack, folder, capsys
        self.card, self.boards, self.options = Ntag424Card(), {}, {}

    @property
    def root(self):
        root = self.folder / f"board-{self.options.get('--settings', 'first')}"
        root.mkdir(exist_ok=True)
        return root

    @property
    def board(self):
        if self.root not in self.boards:
            self.boards[self.root] = PtyBoard(self.root, SHIM_PATH)
            self.stack.callback(self.boards[self.root].close)
        return self.boards[self.root]

    def type(self, line):
        match shlex.split(line):
            case ["cardwire", "flash", program, *words]:
                return self.flash(program, words)
            case ["cardwire", *words] if "board:" in words:
                return self.through_the_board(words)
            case ["cardwire", *words]:
                return self.cardwire(words)
            case ["mpremote", "repl"]:
                return self.watch(self.board.root / "main.py", self.options["program"])
            case ["mpremote", "run", name]:
                return self.watch(self.folder / name, name)
            case ["mpremote", "cp" | "cat" | "exec" | "reset", *_] as words:
                return self.board.mpremote(*words[1:], cwd=self.folder)
        pytest.fail(f"this test cannot run: {line}")

    def cardwire(self, words):
        assert "--broker" not in words, "that would leave this machine"
        ports = [port for option, port in pairwise(words) if option == "--port"]
        assert all(port.startswith(("sim:", "board:/")) for port in ports), "that may be a device"
        status = main(words)
        out, err = self.capsys.readouterr()
        assert status == 0, err
        return err + out

    def through_the_board(self, words):
        with closing(ReaderBoard(self.root)) as board:
            if words[0] == "check":
                board.sim.clock.after(
                    2000, lambda: board.sim.field.add(ClassicCard(b"\x14\x18\x1c\xeb"))
                )
            else:
                board.sim.field.add(self.card)
            words[words.index("board:")] += board.port
            return self.cardwire(words)

    def flash(self, program, words):
        if "--mqtt-as" in words:
            at, library = words.index("--mqtt-as"), real_mqtt_as()
            words[at : at + 2] = ["--mqtt-as", str(library)] if library else ["--on-board=mqtt_as"]
        self.options = dict(pairwise(words), program=program)
        return self.cardwire(["flash", program, *words, f"--port={self.board.port}"])

    def settings(self):
        file = self.board.root / "settings.txt"
        text = file.read_text("utf-8") if file.exists() else ""
        return dict(re.findall(r"^(\w+) *= *(.*?)(?: +#.*)?$", text, re.M))

    def watch(self, program, name):
        assert "wifi" not in self.settings(), "that would leave this machine"
        actions, relay = ACTIONS.get(name, TAP_A_CLASSIC)
        script = connect("pico", self.options["--reader"], "uart")
        script += PREPARE % (self.card.snapshot(),) + actions
        script += f"\nexec({program.read_text('utf-8')!r}, {{}})\nend()\n"
        root = self.board.root
        output = interpreters.run(script, path=[root / "lib", *SHIM_PATH], cwd=root).output
        console, has_ended, state = output.partition("===== ")
        assert has_ended, output
        levels, card = literal_eval(state.splitlines()[0])
        assert levels == relay, console
        self.card.restore(card)
        return console

    def entities(self):
        """Start the door on a network, and return what it announces to Home Assistant."""
        broker = self.stack.enter_context(LocalBroker())
        time_server = self.stack.enter_context(DatagramServer(ntp_reply))
        settings = self.settings() | {"broker": broker.address, "time_server": time_server.address}
        configs = {}

        def note(message):
            configs[message.topic] = json.loads(message.payload)

        def has_lock():  # The lock is announced last.
            listener.turn()
            return any("/lock/" in topic for topic in configs)

        topics = ["homeassistant/+/+/config"]
        listener = Connection(Broker(broker.address, "cardwire"), topics, note)
        with listener, SimulatedTerminal("door", self.folder / "networked", **settings):
            wait_until(has_lock, "the lock")
        assert {config["device"]["name"] for config in configs.values()} == {settings["name"]}
        return [config["name"] for config in configs.values() if "name" in config]


def appears(shown, output):
    """Whether `output` is what a guide shows."""
    pattern = ".*".join(map(re.escape, re.split(r"^\.\.\.\n|^\.\.\.", shown, flags=re.M)))
    return re.fullmatch(pattern, output.replace("\r", ""), re.S)


@pytest.mark.parametrize(
    "page", GUIDES + one_in(2, CHINESE), ids=lambda page: f"{page.parent.name}/{page.name}"
)
def test_a_guide_does_what_it_shows(page, tmp_path, capsys, monkeypatch):
    if not interpreters.unix_port():
        pytest.skip("mpremote needs the unix port of MicroPython, and there is none here")
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    assert "\n$ mpremote repl\n" in text, "the guide has no step that this test can watch"
    with ExitStack() as stack:
        user = User(stack, tmp_path, capsys)
        for kind, name, body in re.findall(
            r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", text, re.S | re.M
        ):
            if name:
                Path(name).write_text(body, "utf-8")
            elif kind == "console":
                for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.M):
                    output = user.type(line)
                    assert appears(shown, output), f"$ {line}\n{output}"
        if page.name == "door.md":
            assert [name for name in user.entities() if f"`{name}`" not in text] == []


def test_a_star_import_gives_no_reader_on_a_board_as_the_first_guide_says():
    script = "from cardwire import *\ntry:\n PN532\nexcept NameError:\n print('no reader')\n"
    script += "import cardwire\nprint(cardwire.Classic.__name__)"
    assert interpreters.run(script).output == "no reader\nClassic\n"
