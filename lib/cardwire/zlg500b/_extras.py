"""The rest of the ZLG500B's dialect. _core/extras.py documents each member."""

from .._core import check_int, const
from .._core.dialect import OPTIONAL, SECOND
from .._core.extras import Extras

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.secrets import Secrets
    from .._core.types import Request
    from ..classic import Key

_BUZZER = const(0x60)
_KEY_B = const(0x04)
# The manual gives no units for the buzzer, so these two are guesses.
_BEEP_STEP_MS = const(10)
_PITCH = const(198)

_READ = const(0x46)
_WRITE = const(0x47)
_LOAD_KEY = const(0x4C)
_CHECK_WRITE = const(0x53)
_READ_EEPROM = const(0x61)
_WRITE_EEPROM = const(0x62)
_READ_BLOCKS = const(0x63)
_AUTHENTICATE = const(0x73)
_WRITE_PAGE = const(0x76)
_EEPROM_KEYS_AT = const(0x80)  # the MF RC500 keeps its keys from here on
_FOUR_PAGES = const(16)


def buzzer(pitch: int, on: int, off: int, count: int) -> "Request":
    """Beep, in the module's own units. The deadline allows for twice the guessed step."""
    seconds = 2 * _BEEP_STEP_MS * (on + off) * check_int("count", count, 1, 255) // 1000 + 1
    return _BUZZER | seconds * SECOND, 0, pitch, on, off, count


class Zlg500bExtras(Extras):
    """What this module can do beyond polls and Classic cards."""

    HIGHEST_CODE = 0xFF

    def beep(self, ms: int, count: int) -> "Request":
        steps = (check_int("ms", ms, 1, 255 * _BEEP_STEP_MS) - 1) // _BEEP_STEP_MS + 1
        return buzzer(_PITCH, steps, steps, count)

    def store_key(self, slot: int, key: "Key") -> "Request":
        return _LOAD_KEY, 0, _KEY_B * (key.kind == "B"), slot, key.secret

    def read_pages(self, page: int) -> "Request":
        return _READ, _FOUR_PAGES, page

    def write_page(self, page: int, data: bytes) -> "Request":
        return _WRITE_PAGE | OPTIONAL, 0, page, data

    def secrets(self, code: int, data: bytes) -> "Secrets":
        from .._core.secrets import (
            NO_SECRETS,
            TO_END,
            byte_at,
            in_block_write,
            in_page_write,
            in_trailers,
        )

        first = byte_at(data, 0)
        if code in (_LOAD_KEY, _AUTHENTICATE):
            return ((2, TO_END),), ()
        if code in (_READ, _READ_BLOCKS):
            return (), in_trailers(first, byte_at(data, 1) or 1)
        if code == _WRITE:
            return in_block_write(data)
        if code == _CHECK_WRITE:
            return in_trailers(byte_at(data, 5), 1, 6), ()
        if code == _WRITE_PAGE:
            return in_page_write(data), ()
        plain = max(0, _EEPROM_KEYS_AT - first)
        if code == _WRITE_EEPROM and len(data) > 2 + plain:
            return ((2 + plain, TO_END),), ()
        if code == _READ_EEPROM and byte_at(data, 1) > plain:
            return (), ((plain, TO_END),)
        return NO_SECRETS
