"""A fault needs no import, and the outcome of a command that is sent once needs no heap."""

import pytest

from cardwire_dev import interpreters
from cardwire_dev.bench import programs
from cardwire_dev.bench.subjects import CANNED_SOURCE, UID
from cardwire_sim import READERS, ClassicCard, CpuCard, Sam
from cardwire_sim.cards import purse

EVERY_ERROR = """
import sys
import cardwire
from cardwire_sim import ClassicCard, Clock, CpuCard, Simulator, UltralightCard

name = sys.argv[1]
sim, plastic = Simulator(name, clock=Clock(jump_ms=4)), ClassicCard()
sim.clock.install(cardwire.clock)
sim.field.add(plastic)
reader = getattr(cardwire, cardwire.READERS[name])(sim.bus, reset=sim.reset, timeout_ms=100)
raised = set()

def use(*calls):
    # Each runs once as a program would at its start, and then under each fault.
    for call in calls:
        call()
    loaded = sorted(sys.modules)
    for fault in (
        sim.unplug,
        sim.field.clear,
        lambda: sim.field.add(CpuCard(b"\\xf0\\0\\0\\1")),
        lambda: sim.faults.lose_reply(when=("value", "decrement", "apdu", "write", "write_page")),
        lambda: [sim.faults.flip(-2, nth=nth) for nth in range(1, 9)],
        lambda: sim.faults.noise(b"\\x55\\xaa"),
        lambda: sim.faults.pull_card(2),
        lambda: hasattr(plastic, "set_trailer") and plastic.set_trailer(1, b"others"),
    ):
        for call in calls:
            memory = bytes(getattr(plastic, "memory", b""))
            fault()
            try:
                call()
            except cardwire.CardwireError as error:
                raised.add(type(error).__name__)
            sim.faults.clear()
            sim.plug()
            if memory:
                plastic.memory[:] = memory
            sim.field.clear()
            sim.field.add(plastic)
            assert sorted(sys.modules) == loaded, set(sys.modules) - set(loaded)

use(reader.poll)
tag = cardwire.Classic(reader.wait())
use(lambda: tag.set_value(6, 9), lambda: tag.decrement(6, 1), lambda: tag.read(4, 2))
wallet = cardwire.Wallet(1, "wallet", sector=2)
wallet.issue(tag.card, 1000, 1)
use(lambda: wallet.debit(tag.card, 1, wallet.new_transaction()))
if name != "zlg600a-dcp":
    plastic = UltralightCard(model="ntag213")
    sim.field.clear()
    sim.field.add(plastic)
    card, ndef = reader.wait(), cardwire.ndef
    use(lambda: ndef.write(card, [ndef.text("x" * 60)]), lambda: ndef.read(card))
if name not in ("mifare522", "zlg500b"):
    plastic = CpuCard()
    sim.field.clear()
    sim.field.add(plastic)
    session = cardwire.Iso7816(reader.wait())
    use(lambda: session.select(b"1PAY.SYS.DDF01"), lambda: session.exchange(b"\\0\\x84\\0\\0\\x08"))
print("raised", *sorted(raised))
"""


@pytest.mark.parametrize("reader", READERS)
def test_no_fault_imports_anything(reader):
    result = interpreters.run(EVERY_ERROR, reader)
    assert result.status == 0, result.output
    raised = set(result.output.rpartition("raised")[2].split())
    assert raised >= {"AuthError", "BadFrame", "CardGone", "NoReply", "OutcomeUnknown"}


# The program is played back again and again. Each time the heap is locked at a later use of the
# bus or the clock, from the instant that the command which is sent once goes out.
LOCKING = """
import asyncio, micropython, os
from canned import Uart, sleep_us, ticks_ms
from cardwire import clock
import cardwire

left = [0, 0]  # writes until that command, and calls until the lock
def count():
    if left[0] <= 0:
        left[1] -= 1
        if not left[1]:
            micropython.heap_lock()
class Bus(Uart):
    def write(self, frame):
        left[0] -= 1
        count()
        return Uart.write(self, frame)
    def any(self):
        count()
        return Uart.any(self)
clock.ticks_ms = ticks_ms
clock.sleep_us = lambda us: sleep_us(max(us, 100000))

async def awaited(operation):
    try:
        return await operation
    except Exception as error:
        return error
    finally:
        if left[1] <= 0:  # asyncio itself needs some heap to end a task
            micropython.heap_unlock()
if {is_async}:
    import cardwire.asyncreader
    cardwire.asyncreader.sleep_ms = lambda ms: clock.sleep_us(0) or asyncio.sleep_ms(0)

def play(calls):
    for file in os.listdir():
        if file.startswith("wallet"):
            os.remove(file)
    left[:] = {writes}, calls
    names = {{"b": Bus({replies!r}, 0)}}
    exec({setup!r}, names)
    operation = eval("lambda: " + {operation!r}, names)
    try:
        result = operation()
        if {is_async}:
            result = asyncio.run(awaited(result))
    except Exception as error:
        result = error
    if left[1] > 0:
        return None
    if not {is_async}:
        micropython.heap_unlock()
    if isinstance(result, cardwire.OutcomeUnknown):
        assert {has_pending} == hasattr(result, "pending")
    else:
        assert {is_right}, (calls, result)
    return type(result).__name__

seen, calls = set(), 1
while True:
    outcome = play(calls)
    if not outcome:
        break
    seen.add(outcome)
    calls += 1
print(calls, *seen)
"""
needs_asyncios_own_loop = pytest.mark.skipif(
    not interpreters.unix_port(), reason="WebAssembly's scheduler fails with the heap locked"
)
START = "import cardwire\nr = getattr(cardwire, cardwire.READERS[{reader!r}])(b)\nc = r.poll()\n"
# The set-up blocks, and from then on the card is awaited.
AWAIT = "\nr = cardwire.AsyncReader(r)\nc.runner = r.runner\n"
CHANGES = {
    "value": ("t = cardwire.Classic(c)\nt.set_value(4, 9)", "t.decrement(4, 1)", "result is None"),
    "wallet": (
        "w = cardwire.Wallet(1, 'wallet')\nw.issue(c, 9, 1)",
        "w.debit(c, 1, 2)",
        "result == 8",
    ),
    "purse": (
        "p, s = cardwire.Purse(c), cardwire.Psam(r)",
        "p.purchase(s, 1, (2026, 1, 2, 3, 4, 5))",
        "result.balance == 8",
    ),
}


@pytest.mark.parametrize(
    ("fault", "is_async"),
    [
        *((fault, False) for fault in (None, "lose_reply", "pull_card")),
        pytest.param("pull_card", True, marks=needs_asyncios_own_loop),
    ],
)
@pytest.mark.parametrize(
    ("kind", "reader"),
    [(kind, reader) for kind in ("value", "wallet") for reader in READERS] + [("purse", "zsn603")],
)
def test_with_no_heap_a_change_ends_in_its_result_or_in_doubt(kind, reader, fault, is_async):
    setup, operation, is_right = CHANGES[kind]
    again = setup.splitlines()[0]
    setup = START.format(reader=reader) + setup
    sent_at = []

    def is_the_change(command):
        return command.name in ("value", "decrement", "write") or b"\x80\x54\x01" in command.data

    def arm(sim):
        sim.faults.before(lambda: sent_at.append(len(replies)), when=is_the_change)
        if fault == "lose_reply":
            sim.faults.lose_reply(when=is_the_change)
        elif fault:
            sim.faults.pull_card(16)

    with programs.recording(reader) as (sim, replies):
        sim.sams[:1] = [Sam(purse.Psam())]
        sim.field.add(CpuCard(UID, purse.Purse(9)) if kind == "purse" else ClassicCard(UID))
        names = {"b": sim.bus}
        exec(setup, names)
        arm(sim)
        exec(f"try:\n {operation}\nexcept cardwire.OutcomeUnknown:\n pass", names)
    script = LOCKING.format(
        replies=replies,
        writes=sent_at[0],
        setup=setup + (AWAIT + again) * is_async,
        is_async=is_async,
        operation=operation,
        is_right=is_right,
        has_pending=kind == "purse",
    )
    result = interpreters.run(script, path=[*interpreters.SOURCE_PATH, CANNED_SOURCE.parent])
    assert result.status == 0, result.output
    calls, *outcomes = result.output.split()
    assert int(calls) > 2
    assert "OutcomeUnknown" in outcomes
