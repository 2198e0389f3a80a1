"""Reads a whole card into a dump, which keeps what was read if the reading is cut off."""

from itertools import groupby

from cardwire.classic import Key
from cardwire.errors import CardError, CardGone

from ..dumps import Dump
from ..dumps.model import CLASSIC_1K
from ..keyfile import Secrets
from ..link.modules import Card
from ..sectors import BLOCK_SIZE, is_trailer, sector_of
from ..terminal import progress
from . import tags
from .keys import GIVE_KEYS, PUBLIC_KEYS, Keyring, Sector, sectors_by_sak
from .sizes import SIZELESS, proven_size, size_behind_a_1k, stated_size

_PAGES_PER_STEP = 4


class Dumper:
    """Fills `dump` from a card. `unread` lists what is still missing, and `notes` any doubts."""

    def __init__(self, card: Card, secrets: Secrets, is_kind_given: bool) -> None:
        self._is_kind_given = is_kind_given
        self._card = card
        self._secrets = secrets
        self._lacks_a_key = False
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
        data_blocks = [n for n in range(len(dump.blocks)) if not is_trailer(n)]
        return sorted({sector_of(block) for block in data_blocks if not dump.known(block)})

    def advice(self) -> str:
        """Say what would read the rest."""
        if self.dump and not self.dump.is_classic:
            return tags.password_advice(self._card, self.dump)
        if not self._lacks_a_key:
            return "the access bits let no key read it all"
        beyond = self.dump.sectors[sectors_by_sak(self._card) :] if self.dump else ()
        if beyond and self.unread() == list(beyond):
            return f"the card is no larger than its SAK says, or else {GIVE_KEYS}"
        return f"a key is missing, so {GIVE_KEYS}"

    def _begin(self, dump: Dump) -> Dump:
        dump.uid, dump.atqa, dump.sak = self._card.uid, self._card.atqa, self._card.sak
        self.dump = dump
        return dump

    def _read_sectors(self) -> None:
        tag = tags.classic(self._card, self._secrets)
        ring = Keyring(tag, self._secrets | PUBLIC_KEYS)
        stated = stated_size(ring)
        dump = self._begin(Dump.classic(stated or CLASSIC_1K))
        self._read_some(ring, dump, dump.sectors)
        if all(set(cells) == {None} for cells in dump.blocks):
            raise ring.refusal()
        # By now the ring has the card's own keys in front.
        size, done = self._true_size(ring, dump, stated), len(dump.sectors)
        dump.blocks += Dump.classic(size).blocks[len(dump.blocks) :]
        self._read_some(ring, dump, dump.sectors[done:])

    def _true_size(self, ring: Keyring, dump: Dump, stated: int | None) -> int:
        size = len(dump.blocks)
        if self._card.kind == SIZELESS:
            size = proven_size(ring, size)
            doubt = "this module does not tell the card's size, so 1K is a guess"
        elif size == CLASSIC_1K and not self._is_kind_given:
            size = size_behind_a_1k(ring)
            doubt = "a Plus 2K has this SAK too, but no key opened a sector beyond 1K"
        else:
            return size
        if size == CLASSIC_1K and (not stated or self._may_hide_sectors(dump)):
            self.notes.append(f"{doubt}; if it is larger, give --treat-as classic-2k or classic-4k")
        return size

    def _may_hide_sectors(self, dump: Dump) -> bool:
        """Tell a card that has private keys, or a Plus's long UID, from a plain new one."""
        keys = {dump.key(number, "A") for number in dump.sectors}
        return len(self._card.uid) == 7 or not keys <= set(PUBLIC_KEYS.keys)

    def _read_some(self, ring: Keyring, dump: Dump, sectors: range) -> None:
        with progress("Reading", len(sectors)) as advance:
            for number in sectors:
                if sector := ring.open(number):
                    _read_sector(ring, sector, dump)
                self._lacks_a_key |= not sector or any(
                    sector.allowed("read", block) and not dump.known(block)
                    for block in sector.blocks[:-1]
                )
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
