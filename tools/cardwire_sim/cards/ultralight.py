"""MIFARE Ultralight and NTAG213, 215 and 216."""

from ..refusal import DENIED, NO_CARD
from .base import Card
from .classic import xor

# Pages, data size in the capability container, size in GET_VERSION, pages per dynamic lock bit.
_MODELS = {
    "ultralight": (16, 0, 0, 0),
    "ntag213": (45, 0x12, 0x0F, 2),
    "ntag215": (135, 0x3E, 0x11, 16),
    "ntag216": (231, 0x6D, 0x13, 16),
}
_LOCK_PAGE, _OTP_PAGE, _FIRST_DYNAMIC_PAGE = 2, 3, 16
# The static lock bits that each of the three block-locking bits freezes.
_FROZEN_BY = (0x0008, 0x03F0, 0xFC00)
# An NTAG's last pages, counted from the end.
_DYNAMIC_LOCK, _CFG0, _CFG1, _PASSWORD, _PACK = range(-5, 0)
_PROTECT_READS, _LOCK_CONFIGURATION, _ATTEMPT_LIMIT = 0x80, 0x40, 0x07
_GET_VERSION, _READ, _FAST_READ, _WRITE, _PWD_AUTH, _READ_SIG = 0x60, 0x30, 0x3A, 0xA2, 0x1B, 0x3C
_ACK = b"\x0a"


class UltralightCard(Card):
    """An "ultralight", "ntag213", "ntag215" or "ntag216", new or from the dump `memory`."""

    def __init__(
        self,
        uid: bytes = b"\x04\x51\x0c\x7a\x3b\x62\x80",
        model: str = "ultralight",
        *,
        memory: "bytes | None" = None,
    ) -> None:
        if model not in _MODELS:
            raise ValueError("model must be one of " + ", ".join(sorted(_MODELS)))
        self.pages, data_size, self._version_size, self._lock_span = _MODELS[model]
        if len(uid) != 7 or (memory is not None and len(memory) != 4 * self.pages):
            raise ValueError("an %s has a 7-byte UID and %d pages" % (model, self.pages))
        self._is_ntag = model != "ultralight"
        self._failed_attempts = 0
        self.memory = bytearray(4 * self.pages)
        head, tail = bytes(uid[:3]), bytes(uid[3:])
        self.memory[:10] = head + bytes([0x88 ^ xor(head)]) + tail + bytes([xor(tail), 0x48])
        if self._is_ntag:
            self.memory[12:20] = bytes([0xE1, 0x10, data_size, 0, 0x03, 0, 0xFE, 0])
            self.memory[-20:-4] = bytes.fromhex("000000bd040000ff00050000ffffffff")
        if memory is not None:
            self.memory = bytearray(memory)
        super().__init__(uid, 0x00)

    def page(self, page: int) -> bytes:
        """Look at a page, whatever protects it. Negative numbers count from the end."""
        if not -self.pages <= page < self.pages:
            raise ValueError("the card has no page %d" % page)
        start = 4 * (page % self.pages)
        return bytes(self.memory[start : start + 4])

    def set_page(self, page: int, data: bytes) -> None:
        """Change a page, whatever protects it."""
        if len(data) != len(self.page(page)):
            raise ValueError("a page has 4 bytes")
        start = 4 * (page % self.pages)
        self.memory[start : start + 4] = data

    def lose_power(self) -> None:
        """Restart, which is when a configuration lock takes effect."""
        super().lose_power()
        self._configuration_locked = self._access() & _LOCK_CONFIGURATION

    def _end_session(self) -> None:
        self._password_given = False

    def read(self, block: int) -> bytes:
        """Return four pages, going round to page 0 at the end of what may be read."""
        end = self._open_pages(reading=True)
        if block >= end:
            raise self.refuse(DENIED)
        return b"".join([self._shown((block + n) % end) for n in range(4)])

    def write(self, block: int, data: bytes) -> None:
        """Take the first four bytes of a Classic write."""
        self.write_page(block, data[:4])

    def write_page(self, page: int, data: bytes) -> None:
        """Write a page. Lock and OTP bits can only be set."""
        if not _LOCK_PAGE <= page < self._open_pages(reading=False) or self._is_locked(page):
            raise self.refuse(DENIED)
        settable = self._settable_bits(page)
        if settable is not None:
            data = (self._bits(page) | int.from_bytes(data, "little") & settable).to_bytes(
                4, "little"
            )
        self.store(self.memory, 4 * page, data)

    def exchange(self, frame: bytes) -> bytes:
        """Answer a raw frame. A plain Ultralight knows only READ and WRITE."""
        form = frame[0], len(frame)
        if form == (_READ, 2):
            return self.read(frame[1])
        if form == (_WRITE, 6):
            self.write_page(frame[1], frame[2:])
            return _ACK
        if self._is_ntag:
            if form == (_GET_VERSION, 1):
                return bytes([0x00, 0x04, 0x04, 0x02, 0x01, 0x00, self._version_size, 0x03])
            if form == (_FAST_READ, 3) and frame[1] <= frame[2] < self._open_pages(reading=True):
                return b"".join([self._shown(page) for page in range(frame[1], frame[2] + 1)])
            if form == (_PWD_AUTH, 5):
                return self._check_password(frame[1:])
            if form == (_READ_SIG, 2):
                return bytes(32)
        raise self.refuse(NO_CARD)

    def _check_password(self, password: bytes) -> bytes:
        limit = self._access() & _ATTEMPT_LIMIT
        if password != self.page(_PASSWORD) or 0 < limit <= self._failed_attempts:
            self._failed_attempts += bool(limit)
            raise self.refuse(DENIED)
        self._failed_attempts = 0
        self._password_given = True
        return self.page(_PACK)[:2]

    def _access(self) -> int:
        return self.page(_CFG1)[0] if self._is_ntag else 0

    def _bits(self, page: int) -> int:
        return int.from_bytes(self.page(page), "little")

    def _shown(self, page: int) -> bytes:
        return bytes(4) if self._is_ntag and page - self.pages >= _PASSWORD else self.page(page)

    def _open_pages(self, reading: bool) -> int:
        """Return the first page that is missing, or that needs a password not yet given."""
        protected = self._is_ntag and not self._password_given
        if protected and (not reading or self._access() & _PROTECT_READS):
            return min(self.pages, self.page(_CFG0)[3])
        return self.pages

    def _is_locked(self, page: int) -> bool:
        if page < _FIRST_DYNAMIC_PAGE:
            return page != _LOCK_PAGE and bool(self._bits(_LOCK_PAGE) >> 16 + page & 1)
        if page - self.pages < _DYNAMIC_LOCK:
            bit = (page - _FIRST_DYNAMIC_PAGE) // self._lock_span
            return bool(self._bits(_DYNAMIC_LOCK) >> bit & 1)
        return page - self.pages in (_CFG0, _CFG1) and bool(self._configuration_locked)

    def _settable_bits(self, page: int) -> "int | None":
        """Return the bits that a write may set in a one-way page, or None for any other page."""
        bits = self._bits(page)
        if page == _OTP_PAGE:
            return 0xFFFFFFFF
        if page == _LOCK_PAGE:
            frozen = sum(mask for n, mask in enumerate(_FROZEN_BY) if bits >> 16 + n & 1)
            return (0xFFFF ^ frozen) << 16
        if self._is_ntag and page - self.pages == _DYNAMIC_LOCK:
            return 0xFFFFFF ^ sum(3 << 2 * n for n in range(8) if bits >> 16 + n & 1)
        return None
