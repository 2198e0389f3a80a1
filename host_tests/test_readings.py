"""The conformance suite again, on modules that take the other reading of their manuals."""

import pytest

import conformance
from rig import Rig
from test_conformance import CASES

# For each reader, sets of the simulator's switches. docs/simulator.md explains them.
READINGS = {
    "zsn603": [
        {
            "activation_sends_rats": True,
            "status_high_first": True,
            "configure_raises_field": False,
            "type_b_needs_register": True,
            "page_range": True,
            "empty_read_fails": True,
            "push_sequence": 0,
            "saves_settings": True,
            "fetches_response": False,
            "beep_waits": False,
        }
    ],
    "zlg500b": [
        {"readnb": False, "level_codes": (0, 1, 2), "beep_waits": False},
        {"readnb": False, "ignores_unknown": True, "level_codes": (1, 2, 3)},
    ],
    "zlg600a-dcp": [
        {"reset_level": 1, "fetches_response": True, "beep_waits": False, "failure_status": 0x3008}
    ],
    "jmy602a": [{"detection_lags": True, "saves_settings": True, "reselects": True}],
    "mifare522": [{"read_between_sectors": False}],
}
# And lines that are faulty in a steady way.
for readings in READINGS.values():
    readings.append({"echo": True})
    readings.append({"stray": b"\0"})

LEFT_OUT = {}


def cases():
    for (module, reader), found in CASES.items():
        for switches in READINGS[reader]:
            for name, scenario, setups in found:
                usable = [s for s in setups if "/uart/rp2/" in s or "/i2c/rp2/irq/" in s]
                if "echo" in switches or "stray" in switches:
                    usable = [setup for setup in usable if "/uart/" in setup]
                if usable and not LEFT_OUT.get(name, set()) & set(switches):
                    label = f"{module}-{name}-{reader}-{next(iter(switches))}"
                    yield pytest.param(scenario, usable[:1], switches, id=label)


@pytest.mark.parametrize(("scenario", "setups", "switches"), list(cases()))
def test_other_reading(scenario, setups, switches, monkeypatch):
    monkeypatch.setattr(Rig, "always", switches)
    conformance.run(scenario, setups)
