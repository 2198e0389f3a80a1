"""The file in which a wallet keeps its records on a DESFire or an NTAG 424 DNA."""

from .._aes.channel import NDEF, Channel
from .._core import const
from . import WALLET_FILE, WALLET_KEY

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from .._core.dialect import Card
    from .._core.types import Steps
    from ..wallet import Record
    from . import Site

_WRITE_EV1 = const(0x3D)
_WRITE = const(0x8D)
_READ = const(0xAD)
_READ_EV1 = const(0xBD)
_COMMIT = const(0xC7)
_RECORD = const(12)
_SIZE = const(24)
_SPAN = bytes((WALLET_FILE, 2, 0, 0, _SIZE, 0, 0))  # from byte 2: an NTAG 424 has a length before


def write_wallet(channel: Channel, data: bytes) -> "Steps[None]":
    """Replace the records, with zeros behind these."""
    is_ntag = channel.application == NDEF
    code = _WRITE if is_ntag else _WRITE_EV1
    yield from channel.command(code, _SPAN, data + bytes(_SIZE - len(data)))
    if not is_ntag:
        yield from channel.command(_COMMIT)


class WalletFile:
    """Where a wallet keeps its last two records on an issued card. `unpack` makes them Records.

    Both are written at once, and the card takes all of that or none. The write belongs to the
    session of the read before it, so the card itself refuses it after an absence, or as a replay.
    """

    place = 255  # which no sector is

    def __init__(
        self, card: "Card", site: "Site", unpack: "Callable[[list[bytes]], list[Record]]"
    ) -> None:
        self._unpack = unpack
        self._channel = Channel(card)
        self._site = site
        self._key = site.key(card, WALLET_KEY)
        self.uid = card.uid

    def read(self) -> "Steps[tuple[list[Record], bool]]":
        """Return the records, newest first, and whether a wallet may be issued here."""
        data = yield from self._channel.with_retries(self._read)
        self._newest = data[:_RECORD]
        bodies = [body for body in (self._newest, data[_RECORD:]) if any(body)]
        return self._unpack(bodies), not bodies

    def write(self, record: "Record") -> "Steps[bool]":
        """Write the record that follows those just read, once. The card's MAC confirms it."""
        yield from write_wallet(self._channel, record.pack() + self._newest)
        return True

    def _read(self) -> "Steps[bytes]":
        channel = self._channel
        yield from self._site.prove_key(channel, WALLET_KEY, self._key)
        code = _READ if channel.application == NDEF else _READ_EV1
        return (yield from channel.command(code, _SPAN, size=_SIZE))
