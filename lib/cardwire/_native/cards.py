"""The native commands for cards that several modules have."""

from .._core import R, check_bytes, check_int, const, generic, operation
from .._core.dialect import COMMAND, ONCE
from .._core.selection import once
from ..classic import check_blocks
from ..values import DECREMENT, INCREMENT
from . import Native
from .arguments import (
    check_block_write,
    check_byte,
    check_page_write,
    check_target,
    check_value_block,
    decode_signed,
    decode_unsigned,
    pack_amount,
    pack_value,
    request_code,
    select_code,
)

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import AnyKey, Result
    from ..classic import Key

_SET_VALUE = const(0x0250)
_GET_VALUE = const(0x0251)
# The ZSN603 has these in two classes, so the class is added to them.
_REQUEST = const(0x41)
_ANTICOLLISION = const(0x42)
_SELECT = 0x43 | ONCE
_HALT = const(0x44)

_NO_KEY: "Key" = None  # type: ignore[assignment]


@generic
class HaltCommand(Native[R]):
    """For a module whose own commands find a card, and whose dialect has HALT."""

    @operation
    def halt(self) -> "Result[None]":
        """Put the selected card to sleep, until a request with `wake=True`."""
        return self._send_to_card("halting", self._field.dialect.HALT)


@generic
class SelectionCommands(Native[R]):
    """The steps of finding a Type A card, as ZLG's lettered commands take them."""

    _CLASS = 0x0200

    @operation
    def request(self, wake: bool = True) -> "Result[int | None]":
        """Return the ATQA, or None if no card answers. `wake` reaches halted cards too."""
        return self._look_for_card((self._CLASS | _REQUEST, 2, request_code(wake)), decode_unsigned)

    @operation
    def anticollision(self, level: int = 1, bits: int = 0, known: bytes = b"") -> "Result[bytes]":
        """Return the four UID bytes of a cascade level, which begin with `bits` bits of `known`."""
        known = check_bytes("known", known, 4 if check_int("bits", bits, 0, 31) else 0)
        return self._send_to_card(
            "anticollision", (self._CLASS | _ANTICOLLISION, 4, select_code(level), bits, known)
        )

    @operation
    def select(self, part: bytes, level: int = 1) -> "Result[int]":
        """Select the card with these four bytes from `anticollision`, and return its SAK."""
        part = check_bytes("part", part, 4)
        return self._send_to_card(
            "selecting", (self._CLASS | _SELECT, 1, select_code(level), part), decode_unsigned
        )

    @operation
    def halt(self) -> "Result[None]":
        """Put the selected card to sleep, until a request with `wake=True`."""
        return self._send_to_card("halting", (self._CLASS | _HALT, 0))


@generic
class PageCommands(Native[R]):
    """For a module that writes an Ultralight's pages."""

    @operation
    def write_page(self, page: int, data: bytes, *, permanent: bool = False) -> "Result[None]":
        """Write an Ultralight page. One that may lock or configure it needs `permanent=True`."""
        needs_once = check_page_write(page, permanent)
        request = self._extras.write_page(page, check_bytes("data", data, 4))
        return self._send_to_card("writing", once(request) if needs_once else request)


@generic
class BlockCommands(Native[R]):
    """For a module whose Classic commands act on the sector that is open, and so need no key."""

    @operation
    def read(self, block: int) -> "Result[bytes]":
        """Return a block of the open sector, or four pages of an Ultralight."""
        return self._send_to_card(
            "reading", self._field.dialect.read(_NO_KEY, check_byte("block", block), 1)
        )

    @operation
    def write(self, block: int, data: bytes, *, permanent: bool = False) -> "Result[None]":
        """Write a block of the open sector. Block 0 and trailers need `permanent=True`."""
        data = check_blocks(data, 1)
        needs_once = check_block_write(block, data, permanent)
        request = self._field.dialect.write(_NO_KEY, block, data)
        return self._send_to_card("writing", once(request) if needs_once else request)

    @operation
    def increment(self, block: int, amount: int, target: "int | None" = None) -> "Result[None]":
        """Add to a value, and store the sum there or in `target`. It is sent only once."""
        return self._change_value(INCREMENT, block, amount, target)

    @operation
    def decrement(self, block: int, amount: int, target: "int | None" = None) -> "Result[None]":
        """Subtract from a value, and store the rest there or in `target`. It is sent only once."""
        return self._change_value(DECREMENT, block, amount, target)

    def _change_value(
        self, how: int, block: int, amount: int, target: "int | None"
    ) -> "Result[None]":
        """Send the command that changes a value and stores the result."""
        target = check_target(block, target)
        packed = pack_amount(amount)
        code = self._field.dialect.change_value(_NO_KEY, how, block, packed)[-1][COMMAND] | ONCE
        return self._send_to_card("changing the value", (code, 0, how, block, packed, target))


@generic
class SectorCommands(BlockCommands[R]):
    """The same, for a module that opens a sector by the card's UID and a block's number."""

    @operation
    def authenticate(self, uid: bytes, block: int, key: "AnyKey") -> "Result[None]":
        """Open the sector of `block` on the selected card, with a key or a stored key."""
        uid = check_bytes("uid", uid, 4, 10)[-4:]
        request = self._field.dialect.authenticate(
            self._check_key(key), check_byte("block", block), uid
        )
        return self._send_to_card("authentication", request)


@generic
class ValueCommands(SectorCommands[R]):
    """The same, for a module that also makes and reads value blocks by itself."""

    @operation
    def set_value(self, block: int, value: int) -> "Result[None]":
        """Make a block of the open sector a value block that holds this signed 32-bit number."""
        request = _SET_VALUE, 0, check_value_block("block", block), pack_value(value)
        return self._send_to_card("setting the value", request)

    @operation
    def get_value(self, block: int) -> "Result[int]":
        """Return the number in a value block of the open sector."""
        return self._send_to_card(
            "reading the value", (_GET_VALUE, 4, check_byte("block", block)), decode_signed
        )
