"""Reads a whole card into a dump, which keeps what was read if the reading is cut off."""

from itertools import groupby

from cardwire.classic import Key
from cardwire.errors import CardError, CardGone

from ..dumps import Dump
from ..dumps.model import CLASSIC_1K, CLASSIC_4K, MINI, classic_size, read_maker_block
from ..link.modules import Card
from ..sectors import BLOCK_SIZE, sector_of
from ..terminal import progress
from . import tags
from .keys import PUBLIC_KEYS, Keyring, Secrets, Sector

_FIRST_SECTOR_BEYOND_MINI = 5
_SOME_SECTORS_BEYOND_1K = (16, 32, 39)
_PAGES_PER_STEP = 4


class Dumper:
    """Fills `dump` from a card. `unread` lists what is still missing, and `notes` any doubts."""

    def __init__(self, card: Card, secrets: Secrets) -> None:
        self._card = card
        self._secrets = secrets
        self._size = 0
        self.dump: Dump | None = None
        self.notes: list[str] = []

    def run(self) -> None:
        """Read all that the keys allow."""
        if tags.has_pages(self._card):
            self._read_pages()
        else:
            self._read_sectors()

    def unread(self) -> list[int]:
        """Give the sectors, or pages, with data that was not read. Hidden keys do not count."""
        dump = self.dump
        if dump is None:
            return []
        if not dump.is_classic:
            return [page for page in range(dump.secret_pages.start) if not dump.known(page)]
        data_blocks = [n for n in range(self._size) if sector_of(n) == sector_of(n + 1)]
        return sorted({sector_of(block) for block in data_blocks if not dump.known(block)})

    def _begin(self, dump: Dump) -> Dump:
        dump.uid, dump.atqa, dump.sak = self._card.uid, self._card.atqa, self._card.sak
        self.dump = dump
        return dump

    def _read_sectors(self) -> None:
        tag = tags.classic(self._card, self._secrets)
        ring = Keyring(tag, [*self._secrets.keys, *PUBLIC_KEYS])
        self._size = tag.blocks
        if self._card.sak is None:
            self._size, doubt = find_size(ring)
            self.notes += doubt
        dump = self._begin(Dump.classic(classic_size(self._size, None)))
        sectors = range(sector_of(self._size - 1) + 1)
        with progress("Reading", len(sectors)) as advance:
            for number in sectors:
                if sector := ring.open(number):
                    _read_sector(ring, sector, dump)
                advance()

    def _read_pages(self) -> None:
        pages = tags.Pages(self._card, self._secrets)
        dump = self._begin(pages.blank_dump())
        starts = range(0, len(dump.blocks), _PAGES_PER_STEP)
        with progress("Reading", len(starts)) as advance:
            for start in starts:
                step = range(start, start + _PAGES_PER_STEP)
                if not _try_pages(pages, dump, step):
                    # Protection begins within this step, and goes on to the tag's end.
                    for page in step:
                        _try_pages(pages, dump, range(page, page + 1))
                    return
                advance()


def find_size(ring: Keyring) -> tuple[int, list[str]]:
    """Give a card's blocks where the module does not tell them, and a note if that is a guess."""
    first = ring.open(0)
    key = first and first.key_for("read", 0)
    hint = read_maker_block(ring.tag.read(0, key=key))[1] if key else None
    # Block 0 of a clone may say anything, so a sector that opens counts for more.
    if hint == CLASSIC_4K or any(map(ring.open, _SOME_SECTORS_BEYOND_1K)):
        return CLASSIC_4K, []
    if hint == MINI and not ring.open(_FIRST_SECTOR_BEYOND_MINI):
        return MINI, []
    return CLASSIC_1K, [] if hint else ["this module does not tell the card's size; 1K is a guess"]


def _read_sector(ring: Keyring, sector: Sector, dump: Dump) -> None:
    def usable(block: int) -> str | None:
        key = sector.key_for("read", block)
        return key.kind if key else None

    for kind, alike in groupby(sector.blocks[:-1], usable):
        if kind:
            blocks = list(alike)
            data = ring.tag.read(blocks[0], len(blocks), key=Key(sector.key(kind), kind))
            for index, block in enumerate(blocks):
                dump.put(block, data[index * BLOCK_SIZE : (index + 1) * BLOCK_SIZE])
    dump.put(sector.blocks[-1], sector.trailer())


def _try_pages(pages: tags.Pages, dump: Dump, step: range) -> bool:
    try:
        pages.read_into(dump, step)
    except CardGone:
        raise
    except CardError:
        return False
    return True
