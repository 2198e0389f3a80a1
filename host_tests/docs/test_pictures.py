"""The committed pictures are what the board files and the table of pins give."""

import re
import shutil

import pytest
from wired_boards import documented_pins

import cardwire
from cardwire_dev import BOARDS, ROOT
from cardwire_dev.pictures import FOLDER, draw_all, pins

NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
WORDS = re.compile(r">([^<]+)<")
PAGES = ("boards.md", "zh/boards.md")


def is_same(first, second):
    """Compare two SVGs, but let a coordinate have been rounded the other way."""
    numbers = [[float(number) for number in NUMBER.findall(svg)] for svg in (first, second)]
    return (
        WORDS.findall(first) == WORDS.findall(second)
        and NUMBER.sub("", first) == NUMBER.sub("", second)
        and numbers[0] == pytest.approx(numbers[1], abs=0.02)
    )


def stale_pictures():
    drawn = draw_all()
    assert {file.name for file in FOLDER.iterdir()} == set(drawn)
    return {
        name for name, svg in drawn.items() if not is_same(svg, (FOLDER / name).read_text("utf-8"))
    }


def test_the_pictures_are_up_to_date():
    assert not stale_pictures(), "run `make pictures`, and look at the result"


def test_a_moved_pin_makes_its_pictures_stale(tmp_path, monkeypatch):
    shutil.copy(BOARDS / "esp32.py", tmp_path)
    (tmp_path / "pico.py").write_text((BOARDS / "pico.py").read_text("utf-8") + "RELAY = 22\n")
    monkeypatch.setattr(pins, "BOARDS", tmp_path)
    assert stale_pictures() == {"door-pico.svg", "pile-pico.svg"}


def test_every_reader_is_drawn_on_each_of_its_buses():
    buses = {
        reader: set(getattr(cardwire, name).dialect.BUSES) - {"rs485"}
        for reader, name in cardwire.READERS.items()
    }
    assert {reader: set(module.buses) for reader, module in pins.MODULES.items()} == buses


@pytest.mark.parametrize("page", PAGES)
def test_a_wiring_page_shows_every_wiring_picture(page):
    shown = re.findall(r"pictures/([\w-]+\.svg)", (ROOT / "docs" / page).read_text("utf-8"))
    assert {*shown, "architecture.svg"} == {file.name for file in FOLDER.iterdir()}


def test_the_chinese_page_gives_the_same_pins():
    english, chinese = (
        re.findall(r"^\| `([A-Z]+)` \|((?: \w+ \|){5})", text.replace("无", "none"), re.M)
        for text in ((ROOT / "docs" / page).read_text("utf-8") for page in PAGES)
    )
    assert chinese == english
    assert [signal for signal, _ in chinese] == list(documented_pins("pico"))
