"""Where the secrets lie in the ZLG500B's commands and replies."""

from .._runtime import const
from .._trace import NOTHING, REST, block_write, byte, page, trailers

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._trace import Found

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


def find(code: int, data: bytes) -> "Found":
    """Return the secret spans of a command's data, and of its reply's."""
    first = byte(data, 0)
    if code in (_LOAD_KEY, _AUTHENTICATE):
        return ((2, REST),), ()
    if code in (_READ, _READ_BLOCKS):
        return (), trailers(first, byte(data, 1) or 1)
    if code == _WRITE:
        return block_write(data)
    if code == _CHECK_WRITE:
        return trailers(byte(data, 5), 1, 6), ()
    if code == _WRITE_PAGE:
        return page(data), ()
    plain = max(0, _EEPROM_KEYS_AT - first)
    if code == _WRITE_EEPROM and len(data) > 2 + plain:
        return ((2 + plain, REST),), ()
    if code == _READ_EEPROM and byte(data, 1) > plain:
        return (), ((plain, REST),)
    return NOTHING
