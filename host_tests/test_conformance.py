"""The one conformance suite: on CPython, and again under real MicroPython."""

from collections import defaultdict
from pathlib import Path

import pytest

import conformance
from cardwire_dev import interpreters
from rig import LIMITS, READERS
from sampling import sample

HERE = Path(__file__).parent
MODULES = sorted(file.stem for file in (HERE / "scenarios").glob("[a-z]*.py"))
CASES = {
    (module, reader): conformance.cases(module, reader) for module in MODULES for reader in READERS
}


def on_cpython():
    """Each scenario on each wiring, with the ports and the modes to sample from.

    A scenario that asks for certain ports is about them, and always runs on them all.
    """
    for (module, _), cases in CASES.items():
        for name, scenario, setups in cases:
            asked = {one for word in LIMITS.get(scenario, ()) for one in word.split("|")}
            wirings = defaultdict(list)
            for setup in setups:
                _, bus, port, *options, _ = setup.split("/")
                case = pytest.param(scenario, setup, id=f"{module}-{name}-{setup}")
                wirings[(bus, *options, *asked & {port})].append(case)
            yield from wirings.values()


@pytest.mark.parametrize(("scenario", "setup"), sample(on_cpython()))
def test_cpython(scenario, setup):
    conformance.run(scenario, [setup])


@pytest.mark.parametrize(
    ("module", "reader"),
    sample([(module, reader) for reader in READERS if CASES[module, reader]] for module in MODULES),
)
def test_micropython(module, reader):
    result = interpreters.run(HERE / "conformance.py", module, reader)
    assert result.status == 0, result.output
    interpreter, _, count = result.output.split()[-3:]
    assert interpreter == "micropython"
    assert int(count) >= len(CASES[module, reader])
