"""Where the secrets lie in the ZLG600A-DCP's commands and replies."""

from .._runtime import const
from .._trace import apdu, zlg

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._trace import Found

_APDU = const(0x3226)


def find(code: int, data: bytes) -> "Found":
    """Return the secret spans of a command's data, and of its reply's."""
    return apdu(data, 1) if code == _APDU else zlg(code, data)
