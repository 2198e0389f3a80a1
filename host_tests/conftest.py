"""Leaves the exhaustive combinations out, unless --exhaustive asks for them."""


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="run every combination")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--exhaustive"):
        items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]
