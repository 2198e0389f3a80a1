"""The .mct files of MIFARE Classic Tool: a heading for each sector, then its blocks."""

import re

from cardwire.access import sector_blocks

from ..errors import InputError
from ..hexinput import Cells, format_hex, zero_filled
from ..sectors import BLOCK_SIZE
from ..textfile import content_lines
from .model import Dump, classic_size, parse_cells, read_maker_block

_HEADING = re.compile(r"\+\s*sector\s*:\s*([0-9]{1,4})", re.IGNORECASE)
_SECTORS = 40


def read_mct(text: str) -> Dump:
    """Read the sectors that are there. The others, and digits written `-`, are unknown."""
    sectors: dict[int, list[Cells]] = {}
    sector = None
    for number, line in content_lines(text):
        if heading := _HEADING.fullmatch(line):
            sector = int(heading[1])
            if sector >= _SECTORS:
                raise InputError(f"line {number}: no card has a sector {sector}")
            if sector in sectors:
                raise InputError(f"line {number}: sector {sector} is there twice")
            sectors[sector] = []
        elif sector is None:
            raise InputError(f"line {number} should be a heading such as '+Sector: 0'")
        elif line.startswith("*"):  # The app's note that it could not open the sector.
            sectors[sector] += [(None,) * BLOCK_SIZE] * len(sector_blocks(sector))
        else:
            sectors[sector].append(parse_cells(line, (BLOCK_SIZE,), f"line {number}"))
    for sector, rows in sectors.items():
        if len(rows) != len(sector_blocks(sector)):
            raise InputError(
                f"sector {sector} has {len(rows)} blocks, not {len(sector_blocks(sector))}"
            )
    hint = read_maker_block(zero_filled(sectors[0][0]))[1] if 0 in sectors else None
    dump = Dump.classic(classic_size(sector_blocks(max(sectors)).stop, hint))
    for sector, rows in sectors.items():
        for block, row in zip(sector_blocks(sector), rows, strict=True):
            dump.put(block, row)
    return dump


def write_mct(dump: Dump) -> bytes:
    """Give every sector, so that the card's size is kept too."""
    if not dump.is_classic:
        raise InputError(".mct holds only Classic cards; use .nfc")
    lines = []
    for sector in dump.sectors:
        lines.append(f"+Sector: {sector}")
        lines += [format_hex(dump.blocks[block], "--", "") for block in sector_blocks(sector)]
    return "\n".join(lines).encode()
