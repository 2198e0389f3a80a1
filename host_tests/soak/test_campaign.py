"""A short fault campaign under real MicroPython. `make soak` is the long one."""

import pytest

from cardwire_dev import soak
from sampling import sample


@pytest.mark.parametrize(
    ("reader", "bus", "damage", "is_async"),
    sample([(*link, 1, False), (*link, soak.HEAVY_DAMAGE, True)] for link in soak.LINKS),
)
def test_campaign(reader, bus, damage, is_async):
    counts = soak.play(reader, bus, 400, damage=damage, is_async=is_async)
    assert counts["faults"] > 50
    assert counts["errors"] < counts["operations"] / 5
    assert soak.failures(reader, damage, counts) == []


@pytest.mark.parametrize(
    ("sabotage", "finding"),
    [
        ("import cardwire._core.exchange as exchange; exchange.ONCE = 0", "double debit"),
        ("import cardwire.zlg600dcp as dcp; dcp.xor = lambda frame, start, end: frame[end] if"
         " frame[3] | frame[4] == 0 else cardwire._core.dialect.xor(frame, start, end)",
         "wrong data"),
        ("from cardwire._core.exchange import Exchange\n"
         "kept = []; listen = Exchange._listen_on\n"
         "Exchange._listen_on = lambda *args: kept.append(bytearray(64)) or listen(*args)",
         "growth"),
    ],
    ids=["repeats a debit", "ignores the checksum", "leaks"],
)  # fmt: skip
def test_the_campaign_notices_a_broken_driver(sabotage, finding):
    if finding == "growth" and not soak.interpreters.unix_port():
        pytest.skip("only the unix port collects garbage while a script runs")
    counts = soak.play("zlg600a-dcp", "uart", 700, sabotage=sabotage)
    assert finding in soak.failures("zlg600a-dcp", 1, counts)
