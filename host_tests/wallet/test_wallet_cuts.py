"""Every cut point of every wallet operation on every reader, and again during the recovery.

What a cut leaves behind is the card's memory and the journal's files. Many cuts leave the same, so
the second cut is enumerated once for each distinct remainder.
"""

import pytest

from cardwire import CardError, LinkError, OutcomeUnknown, Wallet
from cardwire_sim import ClassicCard
from flash import Flash, PowerCut
from rig import READERS, UID, Rig
from sampling import sample

TERMINAL = 7
NUMBER = 10
# The method, its amount, and (balance, locked by) before and after. None is no wallet.
OPERATIONS = {
    "issue": ((500,), None, (500, None)),
    "top_up": ((70,), (500, None), (570, None)),
    "debit": ((70,), (500, None), (430, None)),
    "lock": ((), (500, None), (500, TERMINAL)),
    "settle": ((70,), (500, TERMINAL), (430, None)),
}


class Terminal:
    """A controller that has just started, with the card on its reader."""

    def __init__(self, rig, flash, memory):
        rig.rewire(log=False)
        rig.connect(timeout_ms=40)
        self.rig, self.flash = rig, flash
        self.plastic, self.card = rig.tap(ClassicCard(UID, memory=memory))
        self.wallet = Wallet(TERMINAL, "journal")

    def run(self, kind):
        return getattr(self.wallet, kind)(self.card, *OPERATIONS[kind][0], NUMBER)

    def status(self):
        try:
            return self.wallet.status(self.card)
        except CardError as error:
            assert error.reason == "not issued"
            return None

    def remainder(self):
        return bytes(self.plastic.memory), tuple(sorted(self.flash.files.items()))


def power_cut():
    raise PowerCut


def cuts(exchanges, card_writes, flash_writes):
    """Yield functions that arm one cut each."""
    for nth in range(1, exchanges + 1):
        for lose in ("lose_request", "lose_reply"):
            yield lambda t, nth=nth, lose=lose: getattr(t.rig.faults, lose)(nth=nth)
            yield lambda t, nth=nth, lose=lose: (
                getattr(t.rig.faults, lose)(nth=nth),
                t.rig.faults.before(t.rig.field.clear, nth=nth + 1),
            )
        yield lambda t, nth=nth: t.rig.faults.before(t.rig.field.clear, nth=nth)
        yield lambda t, nth=nth: t.rig.faults.after(power_cut, nth=nth)
    for nth in range(1, card_writes + 1):
        for written in (0, 1, 8, 15, 16):
            yield lambda t, nth=nth, written=written: t.rig.faults.pull_card(written, nth=nth)
    for nth in range(1, flash_writes + 1):
        for percent in (0, 60, 100):
            yield lambda t, cut=(nth, percent): setattr(t.flash, "cut", cut)


def cut_everywhere(rig, kind, remainder):
    """Run the operation with each cut. Return {remainder: what the callers were told}."""
    memory, files = remainder
    with Flash(files) as flash:
        terminal = Terminal(rig, flash, memory)
        start = rig.faults.exchanges
        terminal.run(kind)
        points = rig.faults.exchanges - start, rig.faults.writes, flash.writes
    remainders = {}
    for arm in cuts(*points):
        with Flash(files) as flash:
            terminal = Terminal(rig, flash, memory)
            arm(terminal)
            try:
                assert terminal.run(kind) == OPERATIONS[kind][2][0]
                told = "applied"
            except (OutcomeUnknown, PowerCut):
                told = "nothing"
            except (CardError, LinkError):
                told = "refused"
            remainders.setdefault(terminal.remainder(), set()).add(told)
    return remainders


def check_next_tap(rig, kind, remainder):
    """The next tap finds old or new and knows which; repeating ends at new. Say which it was."""
    _, old, new = OPERATIONS[kind]
    with Flash(remainder[1]) as flash:
        terminal = Terminal(rig, flash, remainder[0])
        found = terminal.status()
        outcomes = [t.outcome for t in terminal.wallet.transactions() if t.number == NUMBER]
        assert (found, outcomes) in ((old, []), (old, ["not applied"]), (new, ["applied"]))
        for _ in range(2):
            assert terminal.run(kind) == new[0]
            assert terminal.status() == new
    return found == new


@pytest.mark.parametrize(
    ("reader", "kind"), sample([(reader, kind) for reader in READERS] for kind in OPERATIONS)
)
def test_two_cuts(reader, kind):
    with Rig(reader + "/uart/rp2/blocking") as rig:
        with Flash() as flash:
            terminal = Terminal(rig, flash, None)
            if kind != "issue":
                terminal.wallet.issue(terminal.card, 400, 1)
                terminal.wallet.top_up(terminal.card, 100, 2)
            if kind == "settle":
                terminal.wallet.lock(terminal.card, 3)
            start = terminal.remainder()

        first = cut_everywhere(rig, kind, start)
        assert set().union(*first.values()) == {"applied", "nothing", "refused"}
        for remainder, told in first.items():
            applied = check_next_tap(rig, kind, remainder)
            assert ("refused" if applied else "applied") not in told
            for second, told_next in cut_everywhere(rig, kind, remainder).items():
                if check_next_tap(rig, kind, second):
                    assert applied or "refused" not in told_next
                else:
                    assert not applied
                    assert "applied" not in told_next
