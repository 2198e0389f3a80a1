"""MIFARE Ultralight, its EV1 and C, and NTAG203, 212, 213, 215 and 216."""

from ..prng import Prng
from ..refusal import DENIED, NO_CARD
from .base import Card
from .classic import xor
from .ultralight_models import (
    AUTH0,
    AUTH1,
    CFG0,
    CFG1,
    COUNTER,
    FIRST_DYNAMIC_PAGE,
    KEY,
    MODELS,
    PACK,
    PASSWORD,
)

_LOCK_PAGE, _OTP_PAGE = 2, 3
# The static lock bits that each of the three block-locking bits freezes.
_STATIC_FREEZES = {16: 0x0008 << 16, 17: 0x03F0 << 16, 18: 0xFC00 << 16}
_PROTECT_READS, _LOCK_CONFIGURATION, _ATTEMPT_LIMIT = 0x80, 0x40, 0x07
_ONLY_WRITES_NEED_KEY = 0x01
_MAX_COUNT, _MAX_STEP = 0xFFFF, 0x0F
_GET_VERSION, _READ, _FAST_READ, _WRITE, _PWD_AUTH, _READ_SIG = 0x60, 0x30, 0x3A, 0xA2, 0x1B, 0x3C
_AUTHENTICATE, _MORE = b"\x1a\x00", b"\xaf"
_ACK = b"\x0a"


class UltralightCard(Card):
    """A tag of one of the `MODELS`, new or from the dump `memory`."""

    def __init__(
        self,
        uid: bytes = b"\x04\x51\x0c\x7a\x3b\x62\x80",
        model: str = "ultralight",
        *,
        memory: "bytes | None" = None,
    ) -> None:
        if model not in MODELS:
            raise ValueError("model must be one of " + ", ".join(sorted(MODELS)))
        self._model = chip = MODELS[model]
        self.pages = chip.pages
        if len(uid) != 7 or (memory is not None and len(memory) != 4 * self.pages):
            raise ValueError("an %s has a 7-byte UID and %d pages" % (model, self.pages))
        self._has_password = bool(chip.version)
        self._failed_attempts = 0
        self._prng = Prng(0)
        if memory is None:
            head, tail = bytes(uid[:3]), bytes(uid[3:])
            start = head + bytes([0x88 ^ xor(head)]) + tail + bytes([xor(tail), 0x48, 0, 0])
            start += chip.start
            memory = start + bytes(4 * self.pages - len(start) - len(chip.end)) + chip.end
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
        self._awaits_proof = False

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
        number, settable = int.from_bytes(data, "little"), self._settable_bits(page)
        if settable is not None:
            number = self._bits(page) | number & settable
        elif page == COUNTER and self._model.has_counter:
            number = self._counted(number & _MAX_COUNT)
        self.store(self.memory, 4 * page, number.to_bytes(4, "little"))

    def exchange(self, frame: bytes) -> bytes:
        """Answer a raw frame. A tag with neither password nor key knows only READ and WRITE."""
        form = frame[0], len(frame)
        if form == (_READ, 2):
            return self.read(frame[1])
        if form == (_WRITE, 6):
            self.write_page(frame[1], frame[2:])
            return _ACK
        if frame == _AUTHENTICATE and self._model.has_key and not self._awaits_proof:
            self._awaits_proof = True  # there is no 3DES here, so whatever comes next is wrong
            return _MORE + self._prng.take(8)
        if self._has_password:
            if form == (_GET_VERSION, 1):
                return self._model.version
            if form == (_FAST_READ, 3) and frame[1] <= frame[2] < self._open_pages(reading=True):
                return b"".join([self._shown(page) for page in range(frame[1], frame[2] + 1)])
            if form == (_PWD_AUTH, 5):
                return self._check_password(frame[1:])
            if form == (_READ_SIG, 2):
                return bytes(32)
        raise self.refuse(NO_CARD)

    def _counted(self, step: int) -> int:
        """Return the counter's page after a write: the first sets it, and later ones add to it."""
        count = self._bits(COUNTER) & _MAX_COUNT
        if count and self._model.has_key:
            step &= _MAX_STEP  # the Ultralight C ignores the rest, where the NTAG203 refuses
        if (count and step > _MAX_STEP) or count + step > _MAX_COUNT:
            raise self.refuse(DENIED)
        return self._bits(COUNTER) + step

    def _check_password(self, password: bytes) -> bytes:
        limit = self._access() & _ATTEMPT_LIMIT
        if password != self.page(PASSWORD) or 0 < limit <= self._failed_attempts:
            self._failed_attempts += bool(limit)
            raise self.refuse(DENIED)
        self._failed_attempts = 0
        self._password_given = True
        return self.page(PACK)[:2]

    def _access(self) -> int:
        return self.page(CFG1)[0] if self._has_password else 0

    def _bits(self, page: int) -> int:
        return int.from_bytes(self.page(page), "little")

    def _shown(self, page: int) -> bytes:
        return bytes(4) if self._has_password and page - self.pages >= PASSWORD else self.page(page)

    def _open_pages(self, reading: bool) -> int:
        """Return the first page that is missing, or that needs a password or key not yet given."""
        if self._awaits_proof:
            return 0
        if self._model.has_key:
            end = KEY if reading else self.pages
            if reading and self.page(AUTH1)[0] & _ONLY_WRITES_NEED_KEY:
                return end
            return min(end, self.page(AUTH0)[0])
        protected = self._has_password and not self._password_given
        if protected and (not reading or self._access() & _PROTECT_READS):
            return min(self.pages, self.page(CFG0)[3])
        return self.pages

    def _is_locked(self, page: int) -> bool:
        if page < FIRST_DYNAMIC_PAGE:
            return page != _LOCK_PAGE and bool(self._bits(_LOCK_PAGE) >> 16 + page & 1)
        lock = self._model.lock
        if lock and page in lock.locks:
            return bool(self._bits(lock.page) >> lock.locks[page] & 1)
        return page - self.pages in (CFG0, CFG1) and bool(self._configuration_locked)

    def _settable_bits(self, page: int) -> "int | None":
        """Return the bits that a write may set in a one-way page, or None for any other page."""
        lock = self._model.lock
        if page == _OTP_PAGE:
            return 0xFFFFFFFF
        if page == _LOCK_PAGE:
            return 0xFFFF0000 ^ self._frozen(page, _STATIC_FREEZES)
        if lock and page == lock.page:
            return lock.settable ^ self._frozen(page, lock.freezes)
        return None

    def _frozen(self, page: int, freezes: "dict[int, int]") -> int:
        return sum(mask for bit, mask in freezes.items() if self._bits(page) >> bit & 1)
