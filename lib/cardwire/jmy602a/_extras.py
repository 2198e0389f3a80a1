"""The rest of the JMY602A's dialect. _core/extras.py documents each member."""

from .._core import const
from .._core.dialect import VARIABLE
from .._core.extras import Extras

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.secrets import Secrets
    from .._core.types import Request
    from ..classic import Key

_RATS = const(0x30)
_READ_PAGES = const(0x41)
_RESET_SAM = const(0x51)
_MOST_DATA = const(251)
_LONGEST_ATR = const(33)

_READ = const(0x21)
_WRITE = const(0x22)
_COPY_VALUE = const(0x27)
_READ_SECTOR = const(0x29)
_READ_BLOCKS = const(0x2A)
_WRITE_BLOCKS = const(0x2B)
_LOAD_KEY = const(0x2D)
_CARD_APDU = const(0x31)
_WRITE_PAGE = const(0x42)
_SAM_APDU = const(0x53)
_VALUE_COMMANDS = (0x23, 0x24, 0x25, 0x26)
_KEY = ((2, 8),)  # behind the key's flags and the block
_LATER_KEY = ((3, 9),)  # and behind a count or a second block
_FOUR_PAGES = const(16)


class Jmy602aExtras(Extras):
    """What this module can do beyond polls and Classic cards."""

    HIGHEST_CODE = 0xFF
    RATS = _RATS | VARIABLE, _MOST_DATA
    SAM_SLOTS = 1

    def keep_sam_setting(self, request: "Request") -> None:
        """Set `sam_setting`."""
        self.sam_setting = request

    def store_key(self, slot: int, key: "Key") -> "Request":
        return _LOAD_KEY, 0, slot, key.secret  # a slot holds one, which serves as A or as B

    def apdu(self, slot: "int | None", data: bytes) -> "Request":
        return (_CARD_APDU if slot is None else _SAM_APDU) | VARIABLE, _MOST_DATA, data

    def reset_sam(self, slot: int) -> "Request":
        return _RESET_SAM | VARIABLE, _LONGEST_ATR

    def read_pages(self, page: int) -> "Request":
        return _READ_PAGES, _FOUR_PAGES, page

    def write_page(self, page: int, data: bytes) -> "Request":
        return _WRITE_PAGE, 0, page, data

    def secrets(self, code: int, data: bytes) -> "Secrets":
        from .._core.secrets import NO_SECRETS, TO_END, byte_at, in_apdu, in_page_write, in_trailers

        block = byte_at(data, 1)
        if code == _READ:
            return _KEY, in_trailers(block, 1)
        if code == _READ_SECTOR:
            return _KEY, in_trailers(4 * block & 0xFF, 4)
        if code == _READ_BLOCKS:
            return _LATER_KEY, in_trailers(block, byte_at(data, 2))
        if code == _WRITE:
            return _KEY + in_trailers(block, 1, 8), ()
        if code == _WRITE_BLOCKS:
            return _LATER_KEY + in_trailers(block, len(data) // 16, 9), ()
        if code in _VALUE_COMMANDS:
            return _KEY, ()
        if code == _COPY_VALUE:
            return _LATER_KEY, ()
        if code == _LOAD_KEY:
            return ((1, TO_END),), ()
        if code == _WRITE_PAGE:
            return in_page_write(data), ()
        return in_apdu(data) if code in (_CARD_APDU, _SAM_APDU) else NO_SECRETS
