"""Virtual time, in every interpreter."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from cardwire_dev import TOOLS, interpreters
from cardwire_sim import Clock

SCENARIO = Path(__file__).with_name("sim_scenario.py")


def test_ticks_wrap_and_events_run_on_time():
    clock = Clock(start_ms=(1 << 29) - 2, wrap_ms=1 << 29)
    seen = []
    clock.at(5, lambda: seen.append(clock.ticks_ms()))
    clock.at(1, lambda: seen.append(clock.ticks_ms()))
    clock.sleep_us(10000)
    assert (seen, clock.ticks_ms()) == ([(1 << 29) - 1, 3], 8)


def test_a_sleep_jumps_to_the_next_event():
    clock = Clock(jump_ms=4)
    clock.at(6, lambda: None)
    times = []
    for us in (100, 100, 9000):
        clock.sleep_us(us)
        times.append(clock.now_us)
    assert times == [4000, 6000, 15000]


def test_install_is_undone():
    module = SimpleNamespace(ticks_ms="real ticks", sleep_us="real sleep")
    with Clock().install(module):
        module.sleep_us(3000)
        assert module.ticks_ms() == 3
    assert vars(module) == {"ticks_ms": "real ticks", "sleep_us": "real sleep"}


@pytest.mark.parametrize("wasm", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
def test_micropython_agrees_with_cpython(wasm, capsys):
    runpy.run_path(str(SCENARIO))
    expected = capsys.readouterr().out
    assert expected.startswith("tasks ok\nKeyError\nRuntimeError\n")
    assert interpreters.run(SCENARIO, path=[TOOLS], wasm=wasm) == (expected, 0)
