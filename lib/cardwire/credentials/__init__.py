"""A site's credentials on DESFire and NTAG 424 DNA cards: their keys, and their wallet's file."""

from binascii import unhexlify

from .._aes import cmac, draw_entropy
from .._aes.channel import NDEF, NO_APPLICATION, Channel, status_error
from .._core import check_int, const
from .._core.selection import field_of
from ..errors import AuthError, CardError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from .._core.dialect import Card
    from .._core.types import Result, Steps, card_operation
    from ..wallet import Record

    __all__ = ("Site",)
else:
    from .._core import operation as card_operation

LAYOUT = const(1)  # also the version of each key on an issued card
AID = const(0xCA4D01)
HEADING = "cardwire-site 1"
ROLES = ("desk", "door", "desk", "wallet", "desk")  # whose secret gives each of a card's keys
DOOR_KEY = const(1)
WALLET_KEY = const(3)
WALLET_FILE = const(3)

_WRITE_EV1 = const(0x3D)
_WRITE = const(0x8D)
_READ = const(0xAD)
_READ_EV1 = const(0xBD)
_COMMIT = const(0xC7)
_RECORD = const(12)
_SIZE = const(24)
_SPAN = bytes((WALLET_FILE, 2, 0, 0, _SIZE, 0, 0))  # from byte 2: an NTAG 424 has a length before


def checksum_of(role: str, secret: bytes) -> bytes:
    """Return the two bytes that show up a secret which was miscopied, or is another role's."""
    return cmac(secret, role.encode())[:2]


def select_credential(channel: Channel) -> "Steps[int]":
    """Select the credential's application on either card. Return 0, or a refusal's status word."""
    status_word = yield from channel.enter(AID)
    return (
        (yield from channel.enter(NDEF))
        if status_word and status_word != NO_APPLICATION
        else status_word
    )


def authenticate_credential(channel: Channel, number: int, key: bytes) -> "Steps[bytes]":
    """Authenticate one of the credential's keys, and return the UID that this proves."""
    status_word = yield from select_credential(channel)
    if status_word:
        raise status_error("this card has no credential", status_word, AuthError)
    # Every DESFire has EV1 messaging, so no APDU is spent on asking for its generation.
    yield from channel.authenticate(number, key, channel.application == NDEF)
    return channel.card.uid


class Site:
    """Issues, verifies and resets a site's cards, as far as the text of its `secrets` allows.

    `roles` names the secrets that it holds, of "desk", "door" and "wallet".
    """

    def __init__(self, secrets: "str | bytes") -> None:
        self._secrets: dict[str, bytes] = {}
        draw_entropy()  # so that a board finds out at its start if it has no AES
        number = 0
        try:
            text = secrets if isinstance(secrets, str) else str(secrets, "utf-8")
            text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
            is_headed = False
            for line in text.split("\n"):
                number += 1
                words = line.split("#")[0].split()
                if words and is_headed:
                    role, secret = words[0], unhexlify(words[1])
                    if role in self._secrets or role not in ROLES or len(secret) != 16:
                        raise ValueError
                    if unhexlify("".join(words[2:])) != checksum_of(role, secret):
                        raise ValueError
                    self._secrets[role] = secret
                elif words:
                    is_headed = True
                    if words != HEADING.split():
                        raise ValueError
            number = 0
        except (ValueError, TypeError, IndexError):
            pass  # raised below, so that no traceback has a cause that quotes the text
        if number or not self._secrets:
            where = "line %d is wrong" % number if number else "none could be read"
            raise ValueError("a site's secrets are a UTF-8 text under %r: %s" % (HEADING, where))
        self.roles = tuple(sorted(self._secrets))

    @staticmethod
    def create() -> "Site":
        """Return a new site, from `os.urandom`. Do this on a PC, and keep its `export()`."""
        from ._issuing import new_secrets

        return Site(new_secrets())

    def export(self, *roles: str) -> str:
        """Return the text of these roles' secrets, or of all: for a door, `export("door")`."""
        from ._issuing import text_of

        return text_of({role: self._secret(role) for role in roles or self.roles})

    def key(self, card: "Card", number: int) -> bytes:
        """Return one of the five keys, 0 to 4, that this card has once it is issued."""
        secret = self._secret(ROLES[check_int("number", number, 0, 4)])
        if not hasattr(card, "uid"):
            field_of(card)  # which names the slip
        if card.random_uid:
            raise CardError("a card with a random UID cannot hold a credential")
        return cmac(secret, b"\1" + card.uid + b"cardwire" + bytes((LAYOUT, number)), unit=32)

    @card_operation
    def verify(self, card: "Card") -> "Result[bytes]":
        """Return the UID, once the card has proved that this site issued it; or raise AuthError."""
        channel, key = Channel(card), self.key(card, DOOR_KEY)
        return card.runner.run(
            channel.with_retries(lambda: authenticate_credential(channel, DOOR_KEY, key))
        )

    @card_operation
    def issue(self, card: "Card") -> "Result[bool]":
        """Give a factory card its keys, or finish doing so. Say whether anything was left to do."""
        from ._issuing import rekey

        return rekey(self, card, True)

    @card_operation
    def reset(self, card: "Card") -> "Result[bool]":
        """Wipe the wallet and restore the factory's keys. Say whether anything was left to do."""
        from ._issuing import rekey

        return rekey(self, card, False)

    def _secret(self, role: str) -> bytes:
        if role not in self._secrets:
            here = " and ".join(self.roles)
            raise ValueError("this takes the site's %r secret; it has only %s" % (role, here))
        return self._secrets[role]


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
        self, card: "Card", site: Site, unpack: "Callable[[list[bytes]], list[Record]]"
    ) -> None:
        self._unpack = unpack
        self._channel = Channel(card)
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
        yield from authenticate_credential(channel, WALLET_KEY, self._key)
        code = _READ if channel.application == NDEF else _READ_EV1
        return (yield from channel.command(code, _SPAN, size=_SIZE))
