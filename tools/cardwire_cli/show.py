"""`cardwire show`: a dump drawn as a map of its sectors or pages."""

import re
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

import click
from rich.text import Text

from .dumps import load
from .records import in_words
from .report import UNKNOWN, BlockReport, Report, report
from .terminal import json_option, print_json, print_lines, printable

_ROLE_STYLES = {"data": "", "value": "yellow", "maker": "magenta", "UID": "magenta"}
_SETTINGS_STYLE = "cyan"
_KEY_STYLE = "green"
_KEY_WORDS = {"A": "key A", "B": "key B", "AB": "key A or B", "": "never"}
_SHORTEST_FOLDED_RUN = 4

show_keys_option = click.option(
    "--show-keys", is_flag=True, help="Print keys and passwords instead of **."
)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@show_keys_option
@json_option
def show(file: Path, show_keys: bool, as_json: bool) -> None:
    """Print the sectors or pages of a dump file.

    FILE can be a raw, .eml, .mct, Proxmark JSON or Flipper .nfc dump. A byte that was not read from
    the card is shown as ??.
    """
    card = report(load(file), show_keys)
    if as_json:
        print_json(asdict(card))
    else:
        print_lines(draw(card))


def draw(card: Report) -> Iterator[Text]:
    """Give the lines of the map."""
    details = {"UID": card.uid, "ATQA": card.atqa, "SAK": card.sak}
    facts = [f"{name} {value}" for name, value in details.items() if value]
    if card.unknown_bytes:
        facts.append(f"{card.unknown_bytes} bytes unknown")
    yield Text("  ".join([card.kind, *facts]), "bold")
    for warning in card.warnings:
        yield Text(f"Warning: {warning}", "red")
    if card.ndef is not None:
        for line in map(in_words, card.ndef) if card.ndef else ["empty"]:
            yield Text.assemble(("NDEF  ", "bold"), printable(line))
    for sector, group in groupby(card.blocks, lambda block: block.sector):
        blocks = list(group)
        yield Text()
        yield from _pages(blocks) if sector is None else _sector(sector, blocks)


def _sector(sector: int, blocks: list[BlockReport]) -> Iterator[Text]:
    if all(set(block.hex) == set(UNKNOWN) for block in blocks):
        yield Text.assemble((f"Sector {sector}", "bold"), ("  not read", "red"))
        return
    yield Text(f"Sector {sector}", "bold")
    yield from map(draw_row, blocks)
    for access, alike in groupby(blocks, lambda block: block.access):
        if access:
            yield Text(f"{_span(list(alike)):>9}  {_in_words(access)}", "dim")


def _pages(pages: list[BlockReport]) -> Iterator[Text]:
    for _, alike in groupby(pages, lambda page: (page.role, page.hex)):
        run = list(alike)
        if len(run) < _SHORTEST_FOLDED_RUN:
            yield from map(draw_row, run)
        else:
            yield draw_row(run[0])
            yield Text(f"{_span(run[1:]):>9}  the same", "dim")


def draw_row(block: BlockReport) -> Text:
    """Give the line of one block or page."""
    if block.role == "trailer":
        key_a, access, key_b = block.hex[:12], block.hex[12:20], block.hex[20:]
        digits = Text.assemble(
            f"{key_a} ", (access, _SETTINGS_STYLE), f" {key_b} ", style=_KEY_STYLE
        )
        note = "key A, access, key B"
    else:
        style = _ROLE_STYLES.get(block.role, _SETTINGS_STYLE)
        digits = Text(" ".join(re.findall(".{8}", block.hex)), style)
        note = {"data": "", "value": f"value {block.value}"}.get(block.role, block.role)
        note = f"{block.text or '':{len(block.hex) // 2}}  {note}"
    digits.highlight_regex(r"\?+", "red")
    return Text.assemble(f"{block.number:9}  ", digits, f"  {note}")


def _span(blocks: list[BlockReport]) -> str:
    first, last = blocks[0].number, blocks[-1].number
    return str(first) if first == last else f"{first}-{last}"


def _in_words(access: dict[str, str]) -> str:
    return "; ".join(
        f"{words}: {', '.join(allowed)}"
        for keys, words in _KEY_WORDS.items()
        if (allowed := [operation for operation, who in access.items() if who == keys])
    )
