"""Every command of the Mifare522's manual, and three that only its sibling's has."""

from .._core import R, const, operation
from .._core.dialect import ONCE
from .._native.arguments import check_block_write, check_within_sector
from .._native.cards import PageCommands, SectorCommands, SelectionCommands
from .._native.device import ChipCommands, KeyStoreCommands
from ..classic import check_blocks

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Result
    from ..classic import Key

_READ_BLOCKS = const(0x0252)
_WRITE_BLOCKS = 0x0257 | ONCE  # it names no card, so a repeat could land on another
# What fits the manual's longest frame, of 54 bytes.
_MOST_READ = const(3)
_MOST_WRITTEN = const(2)


class Commands(
    ChipCommands[R], KeyStoreCommands[R], SelectionCommands[R], SectorCommands[R], PageCommands[R]
):
    """The commands of a Mifare522, or of an AsyncReader around one."""

    _NAME = "Mifare522"

    @operation
    def read_blocks(self, block: int, count: int, key: "Key") -> "Result[bytes]":
        """Return up to three blocks of one sector, from whichever card is in the field."""
        check_within_sector(block, count, _MOST_READ)
        return self._send_to_card(
            "reading", (_READ_BLOCKS, 16 * count, block, count) + self._key_fields(key)
        )

    @operation
    def write_blocks(
        self, block: int, data: bytes, key: "Key", *, permanent: bool = False
    ) -> "Result[None]":
        """Write one or two blocks of one sector, to whichever card is in the field.

        Block 0 and trailers need `permanent=True`.
        """
        data = check_blocks(data, _MOST_WRITTEN)
        check_block_write(block, data, permanent)
        request = (_WRITE_BLOCKS, 0, block, len(data) // 16) + self._key_fields(key) + (data,)
        return self._send_to_card("writing", request)

    def _key_fields(self, key: "Key") -> "tuple[int, bytes]":
        if not self._check_key(key).secret:
            raise ValueError("the one-step commands cannot use a stored key")
        return key.code, key.secret  # type: ignore[return-value]
