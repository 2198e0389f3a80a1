"""The Flipper Zero's .nfc files: lines of `Name: value`."""

import re

from cardwire.access import sector_blocks

from ..errors import InputError
from ..hexinput import format_hex, zero_filled
from ..sectors import KEYS
from ..textfile import content_lines
from .model import (
    CLASSIC_1K,
    CLASSIC_2K,
    CLASSIC_4K,
    CLASSIC_SAKS,
    MINI,
    ULTRALIGHT_KINDS,
    Dump,
    parse_cells,
    parse_detail,
    unless_zero,
)

_FILE_TYPE = "Flipper NFC device"
_CLASSIC_TYPES = {MINI: "MINI", CLASSIC_1K: "1K", CLASSIC_2K: "2K", CLASSIC_4K: "4K"}
_FIRST_VERSION_WITH_HIGH_ATQA_FIRST = 3
_ATQA_UID_BITS = {4: 0x00, 7: 0x40, 10: 0x80}
_COUNTER_LIMIT = 1 << 24


class _Entries:
    """A file's values, by names in any case."""

    def __init__(self, text: str) -> None:
        self.values: dict[str, str] = {}
        for number, line in content_lines(text):
            name, colon, value = (" ".join(part.lower().split()) for part in line.partition(":"))
            if not colon:
                raise InputError(f"line {number} is not of the form 'Name: value'")
            if self.values.setdefault(name, value) != value:
                raise InputError(f"line {number} contradicts an earlier line of the same name")

    def text(self, name: str) -> str:
        return self.values.get(name.lower(), "")

    def detail(self, name: str, *sizes: int) -> bytes | None:
        return parse_detail(self.text(name), sizes, f"'{name}'")

    def number(self, name: str, default: int | None = None) -> int:
        if not self.text(name) and default is not None:
            return default
        if not re.fullmatch("[0-9]{1,10}", self.text(name)):
            raise InputError(f"'{name}' is missing or not a number")
        return int(self.text(name))

    def fill(self, dump: Dump, unit: str) -> None:
        """Store in `dump` the lines named `unit` and a number."""
        for name, value in self.values.items():
            if name.startswith(unit + " "):
                if not re.fullmatch(unit + " (0|[1-9][0-9]{0,3})", name):
                    raise InputError(f"a '{unit}' line has no proper number")
                block = int(name.split()[1])
                if block >= len(dump.blocks):
                    raise InputError(f"{name} is beyond the card's {len(dump.blocks)} {unit}s")
                dump.put(block, parse_cells(value, (len(dump.blocks[0]),), name))


def read_flipper(text: str) -> Dump:
    """Read a Classic or Ultralight file of any version."""
    entries = _Entries(text)
    if entries.text("Filetype") != _FILE_TYPE.lower():
        raise InputError(f"it is a Flipper file, but its Filetype is not '{_FILE_TYPE}'")
    device = entries.text("Device type")
    if "classic" in device:
        dump = _read_classic(entries)
    elif "ultralight" in device or "ntag" in device:
        dump = _read_ultralight(entries)
    else:
        raise InputError("its 'Device type' is not a Classic, Ultralight or NTAG")
    dump.uid = entries.detail("UID", 4, 7, 10)
    if atqa := entries.detail("ATQA", 2):
        high_first = entries.number("Version") >= _FIRST_VERSION_WITH_HIGH_ATQA_FIRST
        dump.atqa = int.from_bytes(atqa, "big" if high_first else "little")
    if sak := entries.detail("SAK", 1):
        dump.sak = sak[0]
    return dump


def write_flipper(dump: Dump) -> bytes:
    """Give a version 4 file. It must have an ATQA and SAK, so the usual ones fill any gap."""
    uid = dump.uid or dump.stored_uid()
    if uid is None:
        raise InputError(".nfc needs the card's UID, which this dump does not have")
    size = len(dump.blocks)
    usual_atqa = _ATQA_UID_BITS[len(uid)] | (0x02 if size == CLASSIC_4K else 0x04)
    usual_sak = CLASSIC_SAKS.get(size, CLASSIC_SAKS[CLASSIC_1K]) if dump.is_classic else 0
    entries = {
        "Filetype": _FILE_TYPE,
        "Version": 4,
        "Device type": "Mifare Classic" if dump.is_classic else "NTAG/Ultralight",
        "UID": format_hex(uid),
        "ATQA": format_hex((usual_atqa if dump.atqa is None else dump.atqa).to_bytes(2, "big")),
        "SAK": f"{usual_sak if dump.sak is None else dump.sak:02X}",
        **(_classic_entries(dump) if dump.is_classic else _ultralight_entries(dump)),
    }
    return "".join(f"{name}: {value}\n" for name, value in entries.items()).encode()


def _read_classic(entries: _Entries) -> Dump:
    sizes = {name.lower(): size for size, name in _CLASSIC_TYPES.items()}
    if (size := sizes.get(entries.text("Mifare Classic type"))) is None:
        raise InputError("its 'Mifare Classic type' is none of MINI, 1K, 2K and 4K")
    dump = Dump.classic(size)
    entries.fill(dump, "block")
    if entries.number("Data format version", 1) == 1:
        _apply_key_maps(dump, entries)
    return dump


def _apply_key_maps(dump: Dump, entries: _Entries) -> None:
    """Forget what data format 1, which has no `??`, marks as not found."""
    maps = {kind: entries.detail(f"Key {kind} map", 8) for kind in KEYS}
    if not any(maps.values()):
        dump.forget_filler()
        return
    for sector in dump.sectors:
        blocks = sector_blocks(sector)
        missing = [
            kind for kind in KEYS if not int.from_bytes(maps[kind] or b"", "big") >> sector & 1
        ]
        for kind in missing:
            dump.put(blocks[-1], None, KEYS[kind])
        if len(missing) == len(KEYS):
            for block in blocks:
                dump.put(block, None)


def _read_ultralight(entries: _Entries) -> Dump:
    dump = Dump.ultralight(entries.number("Pages total"))
    entries.fill(dump, "page")
    for page in range(entries.number("Pages read", len(dump.blocks)), len(dump.blocks)):
        dump.put(page, None)
    dump.forget_filler()
    dump.version = unless_zero(entries.detail("Mifare version", 8))
    dump.signature = unless_zero(entries.detail("Signature", 32))
    counters = b""
    for index in range(3):
        count = entries.number(f"Counter {index}", 0)
        if count >= _COUNTER_LIMIT:
            raise InputError(f"'Counter {index}' is more than a tag can count")
        counters += count.to_bytes(3, "little") + (entries.detail(f"Tearing {index}", 1) or b"\0")
    dump.counters = unless_zero(counters)
    return dump


def _classic_entries(dump: Dump) -> dict[str, object]:
    # A Flipper has no size between 1K and 4K. The SAK and the unknown rest tell the true one.
    size = len(dump.blocks) if len(dump.blocks) <= CLASSIC_1K else CLASSIC_4K
    blocks = dump.blocks + Dump.classic(size).blocks[len(dump.blocks) :]
    return {
        "Mifare Classic type": _CLASSIC_TYPES[size],
        "Data format version": 2,
        **{f"Block {block}": format_hex(cells) for block, cells in enumerate(blocks)},
    }


def _ultralight_entries(dump: Dump) -> dict[str, object]:
    pages = range(len(dump.blocks))
    kind = ULTRALIGHT_KINDS.get(len(pages), "Ultralight")
    entries: dict[str, object] = {
        "Data format version": 2,
        "NTAG/Ultralight type": kind if kind.startswith("NTAG") else f"Mifare {kind}",
        "Signature": format_hex(dump.signature or bytes(32)),
        "Mifare version": format_hex(dump.version or bytes(8)),
    }
    for index in range(3):
        counter = (dump.counters or bytes(12))[4 * index : 4 * index + 4]
        entries[f"Counter {index}"] = int.from_bytes(counter[:3], "little")
        entries[f"Tearing {index}"] = format_hex(counter[3:])
    entries["Pages total"] = len(pages)
    # Pages have no `??`: the file can only say from where on they are unknown.
    entries["Pages read"] = next((page for page in pages if dump.known(page) is None), len(pages))
    for page in pages:
        entries[f"Page {page}"] = format_hex(zero_filled(dump.blocks[page]))
    entries["Failed authentication attempts"] = 0
    return entries
