"""Proxmark's JSON dumps. A block that is left out is unknown."""

import json
import re

from cardwire.access import sector_blocks

from ..errors import InputError
from ..hexinput import Cells, zero_filled
from ..sectors import BLOCK_SIZE, KEYS
from .model import (
    PAGE_SIZE,
    Dump,
    blocks_for_sak,
    classic_size,
    parse_cells,
    parse_detail,
    read_maker_block,
    ultralight_size,
    unless_zero,
)

_CLASSIC_TYPES = ("mfcard", "mfc v2", "mfc v3")
_ULTRALIGHT_TYPE = "mfu"
_COMMENT_LINE = re.compile(r"^[ \t]*(#|//).*", re.MULTILINE)


def read_proxmark(text: str) -> Dump:
    """Read a Classic or Ultralight dump."""
    try:
        document = json.loads(_COMMENT_LINE.sub("", text), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("its JSON is nested too deeply or has too long a number") from None
    file_type = str(document.get("filetype")).strip().lower()
    if file_type not in (*_CLASSIC_TYPES, _ULTRALIGHT_TYPE):
        raise InputError("it is JSON, but its FileType is none of mfcard, mfc v2, mfc v3 and mfu")
    is_classic = file_type in _CLASSIC_TYPES
    card = _member(document, "Card")
    blocks = _read_blocks(_member(document, "blocks"), BLOCK_SIZE if is_classic else PAGE_SIZE)
    dump = _start_classic(card, blocks) if is_classic else _start_ultralight(card, blocks)
    dump.uid = unless_zero(parse_detail(card.get("uid"), (4, 7, 10), "UID"))
    for block, cells in blocks.items():
        dump.put(block, cells)
    dump.forget_filler()
    _add_keys(dump, _member(document, "SectorKeys"))
    return dump


def write_proxmark(dump: Dump) -> bytes:
    """Give the blocks of which anything is known, and the card's details."""
    card = {"UID": dump.uid}
    if dump.is_classic:
        card["ATQA"] = None if dump.atqa is None else dump.atqa.to_bytes(2, "little")
        card["SAK"] = None if dump.sak is None else bytes([dump.sak])
    else:
        card.update(Version=dump.version, Signature=dump.signature)
        for index in range(3) if dump.counters else ():
            counter = (dump.counters or b"")[4 * index : 4 * index + 4]
            card.update({f"Counter{index}": counter[:3], f"Tearing{index}": counter[3:]})
    blocks = {
        block: zero_filled(cells)
        for block, cells in enumerate(dump.blocks)
        # The password's pages are always listed, since they mark where the tag ends.
        if set(cells) != {None} or block in dump.secret_pages
    }
    document = {
        "Created": "cardwire",
        "FileType": _CLASSIC_TYPES[0] if dump.is_classic else _ULTRALIGHT_TYPE,
        "Card": {name: value for name, value in card.items() if value},
        "blocks": blocks,
    }
    if dump.is_classic:
        trailers = {sector: blocks.get(sector_blocks(sector)[-1]) for sector in dump.sectors}
        document["SectorKeys"] = {
            sector: {"KeyA": data[:6], "KeyB": data[10:], "AccessConditions": data[6:10]}
            for sector, data in trailers.items()
            if data
        }
    return json.dumps(document, indent=2, default=lambda data: data.hex().upper()).encode() + b"\n"


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = {name.strip().lower(): value for name, value in pairs}
    if len(members) < len(pairs):
        raise InputError("a JSON object has the same name twice, so its value is ambiguous")
    return members


def _member(parent: dict[str, object], name: str) -> dict[str, object]:
    member = parent.get(name.lower()) or {}
    if not isinstance(member, dict):
        raise InputError(f"'{name}' is not a JSON object")
    return member


def _read_blocks(listed: dict[str, object], size: int) -> dict[int, Cells]:
    if not listed:
        raise InputError("it lists no blocks")
    if not all(re.fullmatch("[0-9]{1,3}", name) for name in listed):
        raise InputError("'blocks' has a name that is not a block number")
    blocks = {int(name): parse_cells(row, (size,), f"block {name}") for name, row in listed.items()}
    if len(blocks) < len(listed):
        raise InputError("a block is there twice")
    return blocks


def _start_classic(card: dict[str, object], blocks: dict[int, Cells]) -> Dump:
    atqa = unless_zero(parse_detail(card.get("atqa"), (2,), "ATQA"))
    sak = unless_zero(parse_detail(card.get("sak"), (1,), "SAK"))
    hint = blocks_for_sak(sak[0]) if sak else read_maker_block(zero_filled(blocks.get(0, ())))[1]
    dump = Dump.classic(classic_size(max(blocks) + 1, hint))
    dump.atqa = int.from_bytes(atqa, "little") if atqa else None
    dump.sak = sak[0] if sak else None
    return dump


def _start_ultralight(card: dict[str, object], pages: dict[int, Cells]) -> Dump:
    version = unless_zero(parse_detail(card.get("version"), (8,), "Version"))
    dump = Dump.ultralight(ultralight_size(max(pages) + 1, version))
    dump.version = version
    dump.signature = unless_zero(parse_detail(card.get("signature"), (32,), "Signature"))
    parts = [
        parse_detail(card.get(f"{name.lower()}{index}"), (size,), f"{name}{index}") or bytes(size)
        for index in range(3)
        for name, size in (("Counter", 3), ("Tearing", 1))
    ]
    dump.counters = unless_zero(b"".join(parts))
    return dump


def _add_keys(dump: Dump, sector_keys: dict[str, object]) -> None:
    """Take the keys that only `SectorKeys` has, and refuse those that contradict a trailer."""
    for sector in dump.sectors:
        for kind, part in KEYS.items():
            where = f"key {kind} of sector {sector}"
            text = _member(sector_keys, str(sector)).get(f"key{kind.lower()}")
            if key := unless_zero(parse_detail(text, (6,), where)):
                if dump.key(sector, kind) not in (None, key):
                    raise InputError(f"{where} is ambiguous: 'blocks' and 'SectorKeys' differ")
                dump.put(sector_blocks(sector)[-1], key, part)
