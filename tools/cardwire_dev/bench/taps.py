"""Whole taps on the simulator's clock: from the poll that has found a card to the result."""

from typing import NamedTuple

from cardwire import Wallet, ndef
from cardwire_sim import ClassicCard, UltralightCard

from .programs import scratch_flash
from .subjects import simulated

TAPS = ("Wallet debit", "NDEF read", "NDEF write")

_LINK = [ndef.uri("https://example.com")]


class Tap(NamedTuple):
    """The commands that the module ran, and the milliseconds that passed."""

    commands: int
    ms: float


def measure(task: str, reader: str) -> Tap | None:
    """Run one of the TAPS: on a Classic 1K, or with a short URI on an NTAG213 if the reader can."""
    plastic = ClassicCard() if task == "Wallet debit" else UltralightCard(model="ntag213")
    with simulated(reader) as (sim, driver), scratch_flash():
        wallet = Wallet(1, "wallet")
        sim.field.add(plastic)
        card = driver.poll()
        if task == "Wallet debit":
            wallet.issue(card, 1000, wallet.new_transaction())
        elif "pages" not in driver.dialect.ABILITIES:
            return None
        elif task == "NDEF read":
            ndef.write(card, _LINK)
        sim.field.clear()
        driver.poll()
        sim.field.add(plastic)
        card = driver.poll()
        commands, started = len(sim.commands), sim.clock.now_us
        if task == "Wallet debit":
            wallet.debit(card, 250, wallet.new_transaction())
        elif task == "NDEF read":
            ndef.read(card)
        else:
            ndef.write(card, _LINK)
        return Tap(len(sim.commands) - commands, (sim.clock.now_us - started) / 1000)
