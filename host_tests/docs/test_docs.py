"""The Python in the docs runs, and their links lead somewhere."""

import asyncio
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from cardwire_sim import Application, ClassicCard, CpuCard, Sam, UltralightCard
from cardwire_sim.cards import purse
from rig import UID, Rig

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.md")])


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks():
    for page in PAGES:
        # A reader's page needs that reader: see test_reader_pages.py. The READMEs are run below.
        if page.parent.name != "readers" and page.parent != ROOT:
            for index, code in enumerate(re.findall(r"```python\n(.*?)```", text_of(page), re.S)):
                yield pytest.param(page, code, id=f"{page.name}-{index}")


def card_for(page, sim):
    """Return the card that a page is about."""
    if page.stem == "ultralight":
        return UltralightCard(b"\x04\x10\x56\x01\x74\x48\x03", "ntag213")
    if page.stem == "iso7816":
        return CpuCard(UID, Application())
    if page.stem == "purse":
        sim.sams[0] = Sam(purse.Psam())
        return CpuCard(UID, purse.Purse(1000))
    return ClassicCard(UID)


@pytest.mark.parametrize(("page", "code"), list(blocks()))
def test_code_runs(page, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Rig("zsn603/uart/rp2/blocking") as rig:
        monkeypatch.setattr(asyncio, "run", rig.clock.run)
        card = rig.tap(card_for(page, rig.sim))[1]
        exec(code, {"reader": rig.reader, "card": card, "uart": rig.sim.bus})


@pytest.mark.parametrize("name", ["README.md", "README.zh.md"])
def test_the_readmes_programs_are_whole_and_print_what_it_shows(name, capsys, monkeypatch):
    text = text_of(ROOT / name)
    printed = re.findall(r"```text\n(.*?)```", text, re.S)[0]
    with Rig("pn532/uart/rp2/blocking") as rig:

        def open_uart(number, baudrate, tx, rx, rxbuf):
            assert (number, baudrate, tx, rx) == (1, rig.sim.module.baud, 4, 5)
            return rig.sim.bus

        monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(UART=open_uart, Pin=int))
        monkeypatch.setattr(asyncio, "run", rig.clock.run)
        rig.field.add(ClassicCard(UID))
        first, *others = re.findall(r"```python\n(.*?)```", text, re.S)
        exec(first, {})
        assert capsys.readouterr().out == printed
        for program in others:
            exec(program, {})
            assert capsys.readouterr().out == printed.splitlines(True)[-1]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = text_of(ROOT / "README.md")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
