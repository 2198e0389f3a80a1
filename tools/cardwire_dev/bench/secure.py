"""Credentials on AES cards: the heap that verifying keeps, and the time of a tap."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from Crypto.Cipher import AES

import cardwire
from cardwire import Site, Wallet
from cardwire_sim import DesfireCard, Ntag424Card

from . import memory, programs
from .subjects import simulated

READERS = ("zlg600a-dcp", "zsn603", "jmy602a", "zlg600", "pn532")
CARDS = (DesfireCard, Ntag424Card)
TITLE = "AES cards: heap above Iso7816, and milliseconds on a DESFire / an NTAG 424"
HEAD = ("Reader", "Heap of verifying", "Poll and verify", "Poll and debit", "Poll and issue")

_ISO7816 = """
from cardwire import {reader}, AuthError, Iso7816
r = {reader}(b)
d = Iso7816(r.wait()).exchange(b"\\x90\\x6e\\0\\0\\0")
"""
_VERIFY = """
from cardwire import Site
t = Site({door!r})
try:
    Site({other!r}).verify(r.wait())
except AuthError:
    d = t.verify(r.wait())
assert len(d) == 7
"""
# The 32-bit port has neither module. This cipher gives, in turn, the blocks that AES gave when
# the same program was recorded. On a board both are in the firmware, and keep no heap.
_STAND_INS = """
class cryptolib:
    blocks = {blocks!r}
    turns = iter(blocks)
    class aes:
        def __init__(self, key, mode):
            self.encrypt = self.decrypt = lambda block: next(cryptolib.turns)
class random:
    urandom = bytes
sys.modules.update(cryptolib=cryptolib, os=random)
"""


def heap_of_verifying(folder: Path, reader: str) -> int:
    """What a program that has used Iso7816 keeps more, once it has refused and verified a card."""
    site, plastic = Site.create(), DesfireCard()
    with simulated(reader) as (sim, driver):
        sim.field.add(plastic)
        site.issue(driver.wait())
        sim.field.clear()
    steps = [
        _ISO7816.format(reader=cardwire.READERS[reader]),
        _VERIFY.format(door=site.export("door"), other=Site.create().export("door")),
    ]
    blocks: list[bytes] = []

    def noted(block: bytes) -> bytes:
        blocks.append(block)
        return block

    def aes(key: bytes, mode: int) -> SimpleNamespace:
        cipher = AES.new(key, AES.MODE_ECB)
        return SimpleNamespace(
            encrypt=lambda block: noted(cipher.encrypt(block)),
            decrypt=lambda block: noted(cipher.decrypt(block)),
        )

    with patch("cardwire._aes.aes", aes):
        subject = programs.record(reader, steps, plastic)
    scene = subject.bus + _STAND_INS.format(blocks=blocks)
    before, after = memory.kept(folder, subject._replace(bus=scene))
    return after - before


def taps_ms(reader: str, plastic: Any) -> tuple[float, ...]:
    """From the poll that finds a card to the end of verifying, of a debit, and of issuing."""
    site = Site.create()
    with simulated(reader) as (sim, driver), programs.scratch_flash():
        wallet = Wallet(1, "wallet", site=site)

        def tap(use: Any, *arguments: int) -> float:
            sim.field.clear()
            driver.poll()
            sim.field.add(plastic)
            started = sim.clock.now_us
            use(driver.poll(), *arguments)
            return (sim.clock.now_us - started) / 1000

        issuing = tap(site.issue)
        tap(wallet.issue, 1000, 1)
        return tap(site.verify), tap(wallet.debit, 250, 2), issuing


def rows(folder: Path) -> Iterator[Sequence[object]]:
    """The table under TITLE and HEAD, given the folder that `memory.compile_all` has filled."""
    for reader in READERS:
        times = zip(*(taps_ms(reader, card()) for card in CARDS), strict=True)
        cells = (" / ".join(f"{ms:,.0f}" for ms in pair) for pair in times)
        yield (reader, heap_of_verifying(folder, reader), *cells)
