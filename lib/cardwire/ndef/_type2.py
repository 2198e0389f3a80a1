"""NDEF on Type 2 tags: a capability container in page 3, and TLVs from page 4."""

from .._core import const
from ..errors import CardError
from ..ultralight import COMMON_PAGES, Pages
from ._area import EMPTY, Area, CardMemory, Memory, message_in, require_area

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.dialect import Card
    from .._core.types import Steps

_PAGE = const(4)
_CONTAINER_AT = const(12)
_DATA_AT = const(16)
_MAGIC = const(0xE1)
_VERSION = const(0x10)
_SIZE_UNIT = const(8)
_WRITE_ACCESS = const(0x0F)
# NXP puts a little less in the container than the larger tags have.
_SIZES = {"ntag215": 0x3E, "ntag216": 0x6D}


class _Pages(CardMemory):
    unit = _PAGE
    size = 256 * _PAGE  # as far as a page's number reaches

    def __init__(self, card: "Card", pages: Pages) -> None:
        super().__init__(card.runner.field)
        self._pages = pages

    def fetch(self, address: int, size: int) -> "Steps[bytes]":
        return self._pages.read(address // _PAGE, size // _PAGE, True)

    def store(
        self, address: int, data: bytes, interruptions: "int | None", confirm: bool
    ) -> "Steps[None]":
        page = address // _PAGE
        return self._pages.explain_refusal(
            self._pages.write_once(page, data, interruptions, confirm), page
        )

    def usable(self, end: int) -> "Steps[int]":
        """Stop before the lock pages, whatever size the container claims."""
        if end <= COMMON_PAGES * _PAGE:
            return end
        return min(end, ((yield from self._pages.identify()).user_pages[-1] + 1) * _PAGE)


def _find_area(memory: Memory, to_change: bool = False) -> "Steps[Area | None]":
    """Return the area that the capability container describes."""
    magic, version, size, access = yield from memory.read(_CONTAINER_AT, _PAGE)
    if magic != _MAGIC or version >> 4 != _VERSION >> 4 or not size:
        return None
    if to_change and access & _WRITE_ACCESS:
        raise CardError("this tag is marked read-only")
    return Area(memory, [(_DATA_AT, min(_DATA_AT + size * _SIZE_UNIT, memory.size))])


def message_in_pages(image: bytes) -> "bytes | None":
    """Return the message in a tag's memory."""
    return message_in(image, _PAGE, _find_area)


class Type2Tag:
    """The steps for NDEF on an Ultralight or an NTAG. `pages` may know its password."""

    def __init__(self, card: "Card", pages: "Pages | None") -> None:
        self._card = card
        self._pages = pages or Pages(card)

    def read(self) -> "Steps[bytes]":
        """Return the message."""
        return (
            yield from require_area((yield from _find_area(_Pages(self._card, self._pages)))).read()
        )

    def write(self, message: bytes) -> "Steps[None]":
        """Replace the message."""
        area = yield from _find_area(_Pages(self._card, self._pages), True)
        yield from require_area(area).write(message)

    def format(self, key: object, key_b: bytes, permanent: bool) -> "Steps[None]":
        """Empty the message, and write the capability container if there is none."""
        memory = _Pages(self._card, self._pages)
        area = yield from _find_area(memory, True)
        if area:
            yield from area.erase()
            return
        model = yield from self._pages.identify()
        if (yield from self._pages.exceeds_model()):
            raise CardError(
                "this tag is of no known size, and formatting would set a wrong one for good"
            )
        size = _SIZES.get(model.name, len(model.user_pages) * _PAGE // _SIZE_UNIT)
        container = bytes((_MAGIC, _VERSION, size, 0))
        present = yield from memory.read(_CONTAINER_AT, _PAGE)
        if any(has & ~wanted for has, wanted in zip(present, container)):
            raise CardError("this tag's one-time page is in other use, so it cannot hold NDEF")
        if not permanent:
            raise ValueError("formatting this tag sets its one-time page; say permanent=True")
        yield from memory.write(_DATA_AT, EMPTY + b"\0")
        yield from memory.write(_CONTAINER_AT, container)
