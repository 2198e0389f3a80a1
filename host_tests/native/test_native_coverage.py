"""No command of a module, and no native method, is left out of the scenarios."""

import pytest

import conformance
from cardwire_sim import Simulator
from rig import READERS
from scenarios import native


@pytest.mark.parametrize("reader", READERS)
def test_every_command_is_reached_by_a_named_method(reader):
    native.CALLED.clear()
    native.REACHED.clear()
    for module in ("native", "native_lines", "native_waits", "zlg600", "pn532"):
        for _, scenario, setups in conformance.cases(module, reader):
            conformance.run(scenario, setups[:1])
    if reader != "pn532":  # which is offered only as a reader; `command` reaches the rest
        assert {code for _, code in native.REACHED} == set(Simulator(reader).module.COMMANDS)
    methods = {name for kind in native.CLASSES[reader] for name in dir(kind) if name[0] != "_"}
    assert {name for _, name in native.CALLED} == methods
