import io
import json
import sys
from dataclasses import dataclass

import pytest

from cardwire_cli.main import main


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

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
