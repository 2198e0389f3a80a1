"""MIFARE Classic cards: Mini, 1K and 4K."""

from . import _load, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card, Reader
    from ._types import Result, Steps

_BLOCK = const(16)
_FIRST_BIG_SECTOR_BLOCK = const(128)
_SAK_CLASSIC = const(0x08)
_SAK_FAMILY = const(0x19)
_DCP_TYPE_CLASSIC = const(0x1A)


def _trailer(block: int) -> int:
    """Return the last block of this block's sector."""
    return block | (3 if block < _FIRST_BIG_SECTOR_BLOCK else 15)


class Key:
    """Key A or B of a sector: six bytes, or the number of a `slot` filled by `store_key`."""

    def __init__(self, secret: "Any" = None, kind: str = "A", *, slot: "int | None" = None) -> None:
        if not (
            isinstance(secret, bytes) and len(secret) == 6 and kind in ("A", "B") and slot is None
        ):
            secret = _load("_checks").key_secret(secret, kind, slot)
        self._secret: bytes | int = secret  # an int is a slot
        self.kind = kind

    def __repr__(self) -> str:
        return "<Key %s>" % self.kind


class Classic:
    """The blocks of a Classic card. `key` defaults to the factory's key A.

    Every method also takes `key=`, for that call alone. `blocks` is the card's size; it is 256
    on the ZLG600A-DCP, which does not tell a 1K from a 4K.
    """

    def __init__(self, card: "Card", key: "Key | None" = None) -> None:
        sak = card.sak
        if not (card._type == _DCP_TYPE_CLASSIC if sak is None else sak & _SAK_CLASSIC):
            raise _load("_refusals").wrong_card(card, "Classic")
        self.blocks = {0x08: 64, 0x09: 20, 0x19: 128}.get((sak or 0) & _SAK_FAMILY, 256)
        self.card = card
        self._reader: Reader = card._owner._reader
        # Commands that carry their own key name no card, and may reach any.
        self._unnamed = not self._reader._authenticate
        self._key = Key(b"\xff\xff\xff\xff\xff\xff")
        self._key = self._choose(key)

    if _TYPING:

        def write(self, block: int, data: bytes, *, key: Key | None = None) -> Result[None]:
            """Write one or more whole blocks. Block 0 and trailers are refused."""

        def get_value(self, block: int, *, key: Key | None = None) -> Result[int]:
            """Return the number in a value block."""

        def set_value(self, block: int, value: int, *, key: Key | None = None) -> Result[None]:
            """Make a block a value block that holds this signed 32-bit number."""

        def increment(self, block: int, amount: int, *, key: Key | None = None) -> Result[None]:
            """Add to a value block, at most once: a lost reply raises OutcomeUnknown."""

        def decrement(self, block: int, amount: int, *, key: Key | None = None) -> Result[None]:
            """Subtract from a value block, at most once: a lost reply raises OutcomeUnknown."""

        def get_access(self, sector: int, *, key: Key | None = None) -> Result[tuple[int, ...]]:
            """Return a sector's four access conditions."""

        def write_trailer(
            self,
            sector: int,
            key_a: bytes,
            key_b: bytes,
            access: Any = (0, 0, 0, 1),
            *,
            user_byte: int = 0x69,
            permanent: bool = False,
            key: Key | None = None,
        ) -> Result[None]:
            """Set a sector's keys and its access: four conditions, or three bytes.

            Access that could never be changed again needs `permanent=True`.
            """

    def __getattr__(self, name: str) -> "Any":
        """Find the methods for writing and for values, which load on first use."""
        return _load("_classic_writes").find(self, name)

    def read(
        self, block: int, count: int = 1, *, key: "Key | None" = None, into: "Any" = None
    ) -> "Result[bytes]":
        """Return `count` blocks, across sectors if need be. A trailer's keys read as zeros.

        Given a buffer of just that size as `into`, fill it and return it.
        """
        if not (
            isinstance(block, int)
            and isinstance(count, int)
            and 0 <= block < block + count <= self.blocks
            and (into is None or len(into) == count * _BLOCK)
        ):
            raise _load("_refusals").bad_read(self)
        return self.card._owner._run(self._read(block, count, self._choose(key), into))

    def _choose(self, key: "Key | None") -> Key:
        """Return the key for a call, once it is known to be one that this reader can use."""
        if key is None:
            return self._key
        if not isinstance(key, Key) or isinstance(key._secret, int):
            _load("_checks").usable_key(self._reader, key)
        return key

    def _read(self, block: int, count: int, key: Key, into: "Any" = None) -> "Steps[Any]":
        reader = self._reader
        data = b""
        while count:
            trailer = _trailer(block)
            span = count if block + count <= trailer else trailer + 1 - block
            request = reader._read(key, block, span)
            # `_open` knows this too, but asking it would allocate a generator for every read.
            is_open = reader._session is key and reader._sector == trailer
            if not (is_open and reader._selected == self.card.uid):
                is_open = yield from self._open(block, key)
            if not is_open or (yield request):
                yield from _load("_classic_faults").try_again(self, block, key, request)
            reader._has_read = True
            if into:
                start = len(into) - count * _BLOCK
                into[start : start + request[1]] = reader._reply()
            else:
                data += reader._reply()
            span = request[1] // _BLOCK  # as many as one frame could hold
            block += span
            count -= span
        # Make sure whose data that was. A card that is awake ignores the first request.
        if self._unnamed and (
            ((yield reader._FIND) and (yield reader._FIND)) or not reader._shows(self.card.uid)
        ):
            yield from self._select()
        return into or data

    def _open(self, block: int, key: Key) -> "Steps[bool]":
        """Select and authenticate as far as needed. Return False if the key was refused."""
        reader = self._reader
        uid = self.card.uid
        last = reader._session
        if reader._selected != uid:
            yield from self._select()
        elif isinstance(last, Key) and not self._unnamed:
            if (reader._sector, last._secret, last.kind) == (
                _trailer(block),
                key._secret,
                key.kind,
            ):
                return True
            # ZLG's manuals allow a second authentication only straight after a read.
            if not reader._has_read:
                yield from self._select()
        reader._selected = None  # until the card is known to have accepted
        if not self._unnamed and (yield reader._authenticate(key, block, uid[-4:])):
            return False
        reader._selected = uid
        reader._session = key
        reader._sector = _trailer(block)
        reader._has_read = False
        return True

    def _select(self) -> "Steps[None]":
        """Select this card again, or raise CardGone."""
        yield from self._reader._poll(None)
        if self._reader._selected != self.card.uid:
            yield from _load("_selection").single_out(self._reader, self.card)
