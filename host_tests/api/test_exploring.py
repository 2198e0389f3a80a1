"""What a person at a prompt sees, and the rules of the core that can be counted."""

import ast
import pydoc
import shutil

import pytest

import cardwire
from cardwire_dev import LIB, interpreters
from cardwire_install.library import driver_files

CONTROLS = "poll wait events info beep led field store_key halt cards command"
LOADED = "print(*sorted(name for name in sys.modules if name.startswith('cardwire.')))"


def test_dir_and_help_show_the_methods():
    assert {"ZSN603", "Classic", "ndef", "NoReply"} <= set(dir(cardwire))
    assert all(hasattr(cardwire, name) for name in dir(cardwire))
    for kind in (cardwire.ZSN603, cardwire.AsyncReader):
        assert set(CONTROLS.split()) <= set(dir(kind))
    assert "Subtract from a value block" in pydoc.render_doc(cardwire.Classic)
    assert "Sound the buzzer" in pydoc.render_doc(cardwire.JMY602A)


def test_the_type_checker_is_shown_every_class_in_the_table():
    tree = ast.parse((LIB / "cardwire/__init__.pyi").read_text())
    shown = {
        name.asname
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    }
    assert {name for name in dir(cardwire) if name[0].isupper()} - shown == {"READERS"}


@pytest.mark.parametrize("name", ["WALLET", "const", "ZNS603", "_secrets"])
def test_no_other_name_resolves(name):
    assert not hasattr(cardwire, name)


@pytest.fixture
def one_reader(tmp_path):
    for name in driver_files("zsn603"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(LIB / name, tmp_path / name)
    return tmp_path


def test_exploring_on_micropython_neither_crashes_nor_loads_it_all(one_reader):
    script = f"""
import sys, cardwire
from cardwire import *
assert "clock" in dir(cardwire) and clock
help(cardwire)
{LOADED}
"""
    result = interpreters.run(script, path=[one_reader])
    assert result.status == 0, result.output
    loaded = result.output.splitlines()[-1].split()
    assert not {f"cardwire.{name}" for name in ("zsn603", "wallet", "ndef", "iso7816")} & set(
        loaded
    )


def test_dir_on_micropython_shows_the_methods(one_reader):
    script = "from cardwire import ZSN603, Classic\nprint(*dir(ZSN603), *dir(Classic))"
    shown = interpreters.run(script, path=[one_reader]).output.split()
    assert {*CONTROLS.split(), "decrement", "write_trailer"} <= set(shown)


@pytest.mark.parametrize("run", [interpreters.run, interpreters.run_cpython])
def test_import_errors_are_shown_as_themselves(one_reader, run):
    (one_reader / "cardwire/wallet/__init__.py").write_text("import no_such_library")
    for name, words in (("Wallet", "no_such_library"), ("JMY602A", "installed without JMY602A")):
        last = run(f"from cardwire import {name}", path=[one_reader]).output.splitlines()[-1]
        assert words in last
        assert last.startswith(("ImportError", "ModuleNotFoundError"))


def test_dir_on_micropython_survives_the_name_of_a_reader_that_is_not_installed(one_reader):
    script = "import cardwire\nif not cardwire:\n    cardwire.JMY602A\nprint(*dir(cardwire))"
    result = interpreters.run(script, path=[one_reader])
    assert result.status == 0, result.output
    assert "NoReply" in result.output.split()
    assert "JMY602A" not in result.output.split()


def test_the_package_shows_its_parts():
    assert (
        len([entry for entry in (LIB / "cardwire").iterdir() if entry.stem != "__pycache__"]) <= 32
    )


def test_one_getattr_one_import_by_string_and_few_files():
    source = "".join((LIB / name).read_text() for name in driver_files())
    assert (source.count("def __getattr__"), source.count("__import__(")) == (1, 1)
    assert len(driver_files("zsn603")) <= 65


def test_a_blocking_wait_lets_the_processor_rest():
    """On the ESP32 only sleep_ms does."""
    script = """
import sys
from cardwire_sim import Simulator
sim, slept = Simulator("zlg600a-dcp"), {"ms": 0, "us": 0}
def sleep(unit, us):
    slept[unit] += us
    assert unit == "ms" or us < 1000
    sim.clock.advance(us)
class time:
    ticks_ms = sim.clock.ticks_ms
    sleep_ms = lambda ms: sleep("ms", 1000 * ms)
    sleep_us = lambda us: sleep("us", us)
sys.modules["time"] = time
from cardwire import ZLG600DCP
assert ZLG600DCP(sim.bus).wait(2000) is None
print(100 * slept["ms"] // (slept["ms"] + slept["us"]))
"""
    result = interpreters.run(script)
    assert result.status == 0, result.output
    assert int(result.output) >= 95


def test_a_class_can_hold_the_package():
    script = "import cardwire\nclass App:\n    driver = cardwire\nprint(App().driver.Key.__name__)"
    assert interpreters.run(script).output == "Key\n"
