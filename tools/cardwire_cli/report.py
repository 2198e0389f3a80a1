"""What a dump means, as plain data: `cardwire show` prints it as JSON or draws it."""

from dataclasses import dataclass, replace

from cardwire.access import sector_blocks
from cardwire.values import decode_value

from .dumps import Dump
from .hexinput import Cells, format_hex
from .record_kinds import password_bytes
from .records import RecordReport, records_in
from .sectors import ACCESS, KEYS, is_trailer, rights, sector_of

HIDDEN = "**"
UNKNOWN = "??"

_FIRST_PAGES = ("UID", "UID", "lock bits", "capability container or OTP")
# The pages just before the secret ones, and those, by the size of the tag.
_NTAG_END = ("dynamic lock bits", "configuration", "configuration", "password", "password reply")
_LAST_PAGES = {
    20: _NTAG_END[1:],
    42: ("dynamic lock bits", "counter"),
    48: ("dynamic lock bits", "counter", "configuration", "configuration", *("key",) * 4),
    **dict.fromkeys((41, 45, 135, 231), _NTAG_END),
}


@dataclass(frozen=True)
class BlockReport:
    """One block or page."""

    number: int
    role: str
    hex: str  # With ?? for an unknown byte and ** for a hidden one.
    text: str | None = None  # Printable ASCII, with a dot for any other byte.
    sector: int | None = None
    value: int | None = None
    access: dict[str, str] | None = None  # None if the access bits are unknown or inconsistent.


@dataclass(frozen=True)
class Report:
    """A whole card."""

    kind: str
    uid: str | None
    atqa: str | None
    sak: str | None
    unknown_bytes: int
    warnings: list[str]
    ndef: list[RecordReport] | None
    blocks: list[BlockReport]


def report(dump: Dump, show_keys: bool = False) -> Report:
    """Interpret `dump`. Keys and passwords are in the result only if `show_keys`."""
    describe = _block if dump.is_classic else _page
    blocks = [describe(dump, number, show_keys) for number in range(len(dump.blocks))]
    if not show_keys:
        _hide_wifi_passwords(dump, blocks)
    warnings = [
        f"sector {block.sector} has inconsistent access bits; writing them would block it"
        for block in blocks
        if block.role == "trailer" and not block.access and dump.known(block.number, ACCESS)
    ]
    try:
        records = records_in(dump, show_keys)
    except ValueError as error:
        records = None
        warnings.append(f"the NDEF message cannot be read: {error}")
    return Report(
        kind=dump.kind,
        uid=dump.uid.hex().upper() if dump.uid else None,
        atqa=None if dump.atqa is None else f"{dump.atqa:04X}",
        sak=None if dump.sak is None else f"{dump.sak:02X}",
        unknown_bytes=sum(cells.count(None) for cells in dump.blocks),
        warnings=warnings,
        ndef=records,
        blocks=blocks,
    )


def page_roles(count: int) -> tuple[str, ...]:
    """Give what each page of a tag of this size is for; "data" for the user's."""
    last = _LAST_PAGES.get(count, ())
    return (*_FIRST_PAGES, *("data",) * (count - len(_FIRST_PAGES) - len(last)), *last)


def _hide_wifi_passwords(dump: Dump, blocks: list[BlockReport]) -> None:
    places = [
        (block.number, index)
        for block in blocks
        if block.text is not None  # A message goes on behind a trailer.
        for index in range(len(block.text))
    ]
    data = bytes(dump.blocks[number][index] or 0 for number, index in places)
    for number, index in (places[at] for at in password_bytes(data) if at < len(places)):
        digits, text = blocks[number].hex, blocks[number].text or ""
        if dump.blocks[number][index] is not None:
            blocks[number] = replace(
                blocks[number],
                hex=digits[: 2 * index] + HIDDEN + digits[2 * index + 2 :],
                text=text[:index] + "*" + text[index + 1 :],
            )


def _block(dump: Dump, number: int, show_keys: bool) -> BlockReport:
    cells, sector = dump.blocks[number], sector_of(number)
    access_bytes = dump.known(sector_blocks(sector)[-1], ACCESS)
    try:
        access = rights(number, access_bytes) if access_bytes else None
    except ValueError:
        access = None
    if is_trailer(number):
        middle = format_hex(cells[KEYS["A"].stop : KEYS["B"].start], UNKNOWN, "")
        digits = (
            _secret(cells[KEYS["A"]], show_keys) + middle + _secret(cells[KEYS["B"]], show_keys)
        )
        return BlockReport(number, "trailer", digits, sector=sector, access=access)
    data = dump.known(number)
    value = decode_value(data) if data and number else None
    role = "maker" if number == 0 else "data" if value is None else "value"
    if number == 0 and access:  # Whatever the bits say, the maker's block can only be read.
        access = {name: keys if name == "read" else "" for name, keys in access.items()}
    digits = format_hex(cells, UNKNOWN, "")
    return BlockReport(number, role, digits, _text(cells), sector, value, access)


def _page(dump: Dump, number: int, show_keys: bool) -> BlockReport:
    cells = dump.blocks[number]
    role = page_roles(len(dump.blocks))[number]
    if number in dump.secret_pages:
        return BlockReport(number, role, _secret(cells, show_keys))
    return BlockReport(number, role, format_hex(cells, UNKNOWN, ""), _text(cells))


def _secret(cells: Cells, show: bool) -> str:
    if show:
        return format_hex(cells, UNKNOWN, "")
    return "".join(UNKNOWN if cell is None else HIDDEN for cell in cells)


def _text(cells: Cells) -> str:
    return "".join(chr(cell) if cell and 0x20 <= cell < 0x7F else "." for cell in cells)
