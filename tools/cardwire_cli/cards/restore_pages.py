"""Plans the restore of an Ultralight or NTAG. Its password and configuration are left alone."""

from functools import partial

from ..dumps import Dump
from ..errors import Failure
from ..report import page_roles
from .plan import Plan, verify
from .tags import Pages

_LOCK_PAGE, _OTP_PAGE = 2, 3
_FIRST_DYNAMIC_PAGE = 16
_PAGES_PER_DYNAMIC_LOCK = {45: 2, 135: 16, 231: 16}
_DYNAMIC_LOCK_PAGE, _CONFIGURATION_PAGE = -5, -4  # From an NTAG's end.
_FIRST_PROTECTED = 3  # The byte AUTH0 of the configuration page.
# The bytes whose bits can be set and never cleared.
_STATIC_LOCKS, _DYNAMIC_LOCKS, _OTP = slice(2, 4), slice(0, 3), slice(0, 4)


def plan_pages(pages: Pages, dump: Dump, permanent: bool) -> Plan:
    """Find what differs, and make sure that nothing locks it. Nothing is written."""
    plan = Plan("page")
    model = pages.tag.model()
    card = Dump.ultralight(model.pages)
    pages.read_into(card, range(model.pages))
    for page, role in enumerate(page_roles(len(dump.blocks))):
        if role != "data":
            continue
        if not (data := dump.known(page)):
            plan.unknown.append(page)
        elif page not in model.user_pages:
            raise Failure(f"the dump has data in page {page}, and this {model.name} cannot")
        elif data == card.known(page):
            plan.same.append(page)
        else:
            _check_writable(pages, card, page)
            plan.writes[page] = partial(write_page, pages, page, data)

    one_way = {_OTP_PAGE: _OTP, _LOCK_PAGE: _STATIC_LOCKS}  # Locks last: they stop other writes.
    if len(dump.blocks) == model.pages and model.pages in _PAGES_PER_DYNAMIC_LOCK:
        one_way[model.pages + _DYNAMIC_LOCK_PAGE] = _DYNAMIC_LOCKS
        settings = range(model.pages + _CONFIGURATION_PAGE, dump.secret_pages.start)
        if any(dump.known(page) not in (None, card.known(page)) for page in settings):
            plan.notes.append("the configuration pages differ, and are never restored")
    for page, part in one_way.items():
        wanted, present = dump.known(page, part), _bytes(card, page)
        if wanted is None or wanted == present[part]:
            continue
        if not permanent:
            plan.notes.append(f"page {page} differs; its bits are one-way, so it needs --permanent")
            continue
        if len(dump.blocks) != model.pages:
            raise Failure(f"the one-way pages of an {dump.kind} do not suit this {model.name}")
        if any(has & ~wants for has, wants in zip(present[part], wanted, strict=True)):
            raise Failure(f"page {page} has bits set that the dump lacks, and none can be cleared")
        _check_writable(pages, card, page)
        data = present[: part.start] + wanted + present[part.stop :]
        plan.writes[page] = partial(write_page, pages, page, data, permanent=True)
    return plan


def write_page(pages: Pages, page: int, data: bytes, permanent: bool = False) -> None:
    """Write a page and read it back."""
    pages.tag.write(page, data, permanent=permanent)
    verify(pages.tag.read(page) == data, "page", page)


def _check_writable(pages: Pages, card: Dump, page: int) -> None:
    size = len(card.blocks)
    may_be_protected = size in _PAGES_PER_DYNAMIC_LOCK and not pages.password
    if may_be_protected and page >= _bytes(card, size + _CONFIGURATION_PAGE)[_FIRST_PROTECTED]:
        raise Failure(f"page {page} needs the tag's password; give --password")
    if page < _FIRST_DYNAMIC_PAGE:
        locks, bit = _bytes(card, _LOCK_PAGE)[_STATIC_LOCKS], page
    else:
        locks = _bytes(card, size + _DYNAMIC_LOCK_PAGE)[_DYNAMIC_LOCKS]
        bit = (page - _FIRST_DYNAMIC_PAGE) // _PAGES_PER_DYNAMIC_LOCK[size]
    is_lockable = page == _OTP_PAGE or page in pages.tag.model().user_pages
    if is_lockable and int.from_bytes(locks, "little") >> bit & 1:
        raise Failure(f"page {page} is locked for good")


def _bytes(card: Dump, page: int) -> bytes:
    return card.known(page) or b""
