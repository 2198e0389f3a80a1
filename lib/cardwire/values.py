"""Classic value blocks: their format, and the steps that change one."""

from struct import pack, unpack

from ._core import check_bytes, check_int, const
from ._core.selection import once
from .classic import OpenSector, access_error, read_blocks
from .errors import CardError, CardwireError, OutcomeUnknown

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ._core.dialect import Card
    from ._core.types import Bytes, Request, Steps
    from .classic import Key

    __all__ = ("decode_value", "encode_value")

HIGHEST = 0x7FFFFFFF
DECREMENT = const(0xC0)  # the card's own commands
INCREMENT = const(0xC1)


def encode_value(value: int, address: int = 0) -> bytes:
    """Return the value block that holds a signed 32-bit `value`, and a spare `address` byte."""
    check_int("value", value, ~HIGHEST, HIGHEST)
    check_int("address", address, 0, 255)
    return pack("<iii", value, ~value, value) + bytes((address, address ^ 0xFF)) * 2


def decode_value(block: "Bytes") -> "int | None":
    """Return the value in 16 bytes, or None if they are not a value block."""
    block = check_bytes("a block", block, 16)
    value: int = unpack("<i", block[:4])[0]
    return value if block == encode_value(value, block[12]) else None


def read_value(card: "Card", block: int, key: "Key") -> "Steps[int]":
    """Return the number in a value block."""
    return _value_in(block, (yield from read_blocks(card, block, 1, key)))


def _value_in(block: int, data: bytes) -> int:
    """Return the value that was read. Its three copies also show damage on the line."""
    value = decode_value(data)
    if value is None:
        raise CardError("block %d is not a value block; use set_value" % block)
    return value


def change_value(card: "Card", block: int, sign: int, amount: int, key: "Key") -> "Steps[None]":
    """Check an amount, and return the steps that add it with this sign."""
    packed = pack("<i", check_int("amount", amount, 0, HIGHEST))
    how = INCREMENT if sign > 0 else DECREMENT

    def make_requests(before: bytes) -> "tuple[Request, ...]":
        if not ~HIGHEST <= _value_in(block, before) + sign * amount <= HIGHEST:
            raise CardError("the value in block %d would overflow" % block)
        return card.runner.field.dialect.change_value(key, how, block, packed)

    return change_once(card, block, key, make_requests)


def change_once(
    card: "Card",
    block: int,
    key: "Key",
    make_requests: "Callable[[bytes], tuple[Request, ...]]",
    may_change_keys: "Callable[[bytes], bool] | None" = None,
) -> "Steps[None]":
    """Read a block, send the requests that are made from its contents, and never repeat the change.

    Reading first shows that the card is there and open, so that its absence is not taken for a
    change that may have happened. For a trailer, `may_change_keys` says from its contents whether
    the change may reach its keys, which cannot be read back.
    """
    field = card.runner.field
    before = yield from read_blocks(card, block, 1, key)
    requests = make_requests(before)
    field.forget()  # if anything goes wrong from here on, the sector has to be opened again
    for request in requests:
        # Only the last request changes the card. If its reply is lost, the exchange raises
        # OutcomeUnknown here, and that reaches the caller.
        is_refused = yield once(request) if request is requests[-1] else request
        if is_refused:
            break
    if not is_refused:
        if not may_change_keys:
            field.note_selected(card.uid, OpenSector(block, key))
        return
    # The module reports a failure. But a card that was pulled away may have made the change.
    denied = access_error(card, block, key)
    try:
        is_unchanged = before == (yield from read_blocks(card, block, 1, key))
    except CardwireError:
        is_unchanged = False
    if is_unchanged and not (may_change_keys and may_change_keys(before)):
        raise denied
    raise OutcomeUnknown("the card broke off while block %d was changing; check it" % block)
