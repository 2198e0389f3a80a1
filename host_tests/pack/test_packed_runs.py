"""The conformance scenarios, the examples and the applications, against packed files.

The scenarios also run against the library as `make flash` compiles it, with its constants folded.
"""

from pathlib import Path

import pytest
from test_example_short import RUNS, check_printed

from cardwire_dev import interpreters
from cardwire_dev.rigs import days
from cardwire_dev.rigs.simulated import run_example
from cardwire_install.choices import BUSES
from cardwire_install.library import driver_files
from cardwire_install.pack import compile_library, packed_folder
from cardwire_install.pack.program import mentions_of
from sampling import one_in, sample
from test_conformance import CASES

TESTS = Path(__file__).parents[1]
RUN_SCENARIOS = """
import sys, cardwire
assert cardwire.__file__.endswith(".mpy")
sys.argv[1:] = {arguments}
exec(open({script!r}).read())
"""


def scenarios(first):
    """The sample has a few files of scenarios, each on one reader. It begins at case `first`."""
    keys = [key for key, cases in CASES.items() if cases]
    return pytest.mark.parametrize(("module", "reader"), one_in(48, keys[first:] + keys[:first]))


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    compile_library(folder, driver_files())
    return folder


def check_scenarios(module, reader, folder):
    script = RUN_SCENARIOS.format(arguments=[module, reader], script=str(TESTS / "conformance.py"))
    result = interpreters.run(script, path=[folder, TESTS, *interpreters.SOURCE_PATH])
    assert result.status == 0, result.output
    assert int(result.output.split()[-1]) >= len(CASES[module, reader])


@scenarios(24)
def test_the_scenarios_pass_on_the_compiled_library(module, reader, library):
    check_scenarios(module, reader, library)


@scenarios(0)
def test_the_scenarios_pass(module, reader, tmp_path):
    # The program is this one module of scenarios, so the driver loses what only others use.
    program = tmp_path / "program.py"
    program.write_text(f"import conformance, scenarios.{module}")
    (tmp_path / "lib").symlink_to(TESTS)
    with packed_folder(reader, mentions_of(program)) as folder:
        check_scenarios(module, reader, folder)


@pytest.mark.parametrize(
    ("name", "reader"),
    one_in(10, [(name, reader) for name, run in RUNS.items() for reader in run.readers]),
)
def test_an_example_does_its_task(name, reader):
    run = RUNS[name]
    options = {"scene": run.scene, "stop_ms": run.stop_ms, "cpython": run.cpython}
    check_printed(run, run_example(name, reader, run.bus, packed=True, **options))


WIRINGS = [(reader, bus) for reader, buses in BUSES.items() for bus in buses if bus != "rs485"]


@pytest.mark.parametrize(
    ("application", "reader", "bus"),
    sample([[(name, *wiring) for wiring in WIRINGS[::-1]] for name in ("door", "pile")]),
)
def test_the_day_is_right(application, reader, bus):
    result = days.play(application, reader, bus, uses_aes=days.can_use_aes(reader), packed=True)
    assert result.status == 0, result.output
