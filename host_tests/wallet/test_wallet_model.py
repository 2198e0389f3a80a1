"""A seeded model check: terminals, cards and sectors at random, and money that must add up.

The books hold what each call returned. A card's balance must always be the sum of what the books
say, plus some choice of the transactions that they hold as open.
"""

import random
from itertools import combinations

import pytest

import cardwire
from cardwire import CardwireError, OutcomeUnknown, Wallet, WalletError
from cardwire_sim import ClassicCard, Clock, Simulator
from flash import Flash, PowerCut
from rig import CLASSES, READERS, Rig
from secure_rig import APDU_READERS, KINDS, UID, is_wallet_write, issued, site_of

START = 10_000
SIGNS = {"top_up": 1, "debit": -1, "lock": 0, "settle": -1}


def power_cut():
    raise PowerCut


class Terminal:
    def __init__(self, number, reader, clock):
        self.number, self.journal = number, f"journal-{number}"
        self.sim = Simulator(reader, clock=clock, log=False)
        self.restart()

    def restart(self):
        self.reader = getattr(cardwire, CLASSES[self.sim.reader])(self.sim.bus, timeout_ms=60)

    def tap(self, plastic):
        self.sim.faults.clear()
        self.sim.field.clear()
        self.sim.field.add(plastic)
        self.sim.clock.advance(100_000)
        return self.reader.wait()


class World:
    """`make_card(index)` gives a card, and `make_wallet(terminal, place)` a Wallet for it."""

    write = "write"  # the command that changes a card

    def __init__(self, seed, flash, readers, make_card, make_wallet, places):
        self.random, self.flash, self.clock = random.Random(seed), flash, Clock(jump_ms=4)
        self.terminals = [Terminal(1 + n, name, self.clock) for n, name in enumerate(readers)]
        self.make_wallet = make_wallet
        self.purses = [(card, place) for card in map(make_card, range(2)) for place in places]
        self.books = dict.fromkeys(self.purses, START)
        self.open = []  # (terminal, purse, kind, amount, number), with no known outcome
        self.counts = dict.fromkeys(("applied", "cut", "moved", "damaged", "unknown"), 0)

    def issue(self):
        desk = self.terminals[0]
        for plastic, place in self.purses:
            wallet = self.make_wallet(desk, place)
            wallet.issue(desk.tap(plastic), START, wallet.new_transaction())
            desk.sim.field.clear()

    def new_sale(self, terminal, purse):
        # Few amounts, so that a wallet cannot tell transactions apart by them.
        kind = self.random.choice(["top_up", "debit", "debit", "lock", "settle", "settle"])
        amount = 0 if kind == "lock" else self.random.choice([10, 10, 25])
        return terminal, purse, kind, amount, self.make_wallet(terminal, purse[1]).new_transaction()

    def call(self, sale, arm=None):
        """Try a sale, or try it again, and book what the wallet says."""
        terminal, purse, kind, amount, number = sale
        card = terminal.tap(purse[0])
        was_open = sale in self.open
        if not was_open:
            self.open.append(sale)
        if arm:
            arm(terminal, purse)
        try:
            method = getattr(self.make_wallet(terminal, purse[1]), kind)
            method(card, *[amount][: kind != "lock"], number)
            self.books[purse] += SIGNS[kind] * amount
            self.open.remove(sale)
            self.counts["applied"] += 1
        except (OutcomeUnknown, PowerCut):
            self.counts["cut"] += 1
            terminal.restart()
        except CardwireError as error:  # this call changed nothing; a refusal judged any before it
            if isinstance(error, WalletError) or not was_open:
                self.open.remove(sale)
        finally:
            self.flash.cut = None
            terminal.sim.field.clear()

    def arm(self, terminal, purse):
        faults, nth = terminal.sim.faults, self.random.randint(1, 9)
        choice = self.random.randrange(7)
        if choice == 0:
            faults.pull_card(self.random.choice([0, 5, 16]))
        elif choice == 1:
            faults.after(power_cut, nth=nth)
        elif choice == 2:
            self.flash.cut = self.flash.writes + self.random.randint(1, 3), 60
        elif choice == 3:
            faults.lose_reply(nth=nth)
        elif choice < 6:
            # While this terminal waits for a reply, the card pays next door and comes back.
            aim = {"nth": nth} if choice == 4 else {"when": self.write}
            faults.lose_request(**aim)
            faults.before(lambda: self.clock.after(20, lambda: self.visit(terminal, purse)), **aim)

    def visit(self, home, purse):
        if purse[0] in home.sim.field.cards:
            home.sim.field.clear()
            other = self.random.choice([one for one in self.terminals if one is not home])
            self.call(self.new_sale(other, purse))
            home.sim.field.add(purse[0])
            self.counts["moved"] += 1

    def damage(self, terminal):
        """Flip one bit in one of a journal's files, if the other is sound."""
        if not cardwire.Journal(terminal.journal).fell_back:
            name = f"{terminal.journal}.{self.random.randrange(2)}"
            if all(f"{terminal.journal}.{index}" in self.flash.files for index in (0, 1)):
                data = bytearray(self.flash.files[name])
                data[self.random.randrange(len(data))] ^= 1 << self.random.randrange(8)
                self.flash.files[name] = bytes(data)
                self.counts["damaged"] += 1

    def audit(self, purse):
        """Look with a terminal of its own, which settles nothing for the others."""
        balance = self.make_wallet(self.auditor, purse[1]).balance(self.auditor.tap(purse[0]))
        self.auditor.sim.field.clear()
        doubts = [SIGNS[sale[2]] * sale[3] for sale in self.open if sale[1] == purse]
        sums = {sum(some) for n in range(len(doubts) + 1) for some in combinations(doubts, n)}
        assert balance - self.books[purse] in sums
        return balance - self.books[purse]

    def close(self, sale):
        """Repeat a sale with no fault. What the card cannot tell, the office finds by sums."""
        self.call(sale)
        if sale in self.open:
            terminal, purse, _, _, number = sale
            wallet = self.make_wallet(terminal, purse[1])
            assert [one.outcome for one in wallet.transactions() if one.number == number] == [
                "unknown"
            ]
            wallet.forget(number)
            self.counts["unknown"] += 1
            if sum(other[1] == purse for other in self.open) == 1:
                self.books[purse] += self.audit(purse)
                self.open.remove(sale)
            else:
                self.open[self.open.index(sale)] = (None, *sale[1:])

    def play(self, steps):
        self.auditor = Terminal(99, self.terminals[0].sim.reader, self.clock)
        with self.clock.install(cardwire.clock):
            self.issue()
            for _ in range(steps):
                terminal, purse = (
                    self.random.choice(self.terminals),
                    self.random.choice(self.purses),
                )
                self.call(self.new_sale(terminal, purse), self.arm)
                if self.random.random() < 0.3:
                    self.damage(terminal)
                self.audit(purse)
                waiting = [sale for sale in self.open if sale[0]]
                if waiting and (len(waiting) > 2 or self.random.random() < 0.3):
                    for sale in waiting:
                        self.close(sale)
            for purse in self.purses:
                self.audit(purse)
        return self.counts


@pytest.mark.parametrize("seed", [0, 16, 82, 3, 159])
def test_money_is_conserved(seed):
    def make_wallet(terminal, sector):
        return Wallet(terminal.number, terminal.journal, sector=sector)

    def make_card(index):
        return ClassicCard(bytes([1, 2, 3, index]))

    readers = (READERS * 2)[seed % 5 :][:3]
    with Flash() as flash:
        counts = World(seed, flash, readers, make_card, make_wallet, (1, 2)).play(250)
    assert min(counts["applied"], counts["cut"], counts["moved"], counts["damaged"]) > 10


@pytest.mark.parametrize("seed", range(3))
def test_money_is_conserved_on_aes_cards(seed):
    site = site_of("wallet")

    def make_wallet(terminal, _):
        return Wallet(terminal.number, terminal.journal, site=site)

    def make_card(index):
        with Rig("jmy602a/uart/rp2/blocking") as desk:
            plastic, _ = issued(desk, KINDS[seed - index], UID[:6] + bytes([index]))
            desk.field.clear()
        return plastic

    with Flash() as flash:
        world = World(seed, flash, APDU_READERS, make_card, make_wallet, (None,))
        world.write = is_wallet_write
        counts = world.play(250)
    assert min(counts["applied"], counts["cut"], counts["moved"], counts["damaged"]) > 10
