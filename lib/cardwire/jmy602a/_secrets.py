"""Where the secrets lie in the JMY602A's commands and replies."""

from .._runtime import const
from .._trace import NOTHING, REST, apdu, byte, page, trailers

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._trace import Found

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


def find(code: int, data: bytes) -> "Found":
    """Return the secret spans of a command's data, and of its reply's."""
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
