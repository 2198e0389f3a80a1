"""Sales, lists and every kind of mishap, in a seeded random order."""

from functools import partial
from random import Random

import pytest
from fleet_site import ANN, BOB, as_sales, own_sales, rows
from lossy_link import LossyLink

from cardwire_dev.fleet.servers import wait_until

SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(2, 13))]


class Day:
    def __init__(self, site, seed):
        self.site, self.random = site, Random(seed)
        self.link = LossyLink(site.broker.port, Random(seed))
        site.stack.callback(self.link.close)
        site.address = self.link.address
        add = partial(site.add, wait=False)
        self.piles = [add("pile", f"pile-{number}", terminal=number) for number in (1, 2)]
        self.doors = {name: add(name=name, remote_list="staff") for name in ("front", "back")}
        self.terminals = [*self.piles, *self.doors.values()]
        for terminal in self.terminals:
            site.settle(terminal)
        assert site.fleet()[0] == 0
        self.cards = []
        self.lists = 0

    def sell(self):
        pile, card = self.random.choice(self.piles), len(self.cards) + 1
        self.cards.append((pile, card))
        pile.do(f"day.tap_wallet({card})")
        pile.do(f"day.draw({self.random.randint(7, 20)})")
        pile.do(f"day.tap_wallet({card})")

    def send_list(self):
        self.lists += 1
        others = "".join(f"04{number:012X} # Person {self.lists}\n" for number in range(60))
        self.site.send(others + (ANN, BOB)[self.lists % 2] + "\n", "--wait", "0.5")

    def cut_power(self):
        self.random.choice(self.terminals).do(f"day.arm({self.random.randint(1, 40)}, 'cut')")

    def restart_broker(self):
        self.site.restart_broker()

    def lose_messages(self):
        self.link.loss = self.random.choice((0.1, 0.3))

    def switch_wifi(self):
        self.random.choice(self.terminals).do("setattr(day.wifi, 'is_up', not day.wifi.is_up)")

    def collect(self):
        self.link.loss, loss = min(self.link.loss, 0.1), self.link.loss
        self.site.collect()
        self.link.loss = loss


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_are_whole_and_each_door_has_the_list_or_is_reported(site, seed, monkeypatch):
    monkeypatch.setattr("cardwire_cli.fleet.collector._ANSWER_S", 2)  # The terminals run fast.
    day = Day(site, seed)
    steps = [day.sell] * 3 + [day.cut_power] * 2 + [day.send_list] * 2 + [day.lose_messages]
    steps += [day.restart_broker, day.switch_wifi, day.collect]
    steps *= 1 if seed == SEEDS[0] else 3
    for step in [day.lose_messages, *day.random.sample(steps, len(steps))]:
        step()
    assert day.link.lost

    def stale_doors():
        newest = (site.folder / "allow.txt").read_bytes()
        doors = day.doors.items()
        return {name for name, door in doors if (door.folder / "allow.txt").read_bytes() != newest}

    report = site.fleet("--wait", "2")[1]
    assert all(report[name]["problems"] for name in stale_doors())

    day.link.loss = 0
    for terminal in day.terminals:
        terminal.do("day.arm(0, ''), setattr(day.wifi, 'is_up', True)")
    for pile, card in day.cards:
        while pile.do(f"day.owes({card})"):
            pile.do(f"day.tap_wallet({card})")
    wait_until(lambda: site.collect().count("none missing") == 4, "the books", 120)
    sales = as_sales(rows(site.folder / "books/sales.csv"))
    assert sales == own_sales(*day.piles) != []
    # Only a running collector sends a list again to a door that has missed it.
    wait_until(lambda: site.collect() and site.fleet()[0] == 0, "the lists", 120)
    assert not stale_doors()
