"""Where the secrets lie in the Mifare522's commands and replies."""

from .._runtime import const
from .._trace import byte, trailers, zlg

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._trace import Found

_READ_BLOCKS = const(0x0252)
_WRITE_BLOCKS = const(0x0257)
_KEY = ((3, 9),)  # behind block, count and key type


def find(code: int, data: bytes) -> "Found":
    """Return the secret spans of a command's data, and of its reply's."""
    if code == _READ_BLOCKS:
        return _KEY, trailers(byte(data, 0), byte(data, 1))
    if code == _WRITE_BLOCKS:
        return _KEY + trailers(byte(data, 0), len(data) // 16, 9), ()
    return zlg(code, data)
