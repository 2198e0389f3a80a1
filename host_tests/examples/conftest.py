import importlib

import pytest


@pytest.fixture
def example(monkeypatch, tmp_path):
    """Import a module of cardwire_terminal into CPython, with an empty folder as its flash."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cardwire_terminal.log.listeners", [])
    return lambda name: importlib.import_module("cardwire_terminal." + name)
