"""Leaves the exhaustive combinations out unless they are asked for, and the user's roll alone."""

import pytest

import sampling


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="run every combination")


def pytest_configure(config):
    sampling.is_exhaustive = config.getoption("--exhaustive")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--exhaustive"):
        items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]


@pytest.fixture(autouse=True, scope="session")
def own_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CARDWIRE_ROLL", str(tmp_path_factory.mktemp("roll")))
        yield
