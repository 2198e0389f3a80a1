"""The functions that the docs define for AES cards do what the text says."""

import re

import pytest

from cardwire import Site
from cardwire_dev import ROOT
from flash import Flash
from rig import Rig
from secure_rig import KINDS, UID, plastic_of, present


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


@pytest.mark.parametrize("kind", KINDS)
def test_the_recipes(kind):
    with Rig("zsn603/uart/rp2/blocking") as rig, Flash():
        names = {}
        for code in blocks("secure-cards.md", "python"):
            exec(code, names)
        card = present(rig, plastic_of(kind))
        assert not names["may_enter"](card, [UID])
        names["enrol"](card)
        assert names["may_enter"](card, [UID]) and not names["may_enter"](card, [])
        if kind != "ntag424":
            names["make_ticket"](card, b"k" * 16)
            assert names["ride"](card, b"k" * 16) == 9

        exec(next(code for code in blocks("wallet.md", "python") if "Site" in code), names)
        card = present(rig, plastic_of(kind))
        assert (names["sell_card"](card), names["charge"](card)) == (1000, 750)


def test_the_samples_of_secrets():
    first, replaced = blocks("secure-cards.md", "text")
    assert (Site(first).export(), Site(replaced).export()) == (first, replaced)
