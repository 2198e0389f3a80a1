import io
import json
import sys
from dataclasses import dataclass

import pytest
from sample_dumps import write

from cardwire_cli.main import main
from cardwire_sim import Clock, Simulator


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert (self.status, self.err) == (0, "")
        return json.loads(self.out)

    @property
    def last_words(self):
        """The message of a run that printed a result, and then failed."""
        return Outcome(self.status, "", self.err).error

    @property
    def error(self):
        """The message of a run that failed as every run must: with one line and no output."""
        assert self.status != 0
        assert self.out == ""
        assert self.err.startswith("cardwire: ")
        assert self.err.count("\n") == 1
        assert "internal error" not in self.err
        return self.err


@pytest.fixture
def cardwire(capsys, monkeypatch):
    """Run the command in this process."""
    monkeypatch.delenv("CARDWIRE_PORT", raising=False)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def convert(cardwire, tmp_path):
    """Run `allow-list` on a file with this content."""
    return lambda content, *options: cardwire("allow-list", write(tmp_path, content), *options)


@pytest.fixture
def bench(cardwire, monkeypatch, tmp_path):
    """Put a simulator with these cards behind the default port, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def set_up(reader, *cards, **switches):
        sim = Simulator(reader, port="pyserial", clock=Clock(jump_ms=4), **switches)
        for card in cards:
            sim.field.add(card)
        monkeypatch.setattr("cardwire_cli.link.ports.make_simulator", lambda *_: sim)
        monkeypatch.setenv("CARDWIRE_PORT", f"sim:{reader}:none")
        return sim

    return set_up
