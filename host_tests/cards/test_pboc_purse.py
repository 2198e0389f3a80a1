"""The purse against the simulator's card and PSAM, which compute real MACs."""

import itertools
from pathlib import Path
from types import SimpleNamespace

import pytest

from cardwire import AuthError, CardError, CardGone, CardwireError, OutcomeUnknown, Psam, Purse
from cardwire_sim import CpuCard, Sam
from cardwire_sim.cards import pboc
from cardwire_sim.cards import purse as simulated
from rig import OTHER_UID, UID, Rig

h = bytes.fromhex
WHEN = (2012, 2, 29, 13, 51, 0)
LATER = (2012, 2, 29, 13, 52, 0)
SETUPS = ["zlg600a-dcp/uart/rp2", "zsn603/i2c/rp2/irq", "jmy602a/uart/rp2"]
DCP = SETUPS[0] + "/blocking"
CONVENTIONS = ["before", "after"]
DEBIT, CREDIT = 0x54, 0x72


class PowerFailure(BaseException):
    pass


def fail():
    raise PowerFailure


def carries(instruction):
    return lambda command: "apdu" in command.name and bytes([0x80, instruction]) in command.data[:3]


class Till:
    """A terminal, and a card with 5000 fen."""

    def __init__(self, rig, chip=None, psam=None, **card):
        self.rig = rig
        rig.rewire()
        self.account = simulated.Purse(5000, **card)
        self.plastic = CpuCard(UID, self.account)
        self.chip = chip or simulated.Psam()
        rig.sim.sams[0] = Sam(self.chip)
        self.psam = Psam(rig.reader, **psam or {})
        self.kept = []

    def tap(self, plastic=None):
        self.rig.field.clear()
        return Purse(self.rig.tap(plastic or self.plastic)[1])

    def restart(self):
        self.rig.faults.clear()
        self.rig.sim.power_cycle()
        self.rig.clock.advance(100_000)
        self.psam = Psam(self.rig.connect())

    def buy(self, amount=100, when=WHEN, purse=None):
        purse = purse or self.tap()
        return self.rig.do(purse.purchase(self.psam, amount, when, remember=self.kept.append))

    def snatch(self, debited, when=WHEN):
        self.rig.faults.pull_card(int(debited))
        with pytest.raises(OutcomeUnknown) as caught:
            self.buy(when=when)
        assert caught.value.pending == self.kept[-1]
        return caught.value.pending

    def finish(self, pending):
        return self.rig.do(self.tap().finish(self.psam, pending))

    def debits(self):
        return sum(command[1] == DEBIT for command in self.account.commands)


@pytest.fixture
def rig():
    with Rig(DCP) as rig:
        yield rig


def tac(counter):
    signed = h("00000064 06 001122334455") + counter.to_bytes(4, "big") + h("20120229135100")
    return pboc.tac(simulated.TAC_KEY, signed)


@pytest.mark.parametrize("mode", ["blocking", "async"])
@pytest.mark.parametrize("setup", SETUPS)
def test_the_published_purchase(setup, mode, monkeypatch):
    # The example gives the card's own key, and no master key that it comes from.
    monkeypatch.setattr(pboc, "diversify", lambda *_: h("11223344556677888877665544332211"))
    with Rig(f"{setup}/{mode}") as rig:
        till = Till(rig, tac_key=h("00112233445566778899AABBCCDDEEFF"))
        till.account.random = h("11223344")
        till.account.t0 = mode == "async"
        purse = till.tap()
        assert (rig.do(purse.balance()), rig.do(purse.log())) == (5000, [])
        receipt = till.buy(0x1000, purse=purse)
        assert h("80540100 0F 00000001 20120229135100 F15CAB75 08") in till.account.commands
        assert h("80720000 04 56988A13") in till.chip.commands
        assert vars(receipt) == {
            "number": "31000012345678901234",
            "amount": 4096,
            "balance": 904,
            "counter": 0,
            "terminal": h("001122334455"),
            "terminal_counter": 1,
            "time": "20120229135100",
            "tac": h("B3A0D49C"),
            "verified": True,
        }
        rig.poll()
        assert (rig.do(purse.number()), rig.do(purse.balance())) == (receipt.number, 904)
        (entry,) = rig.do(purse.log())
        assert (entry.amount, entry.type, entry.time) == (4096, 6, "20120229135100")
        assert rig.raises(CardError, till.buy, 905).status == 0x9401
        rig.field.clear()
        for operation in (purse.balance, purse.log, lambda: purse.purchase(till.psam, 1, WHEN)):
            rig.raises(CardGone, operation)


def test_issuers_settings_and_a_module_that_lost_power(rig):
    settings = {"aid": b"psam-app", "key_index": 2, "factors": (b"the bank", b"the city")}
    chip = simulated.Psam(aid=b"psam-app")
    till = Till(rig, chip, settings, key_index=2, factors=settings["factors"])
    till.buy()
    rig.sim.power_cycle()
    rig.clock.advance(100_000)
    till.buy(when=LATER)
    chip.reset()
    till.buy(when=LATER)
    assert chip.credited == [100, 100, 100]


def test_a_card_with_another_key_is_not_debited(rig):
    till = Till(rig, key=bytes(range(16)))
    assert rig.raises(CardError, till.buy).status == 0x9302
    assert till.account.balance == 5000


def test_a_wrong_mac2_costs_the_psam_one_try(rig):
    till = Till(rig)
    honest = till.account.respond

    def forge(apdu):
        response = honest(apdu)
        return bytes(8) + h("9000") if apdu.ins in (DEBIT, 0x5A) else response

    till.account.respond = forge
    rig.raises(AuthError, till.buy)
    rig.raises(AuthError, till.finish, till.kept[0])
    assert [command[1] for command in till.chip.commands].count(CREDIT) == 1
    assert till.chip.credited == []


def test_a_log_alone_does_not_make_a_purchase(rig):
    till = Till(rig)
    honest = till.account.respond
    till.account.respond = lambda apdu: h("9406") if apdu.ins == 0x5A else honest(apdu)
    rig.faults.lose_reply(when=carries(DEBIT))
    rig.raises(OutcomeUnknown, till.buy)


def test_bad_arguments_send_nothing(rig):
    till = Till(rig)
    pending = till.snatch(True)
    purse = till.tap()
    sent = len(rig.sim.commands)
    for amount in (0, -1, 1.5, True, 2**32):
        rig.raises(ValueError, purse.purchase, till.psam, amount, WHEN)
    for when in (0, "20120229135100", WHEN[:5], (2012, 13, 1, 0, 0, 0)):
        rig.raises(ValueError, purse.purchase, till.psam, 1, when)
    rig.raises(ValueError, purse.purchase, Psam(Rig(DCP).reader), 1, WHEN)
    for at in range(len(pending)):
        rig.raises(ValueError, purse.finish, till.psam, pending[:at])
        damaged = pending[:at] + bytes([pending[at] ^ 0x10]) + pending[at + 1 :]
        rig.raises(ValueError, purse.finish, till.psam, damaged)
    assert len(rig.sim.commands) == sent
    stranger = CpuCard(OTHER_UID, simulated.Purse(1, serial=bytes(10)))
    rig.raises(CardError, till.tap(stranger).finish, till.psam, pending)


def forge_two_bytes(index):
    """Damage that an XOR checksum cannot see."""

    def arm(till, nth):
        till.rig.faults.flip(index, 0x01, nth)
        till.rig.faults.flip(-2, 0x01, nth)

    return arm


CUTS = {
    "request lost": lambda till, nth: till.rig.faults.lose_request(nth),
    "reply lost": lambda till, nth: till.rig.faults.lose_reply(nth),
    "reply damaged": lambda till, nth: till.rig.faults.flip(-3, 0x80, nth),
    "card leaves": lambda till, nth: till.rig.faults.before(till.rig.field.clear, nth),
    "module restarts": lambda till, nth: till.rig.faults.after(
        lambda: till.rig.clock.after(0, till.rig.sim.power_cycle), nth
    ),
    "power fails": lambda till, nth: till.rig.faults.after(fail, nth),
}
FORGERIES = {f"byte {index}": forge_two_bytes(index) for index in (-3, -5, -9, 8, 10)}


def settle(till, attempt):
    """Do as an application must, and check what it then believes against the card."""
    receipt = None
    try:
        receipt = attempt()
        assert receipt.verified
    except (OutcomeUnknown, PowerFailure) as error:
        till.rig.faults.clear()
        if isinstance(error, PowerFailure):
            till.restart()
        receipt = till.finish(till.kept[-1]) if till.kept else None
    except CardwireError as error:
        assert not isinstance(error, AuthError)
    return receipt


def check(till, receipt):
    assert till.debits() <= 2
    assert till.account.balance == (4800 if receipt else 4900)
    assert till.chip.credited == ([100, 100] if receipt else [100])
    if receipt:
        assert (receipt.balance, receipt.counter, receipt.tac) == (4800, 1, tac(2))


def cut_everywhere(rig, arm, convention):
    for nth in itertools.count(1):
        till = Till(rig, proof_counter=convention)
        till.buy()  # an earlier purchase that looks just the same
        till.kept.clear()
        till.psam = Psam(rig.reader)
        purse = till.tap()
        arm(till, nth)
        struck = rig.faults.injected
        check(till, settle(till, lambda: till.buy(purse=purse)))  # noqa: B023
        if rig.faults.injected == struck:
            assert nth > 12
            return


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize(("setup", "convention"), list(zip(SETUPS, itertools.cycle(CONVENTIONS))))
def test_every_cut_point(setup, convention, cut):
    with Rig(setup + "/blocking") as rig:
        cut_everywhere(rig, CUTS[cut], convention)


@pytest.mark.parametrize("forgery", FORGERIES)
def test_damage_that_passes_the_checksum(rig, forgery):
    cut_everywhere(rig, FORGERIES[forgery], "after")


@pytest.mark.parametrize("debited", [False, True])
@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("cut", ["reply lost", "card leaves", "power fails", "byte -5", "byte 10"])
def test_a_second_cut_while_finishing(rig, cut, convention, debited):
    for nth in itertools.count(1):
        till = Till(rig, proof_counter=convention)
        till.buy()
        pending = till.snatch(debited)
        purse = till.tap()
        (CUTS | FORGERIES)[cut](till, nth)
        struck = rig.faults.injected
        try:
            receipt = purse.finish(till.psam, pending)
        except (CardwireError, PowerFailure):
            till.restart()
            receipt = till.finish(pending)
        assert bool(receipt) == debited
        check(till, receipt)
        if rig.faults.injected == struck:
            return


@pytest.mark.parametrize("debited", [False, True])
@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("later", [1, 2, 11])
def test_later_purchases_are_not_taken_for_this_one(rig, convention, debited, later):
    till = Till(rig, proof_counter=convention)
    pending = till.snatch(debited)
    for _ in range(later):
        till.buy(when=LATER)
    if later > 10:  # the log has moved on too
        rig.raises(OutcomeUnknown, till.finish, pending)
    elif debited:
        receipt = till.finish(pending)
        assert (receipt.tac, receipt.verified) == (None, False)
    else:
        assert till.finish(pending) is None


def test_a_repeat_within_the_same_second_is_not_taken_for_it(rig):
    till = Till(rig)
    pending = till.snatch(False)
    till.buy()
    assert till.finish(pending) is None


def test_the_psam_has_served_another_card_meanwhile(rig):
    till = Till(rig)
    pending = till.snatch(True)
    till.buy(purse=till.tap(CpuCard(OTHER_UID, simulated.Purse(100, serial=bytes(10)))))
    receipt = till.finish(pending)
    assert (receipt.tac, receipt.verified) == (tac(1), False)


@pytest.mark.parametrize("debited", [False, True])
def test_a_card_that_hides_its_log(rig, debited):
    till = Till(rig)
    honest = till.account.respond
    till.account.respond = lambda apdu: h("6982") if apdu.ins == 0xB2 else honest(apdu)
    pending = till.snatch(debited)
    if debited:
        assert till.finish(pending).verified
        return
    # The same amount is paid at another terminal, so only MAC2 shows that it is not ours.
    elsewhere = Till(Rig(DCP, rig.clock), simulated.Psam(b"other!"))
    elsewhere.buy(purse=elsewhere.tap(till.plastic))
    for _ in range(4):
        rig.raises(OutcomeUnknown, till.finish, pending)
    till.buy(when=LATER)  # the PSAM has not been locked by that


def test_a_card_that_still_has_the_proof_before(rig):
    till = Till(rig, proof_counter="after")
    till.buy()
    ask = h("805A0006 02 0001 08")
    earlier = till.account.exchange(ask)
    assert earlier.endswith(tac(1) + h("9000"))
    honest = till.account.exchange
    till.account.exchange = lambda command: earlier if command == ask else honest(command)
    receipt = till.finish(till.snatch(True))
    assert (receipt.tac, receipt.verified) == (tac(2), True)


def test_an_async_remember_is_refused_before_the_debit():
    async def remember(record):
        pass

    with Rig(DCP) as rig:
        till = Till(rig)
        with pytest.raises(ValueError, match="async def"):
            till.tap().purchase(till.psam, 100, WHEN, remember=remember)
        assert (till.debits(), till.account.balance) == (0, 5000)


@pytest.fixture
def recipe():
    page = (Path(__file__).parents[2] / "docs/purse.md").read_text("utf-8")
    names = {"card": SimpleNamespace(kind=None)}
    exec(page.split("```python")[1].split("```")[0], names)
    with Rig(DCP) as rig:
        till = Till(rig)

        def charge(amount):
            rig.field.clear()
            return names["charge"](rig.tap(till.plastic)[1], till.psam, amount)

        yield till, charge, names["for_the_office"]


@pytest.mark.parametrize(("amount", "balance", "set_aside"), [(150, 4850, 0), (2000, 2850, 1)])
def test_the_recipe_answers_a_sale_only_with_its_own_amount(recipe, amount, balance, set_aside):
    till, charge, for_the_office = recipe
    till.rig.faults.pull_card(1)
    assert charge(150) is None
    assert charge(amount).amount == amount
    assert (till.account.balance, len(for_the_office)) == (balance, set_aside)


def test_the_recipe_serves_a_card_that_can_no_longer_tell(recipe):
    till, charge, for_the_office = recipe
    till.rig.faults.pull_card(0)
    assert charge(150) is None
    for second in range(11):
        till.buy(when=(*LATER[:5], second))
    assert (charge(150).balance, len(for_the_office)) == (5000 - 1100 - 150, 1)
