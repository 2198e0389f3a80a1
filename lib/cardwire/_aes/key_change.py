"""The cards' ChangeKey command. It is apart from the channel, because no door or pile needs it."""

from .._core import const
from . import xor
from .channel import CHANGE_KEY, FULL, Channel, crc_of

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Steps

_AES_KEY = const(0x80)


def change_key(
    channel: Channel, number: int, new: bytes, old: bytes, version: int
) -> "Steps[bytes]":
    """Replace a key. `old` is not needed for the session's own."""
    tail = b""
    if number != channel.key_number:
        new, tail = xor(new, old), crc_of(new)
    if not (channel.application or number):  # or a DESFire's own key would become a DES key
        number = _AES_KEY
    return channel.command(CHANGE_KEY, bytes((number,)), new + bytes((version,)), FULL, 0, tail)
