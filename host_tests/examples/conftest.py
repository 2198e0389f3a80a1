import importlib

import pytest

from cardwire_dev import EXAMPLES


@pytest.fixture
def example(monkeypatch, tmp_path):
    """Import a module of examples/ into CPython, with an empty folder as its flash."""
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    return importlib.import_module
