"""On AES cards: every cut point of the desk's work, and the wallet's own enumeration."""

import pytest
import test_wallet_cuts as classic

from cardwire import AuthError, CardwireError, Wallet
from cardwire_cli.sitefile import with_new_secrets
from flash import Flash, PowerCut
from released_cards import released_card, released_site
from rig import Rig
from sampling import one_in
from secure_rig import APDU_READERS, KINDS, issued, plastic_of, present, site_of

SITE = site_of()
# The cards and the readers take turns, since each change takes seconds to enumerate.
CASES = list(zip(APDU_READERS * 2, ("ev1", "ntag424", "ev3", "ntag424", "ev1"), classic.OPERATIONS))


class Desk:
    """A controller that has just started, with a card in this state on its reader."""

    def __init__(self, rig, kind, state):
        rig.rewire(log=False, baud=115200)  # at which the simulator has least to do
        rig.connect(timeout_ms=40)
        self.rig, self.plastic = rig, plastic_of(kind)
        self.plastic.restore(state)
        self.card = present(rig, self.plastic)

    def opens_door(self):
        try:
            return bool(SITE.verify(self.card))
        except AuthError:
            return False


def states_after_cuts(rig, kind, method, start):
    """Return the state that a whole run leaves, and those that cuts leave."""
    desk = Desk(rig, kind, start)
    before = rig.faults.exchanges
    assert method(desk.card)
    whole, states = desk.plastic.snapshot(), set()
    for arm in classic.cuts(rig.faults.exchanges - before, rig.faults.writes, 0):
        desk = Desk(rig, kind, start)
        arm(desk)
        try:
            assert method(desk.card)
            assert desk.plastic.snapshot() == whole
        except (CardwireError, PowerCut):
            states.add(desk.plastic.snapshot())
    return whole, states


@pytest.mark.parametrize(("reader", "kind"), one_in(3, zip(APDU_READERS, KINDS * 2)))
def test_issuing_and_resetting_are_finished_or_undone_at_the_next_tap(reader, kind):
    factory = plastic_of(kind).snapshot()
    with Rig(reader + "/uart/rp2/blocking") as rig:
        complete, early = states_after_cuts(rig, kind, SITE.issue, factory)
        undone, late = states_after_cuts(rig, kind, SITE.reset, complete)
        assert len(early) >= 7 and len(late) >= 6
        if kind == "ntag424":
            # The keys and files are the factory's. Only the ban on chained writes stays.
            assert undone[1:] == factory[1:]
            assert not Desk(rig, kind, undone).plastic.chains_writes
        for state in early | late:
            assert Desk(rig, kind, state).opens_door() == (state == complete)
            desk = Desk(rig, kind, state)
            assert SITE.issue(desk.card) == (state != complete)
            assert desk.plastic.snapshot() == complete
            desk = Desk(rig, kind, state)
            SITE.reset(desk.card)
            directories = desk.plastic.applications.values()
            assert {key.state()[:2] for one in directories for key in one.keys} == {(bytes(16), 0)}


@pytest.mark.parametrize(("reader", "kind", "change"), one_in(3, CASES))
def test_two_cuts_of_the_wallet(reader, kind, change, monkeypatch):
    with Rig(reader + "/uart/rp2/blocking") as rig:
        blank = issued(rig, kind)[0].snapshot()

    class Terminal(Desk, classic.Terminal):
        def __init__(self, rig, flash, state):
            Desk.__init__(self, rig, kind, state or blank)
            self.flash, self.wallet = flash, Wallet(classic.TERMINAL, "journal", site=SITE)

        def remainder(self):
            return self.plastic.snapshot(), tuple(sorted(self.flash.files.items()))

    monkeypatch.setattr(classic, "Terminal", Terminal)
    classic.test_two_cuts(reader, change)


@pytest.mark.parametrize(
    ("reader", "kind", "role"),
    [
        (APDU_READERS[turn % len(APDU_READERS)], kind, role)
        for first, kind in enumerate(("ev1", "ntag424"))
        for turn, role in enumerate(("desk", "door", "wallet"), 3 * first)
    ],
)
def test_rekeying_is_finished_at_the_next_tap_with_the_balance_whole(reader, kind, role):
    site, start = with_new_secrets(released_site(), (role,)), released_card(kind).snapshot()
    with Rig(reader + "/uart/rp2/blocking") as rig, Flash():
        complete, states = states_after_cuts(rig, kind, site.rekey, start)
        assert {start, complete} <= states and len(states) >= (4 if role == "desk" else 2)
        for state in states:
            desk = Desk(rig, kind, state)
            assert site.verify(desk.card)
            assert Wallet(7, "pile", site=site).balance(desk.card) == 750
            site.rekey(desk.card)
            assert desk.plastic.snapshot() == complete
            if kind == "ntag424":
                assert not desk.plastic.chains_writes
                desk.plastic.restore(state)
                assert not any(key.failures for key in desk.plastic.keys)
