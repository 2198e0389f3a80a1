"""Every command of the Mifare522's manual, and three that only its sibling's has."""

from .. import _guards, _native, _zlg_commands, const
from .._command import ONCE
from .._native import Native
from .._zlg_keys import key_type

_TYPING = const(0)
if _TYPING:
    from .._types import Result
    from ..classic import Key

_READ_BLOCKS = const(0x0252)
_WRITE_BLOCKS = 0x0257 | ONCE  # it names no card, so a repeat could land on another
# What fits the manual's longest frame, of 54 bytes.
_MOST_READ = const(3)
_MOST_WRITTEN = const(2)


class Commands(Native):
    """The commands of a Mifare522, or of an AsyncReader around one."""

    _PACKAGE = "mifare522"

    info = _native.info
    configure = _zlg_commands.configure
    close = _zlg_commands.close
    store_key = _native.store_key
    request = _zlg_commands.request
    anticollision = _zlg_commands.anticollision
    select = _zlg_commands.select
    halt = _native.halt
    authenticate = _zlg_commands.authenticate
    read = _zlg_commands.read
    write = _zlg_commands.write
    write_page = _zlg_commands.write_page
    increment = _zlg_commands.increment
    decrement = _zlg_commands.decrement

    def read_blocks(self, block: int, count: int, key: "Key") -> "Result[bytes]":
        """Return up to three blocks of one sector, from whichever card is in the field."""
        _guards.within_sector(block, count, _MOST_READ)
        return self._card("reading", (_READ_BLOCKS, 16 * count, block, count) + self._given(key))

    def write_blocks(
        self, block: int, data: bytes, key: "Key", *, permanent: bool = False
    ) -> "Result[None]":
        """Write one or two blocks of one sector, to whichever card is in the field.

        Block 0 and trailers need `permanent=True`.
        """
        data = _guards.whole_blocks(data, _MOST_WRITTEN)
        _guards.block_write(block, data, permanent)
        request = (_WRITE_BLOCKS, 0, block, len(data) // 16) + self._given(key) + (data,)
        return self._card("writing", request)

    def _given(self, key: "Key") -> "tuple[int, bytes | int]":
        if isinstance(self._key(key)._secret, int):
            raise ValueError("the one-step commands cannot use a stored key")
        return key_type(key), key._secret
