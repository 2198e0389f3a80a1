"""The budgets that do not depend on the machine: bytes, exchanges, and the simulator's clock."""

import pytest

from cardwire_dev.bench import memory, programs, taps, timing
from cardwire_dev.bench.subjects import LINKS, subject
from cardwire_sim import READERS
from sampling import one_in, sample


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mpy")
    memory.compile_all(folder, peer=False)
    return folder


# Released programs must go on fitting. The library may be 2% above release 0.2.0, and no more.
MOST_KEPT = [int(1.02 * released) for released in (24_112, 33_888, 37_552, 50_480)]
MOST_KEPT_PACKED = (17_600, 24_000, 27_600, 41_200)
# These two must also wake their module, and the ZLG600 loads its sibling's dialect.
MORE_KEPT = {"zlg600": 6_900, "pn532": 5_500}
MORE_KEPT_PACKED = {"zlg600": 4_000, "pn532": 2_300}


@pytest.mark.parametrize("reader", READERS)
def test_heap_kept(compiled, reader):
    for kept, most in zip(programs.kept(compiled, reader), MOST_KEPT, strict=True):
        assert most * 0.8 < kept <= most + MORE_KEPT.get(reader, 0)


@pytest.mark.parametrize(
    "reader",
    ["zlg500b", *sample([["pn532", *sorted(set(READERS) - {"zlg500b", "pn532"})]])],
)
def test_heap_kept_packed(reader):
    for kept, most in zip(programs.kept_packed(reader), MOST_KEPT_PACKED, strict=True):
        assert most * 0.8 < kept <= most + MORE_KEPT_PACKED.get(reader, 0)


@pytest.mark.parametrize("reader", sorted(set(READERS) - {"zlg600a-dcp"}))
def test_commands_to_write_a_short_uri(reader):
    assert taps.measure("NDEF write", reader).commands <= (24 if reader == "jmy602a" else 12)


@pytest.mark.parametrize("reader", one_in(3, READERS))
def test_allocation(compiled, reader):
    poll, read, into = (
        memory.allocated(compiled, subject(reader, task)) for task in ("poll", "read", "read_into")
    )
    assert 0 < poll <= 592 // 2  # the peer's
    assert 0 < into < read <= 672 // 2


@pytest.mark.parametrize(("reader", "bus"), sorted({link[:2] for link in LINKS}))
def test_idle_poll_allocates_nothing(compiled, reader, bus):
    assert memory.polls_under_heap_lock(compiled, subject(reader, "idle", bus))


@pytest.mark.parametrize(("reader", "bus"), [("mifare522", "uart"), ("zsn603", "i2c")])
def test_idle_poll_allocates_nothing_packed(reader, bus):
    idle = subject(reader, "idle", bus)
    with memory.packed(reader, idle, "clock", bus) as folder:
        assert memory.polls_under_heap_lock(folder, idle)


def test_the_heap_lock_notices_an_allocation(compiled):
    wasteful = subject("zsn603", "idle")._replace(operation="(bytearray(9) and r.poll())")
    assert not memory.polls_under_heap_lock(compiled, wasteful)


# For a poll that finds a card, and for its 16 sectors of 4 blocks.
FEWEST_EXCHANGES = {
    "zlg600a-dcp": (1, 16 * (1 + 4)),
    "mifare522": (3, 16 * (1 + 4)),
    "zlg500b": (3, 16 * (1 + 1)),
    "zsn603": (1, 16 * (1 + 4)),
    "jmy602a": (1, 16 + 2),  # two requests confirm whose data it was
    "zlg600": (1, 16 * (1 + 4)),
    "pn532": (1, 16 * (1 + 4)),
}


@pytest.mark.parametrize("reader", READERS)
def test_pace(reader):
    paces = [timing.pace(task, reader) for task in ("idle poll", "poll", "1K")]
    assert [pace.exchanges for pace in paces] == [1, *FEWEST_EXCHANGES[reader]]
    least = 0.9 if reader == "pn532" else 1  # it works while its ACK is on the wire
    assert all(least <= pace.ratio <= 1.10 for pace in paces)
