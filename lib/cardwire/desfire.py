"""MIFARE DESFire EV1, EV2 and EV3, and the NTAG 424 DNA, which has a part of their commands."""

from struct import pack, unpack_from

from ._aes import cmac
from ._aes.channel import FULL, MAC, NDEF, PLAIN, Channel, status_error
from ._aes.key_change import change_key
from ._core import Generic, R, check_bytes, check_int, const, generic, operation
from .errors import CardError

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._core.dialect import Card
    from ._core.types import Bytes, Result, Steps, T

    __all__ = ("Desfire", "FileSettings", "Ntag424", "Version", "diversify")

_CREDIT = const(0x0C)
_WRITE_EV1 = const(0x3D)
_GET_UID = const(0x51)
_CHANGE_FILE_SETTINGS = const(0x5F)
_GET_VERSION = const(0x60)
_GET_KEY_VERSION = const(0x64)
_LIST_APPLICATIONS = const(0x6A)
_GET_VALUE = const(0x6C)
_LIST_FILES = const(0x6F)
_WRITE = const(0x8D)
_ABORT = const(0xA7)
_READ = const(0xAD)
_READ_EV1 = const(0xBD)
_COMMIT = const(0xC7)
_CREATE_APPLICATION = const(0xCA)
_CREATE_BACKUP_FILE = const(0xCB)
_CREATE_VALUE_FILE = const(0xCC)
_CREATE_FILE = const(0xCD)
_DELETE_APPLICATION = const(0xDA)
_DEBIT = const(0xDC)
_DELETE_FILE = const(0xDF)
_GET_FILE_SETTINGS = const(0xF5)
_FORMAT = const(0xFC)

_MODES = ("plain", "mac", "plain", "full")  # by their codes
_KINDS = ("standard", "backup", "value")
# Which of a file's four rights allow what. Reading a value takes the same rights as a debit.
_MAY_READ = const(0xF0F0)
_MAY_WRITE = const(0x0FF0)
_MAY_DEBIT = const(0xFFF0)
_MAY_CREDIT = const(0x00F0)
_FREE = const(0xE)
_NOT_SHOWN = (0x919D, 0x91AE)
_AES_KEYS = const(0x80)
_LAST_KEY = const(13)
_MOST = const(0xFFFFFF)  # of an AID, a size or an offset
_MOST_VALUE = 0x7FFFFFFF
_ONE_FRAME = const(61)  # the longest reply that no module has to chain
_LONGEST = const(251)  # that every module carries
_LONGEST_EV1 = const(65)  # that a DESFire takes with command 3D
_WRITE_OVERHEAD = const(13)  # the APDU's six bytes, and file, offset and length
_CARD_ID = const(1)  # which a module may add to a command's frame
_MAC_SIZE = const(8)
_CRC_SIZE = const(4)

# By the hardware's type and major version.
_NAMES = {
    0x101: "DESFire EV1",
    0x112: "DESFire EV2",
    0x122: "DESFire EV2",
    0x133: "DESFire EV3",
    0x430: "NTAG 424 DNA",
    0x830: "DESFire Light",
}


def diversify(master: bytes, data: bytes) -> bytes:
    """Return a card's own key by NXP's AN10922. `data` is its UID and more, up to 31 bytes."""
    return cmac(_key(master), b"\1" + check_bytes("data", data, 1, 31), unit=32)


def _key(key: "bytes | None") -> bytes:
    return check_bytes("an AES key", key, 16)


def _three_bytes(name: str, number: int, low: int = 0) -> bytes:
    return check_int(name, number, low, _MOST).to_bytes(3, "little")


def _file(file: int) -> bytes:
    return bytes((check_int("file", file, 0, 31),))


def _mode(mode: "str | None") -> int:
    if mode not in _MODES:
        raise ValueError('mode must be "plain", "mac" or "full"')
    return _MODES.index(mode)


def _access(mode: str, rights: int) -> bytes:
    return pack("<BH", _mode(mode), check_int("rights", rights, 0, 0xFFFF))


class Version:
    """What a card says it is: `name` (or None), `size` in bytes, `uid`, and all of it as `data`."""

    def __init__(self, data: bytes) -> None:
        if len(data) < 28:
            raise CardError("this is no DESFire's or NTAG 424's version")
        self.name = _NAMES.get((data[1] & 0x0F) << 8 | data[3]) if data[0] == 4 else None
        self.size = 1 << (data[5] >> 1)
        self.uid = data[14:21]
        self.data = data

    def __repr__(self) -> str:
        return "<Version %s>" % self.name


class FileSettings:
    """A file's `kind`, `mode` and `rights`, and its `size` or, if it holds a value, `limits`."""

    size: "int | None" = None
    limits: "tuple[int, ...] | None" = None

    def __init__(self, data: bytes) -> None:
        if len(data) < (12 if data[:1] == b"\2" else 7):
            raise CardError("these are no file's settings")
        self.kind = _KINDS[data[0]] if data[0] < len(_KINDS) else "other"
        self.mode = _MODES[data[1] & FULL]
        self.rights = data[3] << 8 | data[2]
        if self.kind == "value":
            self.limits = unpack_from("<ii", data, 4)
        else:
            self.size = int.from_bytes(data[4:7], "little")

    def __repr__(self) -> str:
        return "<FileSettings %s %s %04X>" % (self.kind, self.mode, self.rights)


@generic
class _Tag(Generic[R]):
    """What both cards offer. A `mode` that is left out is asked of the card."""

    _application: "int | None" = None

    def __init__(
        self,
        card: "Card[R]",
        *,
        random: "Callable[[int], bytes] | None" = None,
        longest: int = _ONE_FRAME,
    ) -> None:
        self._channel = Channel(card, random, self._application)
        self._longest = check_int("longest", longest, _ONE_FRAME, _LONGEST)
        self.runner: R = card.runner
        cmac(bytes(16), b"")  # which says at once if there is no AES

    @operation
    def version(self) -> "Result[Version]":
        """Return the card's kind, size and UID."""
        return self._run_command(Version, _GET_VERSION)

    @operation
    def real_uid(self) -> "Result[bytes]":
        """Return the UID behind a random one. It takes an authentication, with any key."""
        return self._run_command(bytes, _GET_UID, b"", b"", FULL, 7)

    @operation
    def key_version(self, number: int) -> "Result[int]":
        """Return the version that a key was given."""
        header = bytes((check_int("number", number, 0, _LAST_KEY),))
        return self._run_command(ord, _GET_KEY_VERSION, header, b"", MAC, 1)

    @operation
    def change_key(
        self, number: int, new: bytes, old: "bytes | None" = None, version: int = 0
    ) -> "Result[None]":
        """Replace a key. The session's own needs no `old`, and its change ends the session."""
        check_int("number", number, 0, _LAST_KEY)
        check_int("version", version, 0, 255)
        return self.runner.run(
            self._change_key(number, _key(new), None if old is None else _key(old), version)
        )

    @operation
    def file_settings(self, file: int) -> "Result[FileSettings]":
        """Return a file's kind, mode, rights and size."""
        return self.runner.run(self._settings(_file(file)))

    @operation
    def change_file_settings(self, file: int, mode: str, rights: int) -> "Result[None]":
        """Set a file's mode and rights. On an NTAG 424 this also turns SUN off."""
        header, access, channel = _file(file), _access(mode, rights), self._channel

        def steps() -> "Steps[None]":
            how = PLAIN if channel.key_number is None else FULL
            # A DESFire may show settings to key 0 alone. Its other keys come here by their right.
            if channel.key_number == 0 or (how and channel.application == NDEF):
                how = PLAIN if (yield from self._settings(header)).rights & 15 == _FREE else FULL
            yield from channel.command(_CHANGE_FILE_SETTINGS, header, access, how)

        return self.runner.run(steps())

    @operation
    def read(
        self, file: int, length: int, offset: int = 0, mode: "str | None" = None
    ) -> "Result[bytes]":
        """Return bytes of a file. A `length` of 0 is all the rest: given a `mode`, unsplit."""
        check_int("length", length, 0, _MOST - check_int("offset", offset, 0, _MOST))

        def steps(header: bytes, how: int, size: int) -> "Steps[bytes]":
            return self._transfer(header, how, offset, length or max(0, size - offset), b"")

        return self._use_file(file, mode, _MAY_READ, steps)

    @operation
    def write(
        self, file: int, data: "Bytes", offset: int = 0, mode: "str | None" = None
    ) -> "Result[None]":
        """Write bytes to a file, in as many commands as it takes."""
        whole = check_bytes("data", data, 1, _MOST - check_int("offset", offset, 0, _MOST - 1))

        def steps(header: bytes, how: int, _: int) -> "Steps[None]":
            return self._transfer(header, how, offset, len(whole), whole)

        return self._use_file(file, mode, _MAY_WRITE, steps)

    def _authenticate(self, number: int, key: bytes, ev2: "bool | None") -> "Result[None]":
        check_int("number", number, 0, _LAST_KEY)
        return self.runner.run(self._channel.authenticate(number, _key(key), ev2))

    def _change_key(
        self, number: int, new: bytes, old: "bytes | None", version: int
    ) -> "Steps[None]":
        if old is None and self._channel.key_number not in (None, number):
            raise ValueError("give the old key, unless it is the one of this session")
        yield from change_key(self._channel, number, new, old or new, version)

    def _run_command(self, parse: "Callable[[bytes], T] | None", *command: "Any") -> "Result[T]":
        return self.runner.run(self._command(parse, *command))

    def _command(
        self,
        parse: "Callable[[bytes], T] | None",
        code: int,
        header: bytes = b"",
        data: bytes = b"",
        mode: int = MAC,
        size: "int | None" = None,
    ) -> "Steps[T]":
        """Send a command. With nothing to `parse` its reply, that must be empty."""
        reply = yield from self._channel.command(code, header, data, mode, size if parse else 0)
        return parse and parse(reply)  # type: ignore[return-value]

    def _settings(self, header: bytes) -> "Steps[FileSettings]":
        return self._command(FileSettings, _GET_FILE_SETTINGS, header)

    def _use_file(
        self,
        file: int,
        mode: "str | None",
        rights: int,
        use: "Callable[[bytes, int, int], Steps[T]]",
    ) -> "Result[T]":
        """Run `use(file's byte, mode's code, size or 0)`. `rights` masks those that allow it."""
        header, channel = _file(file), self._channel

        def steps(how: "int | None") -> "Steps[T]":
            size = 0
            if how is None:
                try:
                    settings = yield from self._settings(header)
                except CardError as error:
                    if error.status not in _NOT_SHOWN:
                        raise
                    raise status_error(
                        "the card hides this file's mode, so give mode=", error.status
                    )
                size = settings.size or 0
                keys = [settings.rights >> at & 15 for at in (4, 8, 12) if rights >> at & 1]
                is_free = _FREE in keys and channel.key_number not in keys
                how = PLAIN if is_free else _mode(settings.mode)
            if how and channel.key_number is None:
                raise CardError("this file or mode needs a key; authenticate first")
            return (yield from use(header, how, size))

        return self.runner.run(steps(None if mode is None else _mode(mode)))

    def _transfer(
        self, file: bytes, mode: int, offset: int, length: int, data: bytes
    ) -> "Steps[Any]":
        """Write `data`, or with none read, in pieces that each fit one APDU and its reply."""
        channel = self._channel
        is_ev1 = channel.application != NDEF and (channel.key_number is None or not channel.ev2)
        if is_ev1 and mode == FULL and not length:
            raise ValueError("an enciphered read in EV1 messaging needs its length")
        if data:
            code = _WRITE_EV1 if is_ev1 else _WRITE
            room = min(self._longest - _CARD_ID, _LONGEST_EV1 if is_ev1 else _LONGEST)
            room -= _WRITE_OVERHEAD + (_MAC_SIZE if mode else 0)
        else:
            code = _READ_EV1 if is_ev1 else _READ
            room = self._longest - 2 - _MAC_SIZE
        if mode == FULL:
            room = room // 16 * 16 - _CRC_SIZE
        result = b""
        for at in range(0, length or 1, room):
            size = min(room, length - at)
            header = file + _three_bytes("offset", offset + at) + _three_bytes("length", size)
            result += yield from channel.command(
                code, header, data[at : at + size], mode, 0 if data else size or None
            )
        return None if data else result


class Ntag424(_Tag[R]):
    """An NTAG 424 DNA: five keys, and files 1 to 3.

    `random(16)` replaces the host's challenge. `longest` is the length of APDU at which data is
    split: more than the default needs a module that chains ISO 14443-4 blocks.
    """

    _application = NDEF

    @operation
    def authenticate(self, number: int, key: bytes) -> "Result[None]":
        """Begin a session under a key, which is tried once."""
        return self._authenticate(number, key, True)


class Desfire(_Tag[R]):
    """A MIFARE DESFire EV1, EV2 or EV3, with AES keys. The keywords are those of `Ntag424`."""

    @operation
    def select(self, aid: int) -> "Result[None]":
        """Select an application, or with 0 the card itself. This ends any authentication."""
        return self.runner.run(self._channel.begin(check_int("aid", aid, 0, _MOST)))

    @operation
    def authenticate(self, number: int, key: bytes, ev2: "bool | None" = None) -> "Result[None]":
        """Begin a session under a key, which is tried once: in EV2 messaging, if the card can."""
        return self._authenticate(number, key, ev2)

    @operation
    def applications(self) -> "Result[list[int]]":
        """Return the AIDs on the card, which must itself be selected."""
        return self._run_command(
            lambda aids: [
                int.from_bytes(aids[at : at + 3], "little") for at in range(0, len(aids), 3)
            ],
            _LIST_APPLICATIONS,
        )

    @operation
    def create_application(self, aid: int, keys: int = 1, settings: int = 0x0F) -> "Result[None]":
        """Make an application with this many AES keys, all zeros."""
        count = _AES_KEYS | check_int("keys", keys, 1, _LAST_KEY + 1)
        header = _three_bytes("aid", aid, 1) + bytes(
            (check_int("settings", settings, 0, 255), count)
        )
        return self._run_command(None, _CREATE_APPLICATION, header)

    @operation
    def delete_application(self, aid: int) -> "Result[None]":
        """Delete an application, under the card's key or its own key 0."""
        header, channel = _three_bytes("aid", aid, 1), self._channel

        def steps() -> "Steps[None]":
            yield from channel.command(_DELETE_APPLICATION, header)
            if channel.application == aid:
                yield from channel.enter(0)

        return self.runner.run(steps())

    @operation
    def format(self) -> "Result[None]":
        """Delete every application and free its memory, under the card's key."""
        return self._run_command(None, _FORMAT)

    @operation
    def files(self) -> "Result[list[int]]":
        """Return the numbers of the selected application's files."""
        return self._run_command(list, _LIST_FILES)

    @operation
    def create_file(
        self, file: int, size: int, mode: str = "full", rights: int = 0, *, backup: bool = False
    ) -> "Result[None]":
        """Make a file of bytes. A `backup` file changes only at a commit, and cannot tear."""
        header = _file(file) + _access(mode, rights) + _three_bytes("size", size, 1)
        return self._run_command(None, _CREATE_BACKUP_FILE if backup else _CREATE_FILE, header)

    @operation
    def create_value_file(
        self,
        file: int,
        value: int = 0,
        mode: str = "full",
        rights: int = 0,
        *,
        lower: int = 0,
        upper: int = _MOST_VALUE,
    ) -> "Result[None]":
        """Make a file that holds a number between two limits."""
        check_int("upper", upper, check_int("lower", lower, ~_MOST_VALUE, _MOST_VALUE), _MOST_VALUE)
        figures = pack("<iiiB", lower, upper, check_int("value", value, lower, upper), 0)
        return self._run_command(
            None, _CREATE_VALUE_FILE, _file(file) + _access(mode, rights) + figures
        )

    @operation
    def delete_file(self, file: int) -> "Result[None]":
        """Delete a file. Only `format` frees its memory."""
        return self._run_command(None, _DELETE_FILE, _file(file))

    @operation
    def value(self, file: int, mode: "str | None" = None) -> "Result[int]":
        """Return a value file's number, as of the last commit."""
        return self._use_file(
            file,
            mode,
            _MAY_DEBIT,
            lambda header, how, _: self._command(
                lambda reply: unpack_from("<i", reply)[0], _GET_VALUE, header, b"", how, 4
            ),
        )

    @operation
    def credit(self, file: int, amount: int, mode: "str | None" = None) -> "Result[None]":
        """Add to a value, at the next commit."""
        return self._change_value(_CREDIT, _MAY_CREDIT, file, amount, mode)

    @operation
    def debit(self, file: int, amount: int, mode: "str | None" = None) -> "Result[None]":
        """Take from a value, at the next commit."""
        return self._change_value(_DEBIT, _MAY_DEBIT, file, amount, mode)

    @operation
    def commit(self) -> "Result[None]":
        """Make the changes to value and backup files last: all of them, or none."""
        return self._run_command(None, _COMMIT)

    @operation
    def abort(self) -> "Result[None]":
        """Drop the changes that wait for a commit."""
        return self._run_command(None, _ABORT)

    def _change_value(
        self, code: int, rights: int, file: int, amount: int, mode: "str | None"
    ) -> "Result[None]":
        data = pack("<i", check_int("amount", amount, 0, _MOST_VALUE))
        return self._use_file(
            file, mode, rights, lambda header, how, _: self._command(None, code, header, data, how)
        )
