"""Where the secrets lie in the ZSN603's commands and replies."""

from .._runtime import const
from .._trace import NOTHING, REST, apdu, byte, page, trailers, zlg

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._trace import Found

_AUTO_DETECT = const(0x024E)
_READ_DETECTED = const(0x024F)
_TRANSMIT = const(0x0253)
_EXCHANGES = (0x0258, 0x064A)
_APDUS = (0x0542, 0x0547, 0x0548, 0x0648)
_PLUS_WITH_KEY = (0x0742, 0x074A, 0x074C)
_PLUS_READ = const(0x074F)
_PLUS_WRITE = const(0x0750)
_DIRECT_KEY = const(0x46)
_CARD_WRITE = const(0xA2)
# READ, READ_CNT, FAST_READ, READ_SIG, HLTA, GET_VERSION and RATS, none longer than 3 bytes.
_HARMLESS = (0x30, 0x39, 0x3A, 0x3C, 0x50, 0x60, 0xE0)
# The block in a detection follows a UID of 4 bytes or more, and does not say which block it is.
_DETECTED_BLOCK = ((9, REST),)


def find(code: int, data: bytes) -> "Found":
    """Return the secret spans of a command's data, and of its reply's."""
    if code == _AUTO_DETECT and byte(data, 3):
        key = ((5, max(11, len(data) - 1)),) if data[3] == _DIRECT_KEY else ()
        return key, _DETECTED_BLOCK if trailers(data[-1], 1) else ()
    if code == _READ_DETECTED:
        return (), _DETECTED_BLOCK
    if code == _TRANSMIT:
        return _raw(data, 1, len(data))
    if code in _EXCHANGES:
        return _raw(data, 0, len(data) - 2)
    if code in _APDUS:
        return apdu(data)
    if code in _PLUS_WITH_KEY:
        return ((2, REST),), ()
    if code in (_PLUS_READ, _PLUS_WRITE) and (byte(data, 2) or trailers(byte(data, 1), 1)):
        return ((4, REST),), ((0, REST),)  # a key, a configuration block or a trailer
    return zlg(code, data)


def _raw(data: bytes, start: int, end: int) -> "Found":
    """Hide a frame for the card, and its answer, unless it is known to be harmless."""
    first = byte(data, start)
    if first in _HARMLESS and end - start <= 3:
        return NOTHING
    if first == _CARD_WRITE and end - start == 6:
        return page(data, start + 1), ()
    # Sixteen bytes may be the second half of a write, which has no command byte.
    return ((start + (end - start != 16), REST),), ((0, REST),)
