"""MIFARE Classic cards: Mini, 1K, 2K and 4K.

`Classic` checks arguments and runs the steps below it, which the wallet and NDEF use too.
"""

from ._dialect import ONCE, OPTIONAL, trailer_of
from ._runtime import Generic, R, check_bytes, check_int, const, operation
from ._selection import check_stayed, field_of, persist, select, wrong_card
from .errors import AuthError, CardError, CardwireError, Unsupported

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._dialect import Card, Dialect
    from ._types import Bytes, Request, Result, Steps

    __all__ = ("Classic", "Key")

_BLOCK = const(16)
_SAK_CLASSIC = const(0x08)
_SAK_FAMILY = const(0x19)
_AUTHENTICATE_A = const(0x60)
_FACTORY_USER_BYTE = const(0x69)


class Key:
    """Key A or B of a sector: six bytes, or the number of a `slot` filled by `store_key`."""

    def __init__(
        self, secret: "Bytes | None" = None, kind: str = "A", *, slot: "int | None" = None
    ) -> None:
        if kind not in ("A", "B"):
            raise ValueError('kind must be "A" or "B"')
        if slot is not None and secret is not None:
            raise ValueError("give a key's secret or its slot, not both")
        self.secret = check_bytes("a key", secret, 6) if slot is None else None
        self.slot = slot if self.secret else check_int("slot", slot, 0, 31)
        self.kind = kind
        self.code = _AUTHENTICATE_A + (kind == "B")  # the card's command for it

    def __repr__(self) -> str:
        return "<Key %s>" % self.kind


class Classic(Generic[R]):
    """The blocks of a Classic card. `key` defaults to the factory's key A.

    Every method also takes `key=`, for that call alone. `blocks` is the card's size; it is 256
    on the ZLG600A-DCP, which does not tell a 1K from a 4K.
    """

    def __init__(self, card: "Card[R]", key: "Key | None" = None) -> None:
        dialect = field_of(card).dialect
        sak = card.sak or 0
        if not (card.kind.startswith("classic") or sak & _SAK_CLASSIC):
            raise wrong_card(card, "Classic")
        by_sak = {0x08: 64, 0x09: 20, 0x19: 128}.get(sak & _SAK_FAMILY, 256)
        self.blocks = {"mini": 20, "1k": 64, "2k": 128, "4k": 256}.get(card.kind[8:], by_sak)
        self.card = card
        self.runner: R = card.runner
        self.key = Key(b"\xff" * 6) if key is None else check_key(dialect, key)

    @operation
    def read(
        self, block: int, count: int = 1, *, key: "Key | None" = None, into: "Any" = None
    ) -> "Result[bytes]":
        """Return `count` blocks, across sectors if need be. A trailer's keys read as zeros.

        Given a buffer of just that size as `into`, fill it and return it.
        """
        check_int("count", count, 1, self.blocks - check_int("block", block, 0, self.blocks - 1))
        if into is not None:
            try:
                into[count * _BLOCK - 1] |= 0  # it must be writable, and then no longer
                is_fit = len(into) == count * _BLOCK
            except (TypeError, LookupError):
                is_fit = False
            if not is_fit:
                raise ValueError("into must be a bytearray of count * 16 bytes")
        return self.runner.run(read_blocks(self.card, block, count, self._choose(key), into))

    @operation
    def write(self, block: int, data: "Bytes", *, key: "Key | None" = None) -> "Result[None]":
        """Write one or more whole blocks. Block 0 and trailers are refused."""
        data = check_blocks(data, 15)
        self._check(block, len(data) // _BLOCK)
        return self.runner.run(write_blocks(self.card, block, data, self._choose(key)))

    @operation
    def get_value(self, block: int, *, key: "Key | None" = None) -> "Result[int]":
        """Return the number in a value block."""
        from .values import value_in

        return self._decode(self._check(block), key, value_in)

    @operation
    def set_value(self, block: int, value: int, *, key: "Key | None" = None) -> "Result[None]":
        """Make a block a value block that holds this signed 32-bit number."""
        from .values import encode_value

        return self.write(block, encode_value(value, self._check(block)), key=key)  # type: ignore

    @operation
    def increment(self, block: int, amount: int, *, key: "Key | None" = None) -> "Result[None]":
        """Add to a value block, at most once: a lost reply raises OutcomeUnknown."""
        return self._add(block, 1, amount, key)

    @operation
    def decrement(self, block: int, amount: int, *, key: "Key | None" = None) -> "Result[None]":
        """Subtract from a value block, at most once: a lost reply raises OutcomeUnknown."""
        return self._add(block, -1, amount, key)

    @operation
    def get_access(self, sector: int, *, key: "Key | None" = None) -> "Result[tuple[int, ...]]":
        """Return a sector's four access conditions."""
        from .access import access_in, trailer_block

        return self._decode(trailer_block(sector, self.blocks), key, access_in)

    @operation
    def write_trailer(
        self,
        sector: int,
        key_a: bytes,
        key_b: bytes,
        access: "Any" = (0, 0, 0, 1),
        *,
        user_byte: int = _FACTORY_USER_BYTE,
        permanent: bool = False,
        key: "Key | None" = None,
    ) -> "Result[None]":
        """Set a sector's keys and its access: four conditions, or three bytes.

        Access that could never be changed again needs `permanent=True`.
        """
        from .access import encode_trailer, trailer_block, trailer_steps

        trailer = encode_trailer(key_a, key_b, access, user_byte, permanent)
        block = trailer_block(sector, self.blocks)
        return self.runner.run(trailer_steps(self.card, block, trailer, self._choose(key)))

    def _choose(self, key: "Key | None") -> Key:
        return self.key if key is None else check_key(self.runner.field.dialect, key)

    def _check(self, block: int, count: int = 1) -> int:
        """Refuse blocks that are not there, or that ordinary data would ruin."""
        if not check_int("block", block, 0, self.blocks - 1):
            raise ValueError("block 0 holds the UID and the maker's data")
        if block + count > trailer_of(block):
            raise ValueError("block %d is a sector trailer; use write_trailer" % trailer_of(block))
        return block

    def _decode(self, block: int, key: "Key | None", decode: "Any") -> "Any":
        key = self._choose(key)

        def steps() -> "Steps[Any]":
            return decode(block, (yield from read_blocks(self.card, block, 1, key)))

        return self.runner.run(steps())

    def _add(self, block: int, sign: int, amount: int, key: "Key | None") -> "Any":
        from .values import add_steps

        steps = add_steps(self.card, self._check(block), sign, amount, self._choose(key))
        return self.runner.run(steps)


def check_key(dialect: "Dialect", key: Key) -> Key:
    """Return `key` if it is a Key, and this module has its slot."""
    if not isinstance(key, Key):
        raise ValueError("key must be a Key, such as Key(six_bytes)")
    if not key.secret:
        if not hasattr(dialect, "KEY_SLOTS"):
            raise Unsupported("this module stores no keys; the other four do")
        check_int("slot", key.slot, 0, dialect.KEY_SLOTS - 1)
    return key


def check_blocks(data: "Bytes", most: int) -> bytes:
    """Return a copy of `data` if it is one to `most` whole blocks."""
    data = check_bytes("data", data, _BLOCK, most * _BLOCK)
    if len(data) % _BLOCK:
        raise ValueError("data must be whole blocks of 16 bytes")
    return data


class OpenSector:
    """The session of an open sector."""

    def __init__(self, block: int, key: Key) -> None:
        self.trailer = trailer_of(block)
        self.key = key
        self.has_read = False  # ZLG's manuals allow a second authentication only after a read


def _is_open(card: "Card", block: int, key: Key) -> bool:
    field = card.runner.field
    sector = field.session
    return (
        field.selected == card.uid
        and isinstance(sector, OpenSector)
        and sector.trailer == trailer_of(block)
        and sector.key.secret == key.secret
        and sector.key.slot == key.slot
        and sector.key.kind == key.kind
    )


def _ask(
    card: "Card", block: int, key: Key, request: "Request", lapses: "int | None" = None
) -> "Steps[None]":
    """Open the sector as far as needed, and send a request or raise the reason why it fails."""
    field = card.runner.field
    dialect = field.dialect
    has_sessions = hasattr(dialect, "authenticate")
    is_open = _is_open(card, block, key)
    if not is_open:
        last = field.session
        if field.selected != card.uid or (
            has_sessions and last and not getattr(last, "has_read", 0)
        ):
            yield from select(card)
        field.forget()  # until the card is known to have accepted
        is_open = not (has_sessions and (yield dialect.authenticate(key, block, card.uid[-4:])))
        if is_open:
            field.open(card.uid, OpenSector(block, key))
    if is_open:
        check_stayed(field, lapses)
        field.session.has_read = bool(request[1])
        if not (yield request):
            return
    wrong_key = field.exchange.refusal(
        "key %s does not open block %d" % (key.kind, block), AuthError
    )
    denied = denial(card, block, key)
    yield from select(card)  # a card that has refused is silent
    if not has_sessions:
        # This module gives no reason. The right key can always read its trailer's access bits.
        is_open = not (yield dialect.read(key, trailer_of(block), 1))
        yield from select(card)
    raise denied if is_open else wrong_key


def denial(card: "Card", block: int, key: Key) -> CardwireError:
    """Return the error for the refusal of a command in an open sector."""
    what = "the card refused block %d; check what its access bits allow key %s" % (block, key.kind)
    return card.runner.field.exchange.refusal(what)


def _read_anew(card: "Card", block: int, key: Key, request: "Request") -> "Steps[Any]":
    """Return the data of a read that has failed, or that needs more than one plain request."""
    field = card.runner.field
    if field.exchange.request is request:
        field.lapse()
        field.forget()
    try:
        yield from persist(field, _ask, card, block, key, request)
        return field.exchange.reply()
    except (CardError, Unsupported) as error:
        if type(error) not in (CardError, Unsupported) or not request[0] & OPTIONAL:
            raise
    data = b""
    for at in range(block, block + request[1] // _BLOCK):
        data += yield from read_blocks(card, at, 1, key)
    field.dialect.most_read = 1  # one by one they can be read, so it is the firmware that cannot
    return data


def read_blocks(
    card: "Card", block: int, count: int, key: Key, into: "Any" = None, confirm: bool = True
) -> "Steps[Any]":
    """Return blocks. Unless it is to `confirm` that, they may on some modules be another card's."""
    field = card.runner.field
    dialect, exchange = field.dialect, field.exchange
    data = b""
    while count:
        span = trailer_of(block) + 1 - block
        if span > count:  # not min(), which allocates
            span = count
        if span > dialect.most_read:
            span = dialect.most_read
        request = dialect.read(key, block, span)
        if not request[0] & OPTIONAL and _is_open(card, block, key) and not (yield request):
            field.session.has_read = True
            part = exchange.reply()
        else:
            part = yield from _read_anew(card, block, key, request)
        if into:
            start = len(into) - count * _BLOCK
            into[start : start + span * _BLOCK] = part
        else:
            data += part
        block += span
        count -= span
    # A card that is awake ignores the first request.
    if (
        confirm
        and hasattr(dialect, "shows")
        and (
            ((yield dialect.FIND) and (yield dialect.FIND))
            or not dialect.shows(exchange.link.buffer, exchange.count - dialect.TAIL, card.uid)
        )
    ):
        field.lapse()
        yield from select(card)
    return into or data


def write_once(
    card: "Card",
    block: int,
    data: bytes,
    key: Key,
    lapses: "int | None" = None,
    confirm: bool = True,
) -> "Steps[None]":
    """Send one write, but not once the field has had more `lapses` than these."""
    dialect = card.runner.field.dialect
    if confirm and hasattr(dialect, "shows"):
        yield from select(card)  # its commands name no card, so make sure which is listening
    request = dialect.write(key, block, data)
    yield from _ask(card, block, key, (request[0] | ONCE,) + request[1:], lapses)


def write_blocks(card: "Card", block: int, data: bytes, key: Key) -> "Steps[None]":
    """Write blocks of one sector, which may be done twice once it is known to be the same card."""
    field = card.runner.field
    size = field.dialect.MOST_WRITTEN * _BLOCK
    for at in range(0, len(data), size):
        yield from persist(field, write_once, card, block + at // _BLOCK, data[at : at + size], key)
