"""The desk's work: making a site's secrets, and taking a card from the factory's keys and back.

Each key changes all at once, together with its version. So after a cut the versions tell where to
go on, and no key has to be guessed. Key 0 is the site's whenever any other is: nobody else can
then touch a card that is half done.
"""

import os
from binascii import hexlify

from .._aes import ZEROS
from .._aes.channel import FULL, NDEF, NO_APPLICATION, Channel, status_error
from .._core import const
from ..errors import AuthError, CardError
from . import (
    AID,
    DOOR_KEY,
    HEADING,
    LAYOUT,
    ROLES,
    WALLET_FILE,
    WALLET_KEY,
    checksum_of,
    select_credential,
    write_wallet,
)

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.dialect import Card
    from .._core.types import Result, Steps
    from . import Site

_GET_KEY_SETTINGS = const(0x45)
_CHANGE_FILE_SETTINGS = const(0x5F)
_GET_KEY_VERSION = const(0x64)
_LIST_FILES = const(0x6F)
_CREATE_APPLICATION = const(0xCA)
_CREATE_BACKUP_FILE = const(0xCB)
_GET_FILE_SETTINGS = const(0xF5)

# Five AES keys. Only key 0 changes them, or makes and deletes files, and that cannot be changed.
_KEY_SETTINGS = b"\x03\x85"
_ACCESS = b"\x01\x30\xf0"  # MAC mode; key 3 reads and writes, and key 0 writes and changes this
_FACTORY_ACCESS = b"\x03\x30\x23"  # of an NTAG 424's file 3
_OTHER_KIND = "this is no DESFire or NTAG 424 DNA"
_ISO_ERROR = const(6)  # the first digit of its status word
_BACKUP = b"\x01"
_FILE_SIZE = b"\x20\0\0"
_ORDER = (2, 4, WALLET_KEY, DOOR_KEY)  # so a card that opens a door is complete


def new_secrets() -> str:
    """Return the text of a new site's secrets."""
    return text_of({role: os.urandom(16) for role in ROLES})


def text_of(secrets: "dict[str, bytes]") -> str:
    """Return the text that `Site` reads."""
    lines = [HEADING]
    for role, secret in sorted(secrets.items()):
        digits = hexlify(secret).decode(), hexlify(checksum_of(role, secret)).decode()
        lines.append("%s %s %s" % ((role,) + digits))
    return "\n".join(lines) + "\n"


def rekey(site: "Site", card: "Card", is_issue: bool) -> "Result[bool]":
    """Issue or reset a card."""
    channel = Channel(card)
    keys = [site.key(card, number) for number in range(len(ROLES))]
    return card.runner.run(_Desk(channel, keys).run(is_issue))


def _expect(found: object, wanted: object) -> None:
    if found != wanted:
        raise CardError("this card's keys or settings are not the factory's")


class _Desk:
    """The work on one card, whose five `keys` these are."""

    def __init__(self, channel: Channel, keys: "list[bytes]") -> None:
        self._channel = channel
        self._keys = keys
        self._has_changed = False

    def run(self, is_issue: bool) -> "Steps[bool]":
        """Do what is left to do, and say whether there was any."""
        yield from self._channel.with_retries(self._issue if is_issue else self._reset)
        return self._has_changed

    def _issue(self) -> "Steps[None]":
        channel = self._channel
        status_word = yield from select_credential(channel)
        if status_word == NO_APPLICATION:
            yield from channel.command(
                _CREATE_APPLICATION, AID.to_bytes(3, "little") + _KEY_SETTINGS
            )
            status_word = yield from channel.enter(AID)
        if not (yield from self._open(status_word)):
            yield from self._take_over()
        for number in _ORDER:
            if not (yield from self._version(number)):
                if number == WALLET_KEY:  # or a balance written under the factory's key would count
                    yield from self._wipe()
                yield from self._change(number, True)

    def _reset(self) -> "Steps[None]":
        channel = self._channel
        status_word = yield from select_credential(channel)
        if status_word == NO_APPLICATION or not (yield from self._open(status_word)):
            return
        for number in reversed(_ORDER):
            if (yield from self._version(number)):
                yield from self._change(number, False)
        yield from self._wipe()
        if channel.application == NDEF:
            yield from self._set_access(_FACTORY_ACCESS)
        yield from self._change(0, False)

    def _open(self, status_word: int) -> "Steps[bool]":
        """Authenticate key 0, after a select with this result. Say whether it is the site's."""
        if status_word:
            raise status_error(_OTHER_KIND, status_word)
        is_issued = bool((yield from self._version(0)))
        yield from self._authenticate(is_issued)
        for number in () if is_issued else _ORDER:
            _expect((yield from self._version(number)), 0)
        return is_issued

    def _take_over(self) -> "Steps[None]":
        """Change key 0, unless someone has prepared the card so as to keep a hold on it."""
        channel, file = self._channel, bytes((WALLET_FILE,))
        if channel.application == NDEF:
            yield from self._set_access(_FACTORY_ACCESS)  # which shows that key 0 still may
        else:
            _expect((yield from channel.command(_GET_KEY_SETTINGS, size=None)), _KEY_SETTINGS)
            if file not in (yield from channel.command(_LIST_FILES, size=None)):
                yield from channel.command(_CREATE_BACKUP_FILE, file + _ACCESS + _FILE_SIZE)
            settings = yield from channel.command(_GET_FILE_SETTINGS, file, size=None)
            _expect(settings, _BACKUP + _ACCESS + _FILE_SIZE)
        yield from self._change(0, True)

    def _version(self, number: int) -> "Steps[int]":
        try:
            (version,) = yield from self._channel.command(
                _GET_KEY_VERSION, bytes((number,)), size=1
            )
        except CardError as error:
            if error.status and error.status >> 12 == _ISO_ERROR:  # as any Type 4 tag gives
                raise status_error(_OTHER_KIND, error.status)
            raise
        if version > LAYOUT:
            raise AuthError("key %d is another system's, or of a newer layout" % number)
        return version

    def _authenticate(self, is_issued: bool) -> "Steps[None]":
        channel = self._channel
        key = self._keys[0] if is_issued else ZEROS
        return channel.authenticate(0, key, channel.application == NDEF)

    def _change(self, number: int, is_issue: bool) -> "Steps[None]":
        key = self._keys[number]
        new, old = (key, ZEROS) if is_issue else (ZEROS, key)
        self._has_changed = True
        yield from self._channel.change_key(number, new, old, LAYOUT * is_issue)
        if not number:  # that reply has no MAC, so only this proves the change
            yield from self._authenticate(is_issue)

    def _set_access(self, access: bytes) -> "Steps[bytes]":
        return self._channel.command(_CHANGE_FILE_SETTINGS, bytes((WALLET_FILE,)), access, FULL)

    def _wipe(self) -> "Steps[None]":
        channel = self._channel
        if channel.application == NDEF:
            yield from self._set_access(_ACCESS)
        yield from write_wallet(channel, b"")
