"""The rest of the Mifare522's dialect. `Extras` in _dialect.py documents each member."""

from .._dialect import OPTIONAL
from .._runtime import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .._trace import Found
    from .._types import Request

_LOAD_KEY = const(0x0145)
_READ = const(0x0247)
_WRITE_PAGE = const(0x0249)

_READ_BLOCKS = const(0x0252)
_WRITE_BLOCKS = const(0x0257)
_KEY = ((3, 9),)  # behind block, count and key type


class Extras:
    """What this module can do beyond polls and Classic cards."""

    HIGHEST_CODE = 0x0FFF
    MOST_SENT = 48
    READ_PAGES = _READ
    WRITE_PAGE = _WRITE_PAGE | OPTIONAL

    def store_key(self, slot: int, key: "Any") -> "Request":
        return _LOAD_KEY | OPTIONAL, 0, key.code, slot, key.secret

    def secrets(self, code: int, data: bytes) -> "Found":
        from .._trace import byte, trailers, zlg

        if code == _READ_BLOCKS:
            return _KEY, trailers(byte(data, 0), byte(data, 1))
        if code == _WRITE_BLOCKS:
            return _KEY + trailers(byte(data, 0), len(data) // 16, 9), ()
        return zlg(code, data)
