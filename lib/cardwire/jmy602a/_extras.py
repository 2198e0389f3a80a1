"""The rest of the JMY602A's dialect. `Extras` in _dialect.py documents each member."""

from .._dialect import VARIABLE
from .._runtime import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .._trace import Found
    from .._types import Request

_RATS = const(0x30)
_CARD_APDU = const(0x31)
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
_APDU = const(0x31)
_WRITE_PAGE = const(0x42)
_SAM_APDU = const(0x53)
_PURSE = (0x23, 0x24, 0x25, 0x26)
_KEY = ((2, 8),)  # behind the key's flags and the block
_LATER_KEY = ((3, 9),)  # and behind a count or a second block


class Extras:
    """What this module can do beyond polls and Classic cards."""

    HIGHEST_CODE = 0xFF
    NOT_SENT = ()  # a failure carries no reason
    RATS = _RATS | VARIABLE, _MOST_DATA
    READ_PAGES = _READ_PAGES
    WRITE_PAGE = _WRITE_PAGE
    SAM_SLOTS = 1
    ATR_AT = 0

    def store_key(self, slot: int, key: "Any") -> "Request":
        return _LOAD_KEY, 0, slot, key.secret  # a slot holds one, which serves as A or as B

    def apdu(self, slot: "int | None", data: bytes) -> "Request":
        return (_CARD_APDU if slot is None else _SAM_APDU) | VARIABLE, _MOST_DATA, data

    def reset_sam(self, slot: int) -> "Request":
        return _RESET_SAM | VARIABLE, _LONGEST_ATR

    def secrets(self, code: int, data: bytes) -> "Found":
        from .._trace import NOTHING, REST, apdu, byte, page, trailers

        block = byte(data, 1)
        if code == _READ:
            return _KEY, trailers(block, 1)
        if code == _READ_SECTOR:
            return _KEY, trailers(4 * block & 0xFF, 4)
        if code == _READ_BLOCKS:
            return _LATER_KEY, trailers(block, byte(data, 2))
        if code == _WRITE:
            return _KEY + trailers(block, 1, 8), ()
        if code == _WRITE_BLOCKS:
            return _LATER_KEY + trailers(block, len(data) // 16, 9), ()
        if code in _PURSE:
            return _KEY, ()
        if code == _COPY_VALUE:
            return _LATER_KEY, ()
        if code == _LOAD_KEY:
            return ((1, REST),), ()
        if code == _WRITE_PAGE:
            return page(data), ()
        return apdu(data) if code in (_APDU, _SAM_APDU) else NOTHING
