"""What is known of a card's memory, whichever file it came from."""

import re
from dataclasses import dataclass, field
from functools import reduce
from operator import xor

from cardwire.access import sector_blocks

from ..errors import InputError
from ..hexinput import Cells, zero_filled
from ..sectors import ACCESS, BLOCK_SIZE, KEYS, sector_of

PAGE_SIZE = 4
# In blocks. An EV1 is a 1K with two more sectors, which hold its maker's signature.
MINI, CLASSIC_1K, CLASSIC_EV1, CLASSIC_2K, CLASSIC_4K = 20, 64, 72, 128, 256
CLASSIC_KINDS = {
    MINI: "Classic Mini",
    CLASSIC_1K: "Classic 1K",
    CLASSIC_EV1: "Classic 1K EV1",
    CLASSIC_2K: "Classic 2K",
    CLASSIC_4K: "Classic 4K",
}
CLASSIC_SAKS = {MINI: 0x09, CLASSIC_1K: 0x08, CLASSIC_2K: 0x19, CLASSIC_4K: 0x18}
ULTRALIGHT_KINDS = {
    16: "Ultralight",
    20: "Ultralight 11",
    41: "Ultralight 21",
    42: "NTAG203",
    45: "NTAG213",
    48: "Ultralight C",
    135: "NTAG215",
    231: "NTAG216",
}
ULTRALIGHT_C, ULTRALIGHT_C_READABLE = 48, 44  # Many tools leave out the pages of its key.
_PAGE_COUNTS = range(4, 257)
_PAGES_BY_STORAGE_CODE = {0x0B: 20, 0x0E: 41, 0x0F: 45, 0x11: 135, 0x13: 231}
_SECRET_PAGES_AT_END = {20: 2, 41: 2, 45: 2, 48: 4, 135: 2, 231: 2}


@dataclass
class Dump:
    """A card's memory and identity. None stands for what is not known.

    `blocks` holds a Classic card's 16-byte blocks, or an Ultralight's or NTAG's 4-byte pages.
    """

    blocks: list[Cells] = field(repr=False)  # They hold keys.
    uid: bytes | None = None
    atqa: int | None = None
    sak: int | None = None
    version: bytes | None = None  # The reply to GET_VERSION.
    signature: bytes | None = None
    counters: bytes | None = None  # Three times: the count (3 bytes, low first), a tearing flag.

    @classmethod
    def classic(cls, blocks: int) -> "Dump":
        """Start the dump of a Classic card of that many blocks, all unknown."""
        if blocks not in CLASSIC_KINDS:
            raise InputError(f"{blocks} blocks: a Classic card has 20, 64, 72, 128 or 256")
        return cls([(None,) * BLOCK_SIZE] * blocks)

    @classmethod
    def ultralight(cls, pages: int) -> "Dump":
        """Start the dump of an Ultralight or NTAG, all unknown."""
        if pages not in _PAGE_COUNTS:
            raise InputError(f"{pages} pages: an Ultralight or NTAG dump has 4 to 256")
        return cls([(None,) * PAGE_SIZE] * pages)

    @property
    def is_classic(self) -> bool:
        """Whether the card has sectors and blocks rather than pages."""
        return len(self.blocks[0]) == BLOCK_SIZE

    @property
    def kind(self) -> str:
        """The card's name, going by its size."""
        if self.is_classic:
            return CLASSIC_KINDS[len(self.blocks)]
        return ULTRALIGHT_KINDS.get(len(self.blocks), "Ultralight or NTAG")

    @property
    def sectors(self) -> range:
        """The numbers of the sectors; none on a card with pages."""
        return range(sector_of(len(self.blocks) - 1) + 1 if self.is_classic else 0)

    @property
    def secret_pages(self) -> range:
        """The pages with the password and its acknowledgement, or an Ultralight C's key."""
        count = 0 if self.is_classic else _SECRET_PAGES_AT_END.get(len(self.blocks), 0)
        return range(len(self.blocks) - count, len(self.blocks))

    def known(self, block: int, part: slice = slice(None)) -> bytes | None:
        """Give a block or page, or `part` of it, only if every byte of that is known."""
        cells = self.blocks[block][part]
        return None if None in cells else zero_filled(cells)

    def put(self, block: int, cells: Cells | bytes | None, part: slice = slice(None)) -> None:
        """Store a block or page, or `part` of it. None makes it unknown."""
        content = list(self.blocks[block])
        size = len(content[part])
        if cells is not None and len(cells) != size:
            raise ValueError(f"{len(cells)} bytes do not fit where {size} belong")
        content[part] = (None,) * size if cells is None else cells
        self.blocks[block] = tuple(content)

    def key(self, sector: int, kind: str) -> bytes | None:
        """Give key "A" or "B" of `sector`, if it is really known."""
        return self.known(sector_blocks(sector)[-1], KEYS[kind])

    def stored_uid(self) -> bytes | None:
        """Give the UID that the memory itself holds, if it holds a believable one."""
        if self.is_classic:
            return read_maker_block(self.known(0))[0]
        first, second = self.known(0), self.known(1)
        return first[:3] + second if first and second else None

    def forget_filler(self) -> None:
        """Make unknown the zeros that stand in for what was not read.

        A card gives zeros for a key that it will not show, and tools write zeros for a sector
        that they could not open. No working sector has zeros for access bytes.
        """
        for sector in self.sectors:
            blocks = sector_blocks(sector)
            for key in KEYS.values():
                if self._is_zero(blocks[-1], key):
                    self.put(blocks[-1], None, key)
            if self._is_zero(blocks[-1], ACCESS):
                self.put(blocks[-1], None, slice(KEYS["A"].stop, KEYS["B"].start))
                for block in filter(self._is_zero, blocks[:-1]):
                    self.put(block, None)
        # PACK is often really zero, so it is believed whenever the password is.
        if self.secret_pages and not any(self.blocks[self.secret_pages[0]]):
            for page in filter(self._is_zero, self.secret_pages):
                self.put(page, None)

    def trim(self) -> None:
        """Drop the sectors at the end that are all unknown, and that the SAK says are not there."""
        hint = blocks_for_sak(self.sak) or read_maker_block(self.known(0))[1]
        # An EV1 and a Plus 2K have the SAK of a 1K.
        if self.is_classic and hint and not (hint == CLASSIC_1K and len(self.blocks) <= CLASSIC_2K):
            used = [number for number, cells in enumerate(self.blocks) if set(cells) != {None}]
            del self.blocks[classic_size(max(used, default=0) + 1, hint) :]

    def _is_zero(self, block: int, part: slice = slice(None)) -> bool:
        return set(self.blocks[block][part]) == {0}


def read_maker_block(block: bytes | None) -> tuple[bytes | None, int | None]:
    """Give the UID in a Classic's block 0 and the size that it hints at, each if there is one."""
    if not block or not any(block):
        return None, None
    has_check_byte = reduce(xor, block[:5]) == 0
    if has_check_byte and block[6:8] in (b"\x04\x00", b"\x02\x00"):  # The ATQA confirms it.
        return block[:4], blocks_for_sak(block[5])
    if block[8:10] in (b"\x44\x00", b"\x42\x00"):
        return block[:7], blocks_for_sak(block[7])
    return (block[:4], blocks_for_sak(block[5])) if has_check_byte else (None, None)


def blocks_for_sak(sak: int | None) -> int | None:
    """Give the number of blocks of a Classic card with this SAK."""
    sizes = {known: blocks for blocks, known in CLASSIC_SAKS.items()}
    return None if sak is None else sizes.get(sak & 0x1F)


def classic_size(listed: int, hint: int | None) -> int:
    """Give the size of a card from how far a file lists its blocks and what its SAK hints at."""
    least = max(listed, hint or (MINI if listed == MINI else CLASSIC_1K))
    return next((size for size in CLASSIC_KINDS if size >= least), least)


def ultralight_size(listed: int, version: bytes | None) -> int:
    """Give the size of a tag from how far a file lists its pages and from its version."""
    if version:
        return max(listed, _PAGES_BY_STORAGE_CODE.get(version[6], 0))
    return ULTRALIGHT_C if listed == ULTRALIGHT_C_READABLE else listed


def parse_cells(text: object, sizes: tuple[int, ...], where: str) -> Cells:
    """Read hex of one of the `sizes` in bytes, with `-` or `?` for an unknown digit."""
    digits = re.sub(r"[\s:]", "", text) if isinstance(text, str) else None
    if digits is None or not re.fullmatch(r"[0-9A-Fa-f?-]*", digits):
        raise InputError(f"{where} is not hex")
    if len(digits) not in [2 * size for size in sizes]:
        expected = " or ".join(str(2 * size) for size in sizes)
        raise InputError(f"{where} has {len(digits)} hex digits, not {expected}")
    return tuple(int(pair, 16) if pair.isalnum() else None for pair in re.findall("..", digits))


def parse_detail(text: object, sizes: tuple[int, ...], where: str) -> bytes | None:
    """Read a detail of the card, such as its UID, that a file may leave out."""
    if text is None or text == "":
        return None
    cells = parse_cells(text, sizes, where)
    return None if None in cells else zero_filled(cells)


def unless_zero(value: bytes | None) -> bytes | None:
    """Give None for a detail that was filled with zeros for want of knowing it."""
    return value if value and any(value) else None
