"""The AES cards against traces of real cards and NXP's examples, where that file is at hand."""

from pathlib import Path

import aes_traces
import pytest

from cardwire_dev import TOOLS, interpreters

VECTORS = Path(__file__).resolve().parents[3] / "shared" / "vectors" / "secure-cards.json"
TRACES = aes_traces.load(VECTORS) if VECTORS.exists() else []

pytestmark = pytest.mark.skipif(not TRACES, reason="the recorded traces are not here")


def exchanges(trace):
    return sum(len(step.get("exchanges", ())) for step in aes_traces.offered_steps(trace))


@pytest.mark.parametrize("trace", TRACES, ids=[trace["id"] for trace in TRACES])
def test_a_trace_replays_byte_for_byte(trace):
    assert aes_traces.replay(trace) == exchanges(trace) > 0


def test_the_aes_traces_replay_on_micropython():
    if not interpreters.unix_port():
        pytest.skip("the WebAssembly port has no AES")
    total = sum(exchanges(trace) for trace in TRACES if not aes_traces.uses_des(trace))
    assert interpreters.run(Path(aes_traces.__file__), VECTORS, path=[TOOLS]) == (f"{total}\n", 0)
