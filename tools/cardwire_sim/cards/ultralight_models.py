"""How the members of the Ultralight family differ, by their data sheets."""

FIRST_DYNAMIC_PAGE = 16
# A tag with a password keeps these pages last.
CFG0, CFG1, PASSWORD, PACK = range(-4, 0)
# The Ultralight C and the NTAG203 share a lock page and a counter. The rest is the former's.
_LOCK_PAGE, COUNTER, AUTH0, AUTH1, KEY = range(0x28, 0x2D)


class DynamicLock:
    """A page of lock bits, of which a write can set those in `settable`.

    `locks` maps a page to the bit that locks it, and `freezes` a bit to the mask that it freezes.
    """

    def __init__(
        self, page: int, settable: int, locks: "dict[int, int]", freezes: "dict[int, int]"
    ) -> None:
        self.page = page
        self.settable = settable
        self.locks = locks
        self.freezes = freezes


class Model:
    """One chip. As delivered it holds `start` from page 3 on, and `end` in its last pages.

    One that has a `version`, its answer to GET_VERSION, also has a password.
    """

    def __init__(
        self,
        pages: int,
        lock: "DynamicLock | None" = None,
        *,
        start: str = "",
        end: str = "",
        version: str = "",
        has_counter: bool = False,
        has_key: bool = False,
    ) -> None:
        self.pages = pages
        self.lock = lock
        self.start = bytes.fromhex(start)
        self.end = bytes.fromhex(end)
        self.version = bytes.fromhex(version)
        self.has_counter = has_counter
        self.has_key = has_key


def _even_lock(page: int, pages_per_bit: int) -> DynamicLock:
    """Two bytes of lock bits in page order. Each bit of the third byte freezes two of them."""
    locks = {n: (n - FIRST_DYNAMIC_PAGE) // pages_per_bit for n in range(FIRST_DYNAMIC_PAGE, page)}
    return DynamicLock(page, 0xFFFFFF, locks, {16 + n: 3 << 2 * n for n in range(8)})


def _older_lock(last_pages: "tuple[int, ...]") -> DynamicLock:
    """A byte whose bits 0 and 4 freeze the others, and a byte for the pages from the counter on."""
    bits = (1, 2, 3, 5, 6, 7)
    locks = {n: bits[(n - FIRST_DYNAMIC_PAGE) // 4] for n in range(FIRST_DYNAMIC_PAGE, _LOCK_PAGE)}
    locks.update({COUNTER + n: bit for n, bit in enumerate(last_pages)})
    freezes = {0: 0x0E, 4: 0xE0}
    freezes.update({bit - 4: 1 << bit for bit in last_pages})
    return DynamicLock(_LOCK_PAGE, 0xFFFF, locks, freezes)


def _ntag21x(
    pages: int, data_size: str, version_size: str, pages_per_bit: int, subtype: str = "02"
) -> Model:
    return Model(
        pages,
        _even_lock(pages - 5, pages_per_bit),
        start="e110" + data_size + "000300fe00",
        end="000000bd040000ff00050000ffffffff00000000",
        version="000404" + subtype + "0100" + version_size + "03",
    )


_EV1_CONFIGURATION = "000000ff00050000ffffffff00000000"

MODELS = {
    "ultralight": Model(16),
    "ultralight-ev1-48": Model(20, end=_EV1_CONFIGURATION, version="0004030101000b03"),
    "ultralight-ev1-128": Model(
        41, _even_lock(0x24, 2), end="000000bd" + _EV1_CONFIGURATION, version="0004030101000e03"
    ),
    "ultralight-c": Model(
        48,
        _older_lock((12, 13, 14, 15, 15, 15, 15)),
        end="3000000000000000" + b"BREAKMEIFYOUCAN!".hex(),
        has_counter=True,
        has_key=True,
    ),
    "ntag203": Model(42, _older_lock((12,)), start="e11012000103a010440300fe", has_counter=True),
    "ntag212": _ntag21x(41, "10", "0e", 2, subtype="01"),
    "ntag213": _ntag21x(45, "12", "0f", 2),
    "ntag215": _ntag21x(135, "3e", "11", 16),
    "ntag216": _ntag21x(231, "6d", "13", 16),
}
