"""Plans the restore of an Ultralight or NTAG. Its password and configuration are left alone."""

from functools import partial

from ..dumps import Dump
from ..dumps.model import ULTRALIGHT_C, ULTRALIGHT_KINDS
from ..errors import Failure
from ..report import page_roles
from .plan import Plan, verify
from .tags import Pages, password_advice

_LOCK_PAGE, _OTP_PAGE = 2, 3
_FIRST_DYNAMIC_PAGE = 16
# By the tag's size, the dynamic lock bit of each page from 16 on.
_OLDER_LOCK_BITS = [bit for bit in (1, 2, 3, 5, 6, 7) for _ in range(4)]
_DYNAMIC_LOCK_BITS = {
    **{size: [page // 2 for page in range(size)] for size in (41, 45)},
    **{size: [page // 16 for page in range(size)] for size in (135, 231)},
    **dict.fromkeys((42, ULTRALIGHT_C), _OLDER_LOCK_BITS),
}
_FIRST_PROTECTED = 3  # The byte AUTH0 of the first configuration page; an Ultralight C's is 0.
# The bytes whose bits can be set and never cleared.
_STATIC_LOCKS, _DYNAMIC_LOCKS, _OTP = slice(2, 4), slice(0, 3), slice(0, 4)


def plan_pages(pages: Pages, dump: Dump, permanent: bool) -> Plan:
    """Find what differs, and make sure that nothing locks it. Nothing is written."""
    plan = Plan("page")
    model = pages.tag.model()
    card = Dump.ultralight(model.pages)
    pages.read_into(card, range(model.pages))
    guard = partial(_check_writable, pages, card, password_advice(pages.tag.card, card))
    is_unknown_kind = len(dump.blocks) not in ULTRALIGHT_KINDS and pages.exceeds_model()
    for page, role in enumerate(page_roles(len(dump.blocks))):
        if role != "data":
            continue
        if not (data := dump.known(page)):
            plan.unknown.append(page)
        elif page not in model.user_pages:
            # On a tag of an unknown kind, these may be lock pages, so they are only compared.
            if not (is_unknown_kind and pages.tag.read(page) == data):
                raise Failure(
                    f"the dump has data in page {page}, and this {model.name} cannot store it there"
                )
            plan.same.append(page)
        elif data == card.known(page):
            plan.same.append(page)
        else:
            if not is_unknown_kind:  # Or its locks may lie anywhere.
                guard(page)
            plan.writes[page] = partial(write_page, pages, page, data)

    one_way = {_OTP_PAGE: _OTP, _LOCK_PAGE: _STATIC_LOCKS}  # Locks last: they stop other writes.
    if len(dump.blocks) == model.pages:
        one_way |= dict.fromkeys(_pages_of(card, "dynamic lock bits"), _DYNAMIC_LOCKS)
        for role in ("configuration", "counter"):
            if any(dump.known(n) not in (None, card.known(n)) for n in _pages_of(card, role)):
                plan.notes.append(f"the {role} pages differ, and are never restored")
    for page, part in one_way.items():
        wanted, present = dump.known(page, part), _bytes(card, page)
        if wanted is None or wanted == present[part]:
            continue
        try:
            if len(dump.blocks) != model.pages:
                raise Failure(f"the one-way pages of an {dump.kind} do not suit this {model.name}")
            if any(has & ~wants for has, wants in zip(present[part], wanted, strict=True)):
                raise Failure(f"page {page} has bits set that the dump lacks; none can be cleared")
            guard(page)
        except Failure as obstacle:
            if permanent:
                raise
            plan.notes.append(f"page {page} differs, and was left: {obstacle}")
            continue
        if not permanent:
            plan.notes.append(f"page {page} differs; its bits are one-way, so it needs --permanent")
            continue
        data = present[: part.start] + wanted + present[part.stop :]
        plan.writes[page] = partial(write_page, pages, page, data, permanent=True)
    return plan


def write_page(pages: Pages, page: int, data: bytes, permanent: bool = False) -> None:
    """Write a page and read it back."""
    pages.tag.write(page, data, permanent=permanent)
    verify(pages.tag.read(page) == data, "page", page)


def _check_writable(pages: Pages, card: Dump, advice: str, page: int) -> None:
    size = len(card.blocks)
    for first in [] if pages.password else _pages_of(card, "configuration")[:1]:
        if page >= _bytes(card, first)[0 if size == ULTRALIGHT_C else _FIRST_PROTECTED]:
            raise Failure(f"page {page} needs the tag's password; {advice}")
    if page != _OTP_PAGE and page not in pages.tag.model().user_pages:
        return
    if page < _FIRST_DYNAMIC_PAGE:
        locks, bit = _bytes(card, _LOCK_PAGE)[_STATIC_LOCKS], page
    else:
        locks = _bytes(card, _pages_of(card, "dynamic lock bits")[0])[_DYNAMIC_LOCKS]
        bit = _DYNAMIC_LOCK_BITS[size][page - _FIRST_DYNAMIC_PAGE]
    if int.from_bytes(locks, "little") >> bit & 1:
        raise Failure(f"page {page} is locked for good")


def _pages_of(card: Dump, role: str) -> list[int]:
    return [page for page, its in enumerate(page_roles(len(card.blocks))) if its == role]


def _bytes(card: Dump, page: int) -> bytes:
    return card.known(page) or b""
