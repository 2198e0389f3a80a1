"""The rest of the Mifare522's dialect. _core/extras.py documents each member."""

from .._core import const
from .._core.dialect import OPTIONAL
from .._core.extras import Extras

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.secrets import Secrets
    from .._core.types import Request
    from ..classic import Key

_LOAD_KEY = const(0x0145)
_READ = const(0x0247)
_WRITE_PAGE = const(0x0249)

_READ_BLOCKS = const(0x0252)
_WRITE_BLOCKS = const(0x0257)
_KEY = ((3, 9),)  # behind block, count and key type
_FOUR_PAGES = const(16)


class Mifare522Extras(Extras):
    """What this module can do beyond polls and Classic cards."""

    HIGHEST_CODE = 0x0FFF
    MOST_SENT = 48

    def store_key(self, slot: int, key: "Key") -> "Request":
        return _LOAD_KEY | OPTIONAL, 0, key.code, slot, key.secret

    def read_pages(self, page: int) -> "Request":
        return _READ, _FOUR_PAGES, page

    def write_page(self, page: int, data: bytes) -> "Request":
        return _WRITE_PAGE | OPTIONAL, 0, page, data

    def secrets(self, code: int, data: bytes) -> "Secrets":
        from .._core.secrets import byte_at, in_trailers, in_zlg_command

        if code == _READ_BLOCKS:
            return _KEY, in_trailers(byte_at(data, 0), byte_at(data, 1))
        if code == _WRITE_BLOCKS:
            return _KEY + in_trailers(byte_at(data, 0), len(data) // 16, 9), ()
        return in_zlg_command(code, data)
