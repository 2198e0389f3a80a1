import pytest


@pytest.fixture(autouse=True)
def flash(monkeypatch, tmp_path):
    """An empty folder is the board's flash."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cardwire_terminal.log.listeners", [])
    return tmp_path
