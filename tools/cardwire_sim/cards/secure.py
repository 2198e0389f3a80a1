"""What DESFire and NTAG 424 DNA share: wrapped APDUs, authentication, keys and data files."""

import struct
from collections import OrderedDict

from ..prng import Prng
from ..refusal import NO_CARD, Refused, require
from .application import OK, UNKNOWN_INSTRUCTION, WRONG_LENGTH, WRONG_PARAMETERS, Apdu, Application
from .ciphers import Aes, Cipher, crc32, xor
from .cpu import CpuCard
from .messaging import CRC_SIZE, FULL, MAC, MODES, Ev2Session, Session, ev2_keys
from .statuses import (
    AUTHENTICATION_ERROR,
    BOUNDARY_ERROR,
    COMMAND_ABORTED,
    DONE,
    FILE_NOT_FOUND,
    ILLEGAL_COMMAND,
    INTEGRITY_ERROR,
    LENGTH_ERROR,
    MORE,
    NO_SUCH_KEY,
    PARAMETER_ERROR,
    PERMISSION_DENIED,
)
from .stored import (
    AES,
    CHANGE,
    KEY_SIZE,
    READ,
    READ_WRITE,
    WRITE,
    Directory,
    File,
    Key,
    StandardFile,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .stored import State

PICC = 0  # the card's own level, among its applications
PICC_NAMES = (b"", b"\x3f\x00", b"\xd2\x76\x00\x00\x85\x01\x00")  # for an ISO SELECT
RANDOM_ID = 0x02  # the bit of `configuration`
FILE_HEADER = 7  # number, offset, length
FILE_SETTINGS = 3  # mode, rights
BLOCK_OVERHEAD = 3  # an ISO 14443-4 block's first byte and its CRC

_WRAPPED, _ISO = 0x90, 0x00
_UNKNOWN_CLASS = b"\x6e\x00"
_ATQA, _RANDOM_ATQA = 0x0344, 0x0304
_CAPABILITIES = 6
_MAX_REPLY = 256


def status(code: int) -> bytes:
    """The status word for one of `statuses`."""
    return bytes([0x91, code])


def number(data: bytes) -> int:
    """Read a number, low byte first."""
    return int.from_bytes(data, "little")


def rotate(data: bytes) -> bytes:
    """Move the first byte to the end."""
    return data[1:] + data[:1]


class SecureCard(CpuCard):
    """A card with `applications`, of which one is `selected`, and a `session`.

    `uid` is what anticollision shows, and differs from `real_uid` under random ID.
    `random(count)` gives each RndB and TI. Without `iso_chaining`, an APDU or a reply that does
    not fit one of the card's frames is lost, as behind a module that cannot chain blocks.

    `COMMANDS` names the `do_` method for each code. It takes the APDU and returns the response,
    or raises `Refused` with a status.
    """

    COMMANDS = {
        0x51: "get_uid",
        0x5C: "configure",
        0x5F: "change_file_settings",
        0x60: "get_version",
        0x64: "get_key_version",
        0x71: "authenticate_first",
        0x77: "authenticate_again",
        0x8D: "write",
        0xAD: "read",
        0xC4: "change_key",
        0xF5: "get_file_settings",
    }
    frame_size: int
    # The three parts of GetVersion's answer, less the UID.
    hardware: bytes
    software: bytes
    production: bytes

    _random_prefix = b"\x08"

    def __init__(
        self,
        uid: bytes,
        ats: bytes,
        applications: "dict[int, Directory]",
        random: "Callable[[int], bytes] | None",
        random_id: bool,
        iso_chaining: bool,
    ) -> None:
        if len(uid) != 7:
            raise ValueError("this card's UID has 7 bytes")
        Aes(bytes(KEY_SIZE))  # where there is no AES, fail now and not in the middle of a tap
        self.real_uid = bytes(uid)
        self.applications = OrderedDict(applications)  # a DESFire lists them as they were made
        self.configuration = RANDOM_ID if random_id else 0
        self.iso_chaining = iso_chaining
        self._prng = Prng(number(crc32(self.real_uid)))
        self.random = random or self._prng.take
        self.selected = applications[PICC]
        super().__init__(uid, Application(self._answer), ats=ats)

    @property
    def random_id(self) -> bool:
        return bool(self.configuration & RANDOM_ID)

    def snapshot(self) -> "State":
        """All that outlasts a loss of power, as nested tuples that can be compared and hashed."""
        states = [(aid, directory.state()) for aid, directory in self.applications.items()]
        return self.configuration, tuple(states)

    def restore(self, snapshot: "State") -> None:
        """Return to a snapshot, with new key and file objects, and restart."""
        self.configuration, applications = snapshot
        self.applications = OrderedDict(
            [(aid, Directory.from_state(state)) for aid, state in applications]
        )
        self.lose_power()

    def lose_power(self) -> None:
        self.uid = self._random_prefix + self._prng.take(3) if self.random_id else self.real_uid
        self.atqa = _RANDOM_ATQA if self.random_id else _ATQA
        super().lose_power()

    def _end_session(self) -> None:
        super()._end_session()
        self._select(self.applications[PICC])

    def _select(self, directory: Directory) -> None:
        self._log_out()
        self.selected = directory

    def _log_out(self) -> None:
        """End the authentication, the transaction and any unfinished command."""
        self.session = Session()
        self._next_frame: Callable[[bytes], bytes] | None = None
        for file in self.selected.files.values():
            file.abort()

    def _answer(self, command: bytes) -> bytes:
        require(self.iso_chaining or self._fits_frame(len(command)), NO_CARD)
        try:
            response = self._run(command)
        except Refused as refusal:
            if isinstance(refusal.reason, str):  # the card has left
                raise
            response = status(refusal.reason)
        if response[-2:] not in (OK, status(DONE), status(MORE)):
            self._log_out()
        require(self.iso_chaining or self._fits_frame(len(response)), NO_CARD)
        return response

    def _fits_frame(self, size: int) -> bool:
        return size + BLOCK_OVERHEAD <= self.frame_size

    def _run(self, command: bytes) -> bytes:
        next_frame, self._next_frame = self._next_frame, None
        require(not next_frame or command[:2] == bytes([_WRAPPED, MORE]), COMMAND_ABORTED)
        if len(command) < 4:
            return WRONG_LENGTH
        apdu = Apdu(command)
        if apdu.cla == _ISO:
            return self._run_iso(apdu) if apdu.well_formed else WRONG_LENGTH
        if apdu.cla != _WRAPPED:
            return _UNKNOWN_CLASS
        if apdu.p1 or apdu.p2:
            return WRONG_PARAMETERS
        require(apdu.well_formed and apdu.le == 256, LENGTH_ERROR)
        self._check_frame(apdu)
        if next_frame:
            return next_frame(apdu.data)
        require(apdu.ins in self.COMMANDS, ILLEGAL_COMMAND)
        handler: Callable[[Apdu], bytes] = getattr(self, "do_" + self.COMMANDS[apdu.ins])
        return handler(apdu)

    def _run_iso(self, apdu: Apdu) -> bytes:
        """Answer a command of class 00."""
        return UNKNOWN_INSTRUCTION

    def _check_frame(self, apdu: Apdu) -> None:
        """Refuse a wrapped command that this model cannot take."""

    def _header(self, apdu: Apdu, size: int, mode: int = MAC) -> bytes:
        """Check a command that has only a header, and return that."""
        self._data(apdu, size, mode, 0)
        return apdu.data[:size]

    def _data(
        self, apdu: Apdu, header: int, mode: int, size: "int | None", trailer: int = 0
    ) -> bytes:
        """Check a command, and return the data that follows its header."""
        require(len(apdu.data) >= header, LENGTH_ERROR)
        head = bytes([apdu.ins]) + apdu.data[:header]
        return self.session.receive(head, apdu.data[header:], mode, size, trailer)

    def _reply(self, data: bytes = b"", mode: int = MAC) -> bytes:
        return self.session.send(data, mode) + status(DONE)

    def _reply_in_frames(self, frames: "list[bytes]") -> bytes:
        def fetch(data: bytes) -> bytes:
            require(not data, LENGTH_ERROR)
            return self._reply_in_frames(frames[1:])

        if len(frames) == 1:
            return frames[0] + status(DONE)
        self._next_frame = fetch
        return frames[0] + status(MORE)

    def _atomically(self, change: "Callable[[], object]") -> None:
        """Change the memory. A card that is pulled meanwhile has all of the change or none."""

        def write(count: "int | None") -> None:
            if count != 0:
                change()

        self.program(write)

    def _at_card_level(self) -> bool:
        return self.selected is self.applications[PICC]

    def _require_key(self, key_number: int) -> None:
        require(self.session.key_number == key_number, AUTHENTICATION_ERROR)

    def _key(self, key_number: int) -> Key:
        require(key_number < len(self.selected.keys), NO_SUCH_KEY)
        return self.selected.keys[key_number]

    def _file(self, apdu: Apdu) -> File:
        require(apdu.data, LENGTH_ERROR)
        require(not self._at_card_level(), PERMISSION_DENIED)
        require(apdu.data[0] in self.selected.files, FILE_NOT_FOUND)
        return self.selected.files[apdu.data[0]]

    def do_get_version(self, apdu: Apdu) -> bytes:
        self._header(apdu, 0)
        uid = bytes(len(self.real_uid)) if self.random_id else self.real_uid
        whole = self.session.send(self.hardware + self.software + uid + self.production, MAC)
        return self._reply_in_frames([whole[:7], whole[7:14], whole[14:]])

    def do_get_uid(self, apdu: Apdu) -> bytes:
        require(self.session.key_number is not None, AUTHENTICATION_ERROR)
        self._header(apdu, 0)
        return self._reply(self.real_uid, FULL)

    def _configure(self, apdu: Apdu, known_bits: int) -> bytes:
        """SetConfiguration's option 00. No bit can be cleared again."""
        self._require_key(0)
        require(apdu.data[:1] == b"\x00", PARAMETER_ERROR)
        bits = self._data(apdu, 1, FULL, 1)[0]
        require(not bits & ~known_bits, PARAMETER_ERROR)
        self._atomically(lambda: setattr(self, "configuration", self.configuration | bits))
        return self._reply()

    # Authentication

    def do_authenticate_first(self, apdu: Apdu) -> bytes:
        data = apdu.data
        require(len(data) >= 2 and len(data) == 2 + data[1] <= 2 + _CAPABILITIES, LENGTH_ERROR)
        self._log_out()
        cipher = Aes(self._usable_key(data[0], AES).value)

        def accept(a: bytes, b: bytes, iv: bytes) -> bytes:
            ti = self.random(4)
            enc_key, mac_key = ev2_keys(cipher, a, b)
            self.session = Ev2Session(data[0], enc_key, mac_key, ti)
            return cipher.encrypt(cipher.pad(ti + rotate(a) + bytes(_CAPABILITIES) + data[2:]))

        return self._challenge(data[0], cipher, accept)

    def do_authenticate_again(self, apdu: Apdu) -> bytes:
        require(len(apdu.data) == 1, LENGTH_ERROR)
        key_number, old = apdu.data[0], self.session
        if not isinstance(old, Ev2Session):
            raise Refused(PERMISSION_DENIED)
        cipher = Aes(self._usable_key(key_number, AES).value)

        def accept(a: bytes, b: bytes, iv: bytes) -> bytes:
            enc_key, mac_key = ev2_keys(cipher, a, b)
            self.session = Ev2Session(key_number, enc_key, mac_key, old.ti, old.counter)
            return cipher.encrypt(rotate(a))

        return self._challenge(key_number, cipher, accept)

    def _usable_key(self, key_number: int, kind: int) -> Key:
        key = self._key(key_number)
        require(key.kind == kind, AUTHENTICATION_ERROR)
        return key

    def _challenge(
        self,
        key_number: int,
        cipher: Cipher,
        accept: "Callable[[bytes, bytes, bytes], bytes]",
        chained: bool = False,
    ) -> bytes:
        """Send RndB. If the host returns it, `accept(RndA, RndB, IV)` gives the card's proof."""
        size = cipher.size
        b = self.random(size)
        challenge = cipher.encrypt(b)

        def check(answer: bytes) -> bytes:
            require(len(answer) == 2 * size, LENGTH_ERROR)
            clear = cipher.decrypt(answer, challenge if chained else b"")
            proved = clear[size:] == rotate(b)
            self._count_attempt(self._key(key_number), proved)
            require(proved, AUTHENTICATION_ERROR)
            return accept(clear[:size], b, answer[size:]) + status(DONE)

        self._next_frame = check
        return challenge + status(MORE)

    def _count_attempt(self, key: Key, proved: bool) -> None:
        """Note how an authentication ended."""

    # Keys

    def do_get_key_version(self, apdu: Apdu) -> bytes:
        return self._reply(bytes([self._key(self._header(apdu, 1)[0]).version]))

    def _change_key(self, apdu: Apdu, key_number: int, kind: int) -> bytes:
        old, directory = self._key(key_number), self.selected
        own = key_number == self.session.key_number
        trailer = 0 if own else CRC_SIZE
        data = self._data(apdu, 1, FULL, KEY_SIZE + (kind == AES) + trailer, trailer)
        value = data[:KEY_SIZE] if own else xor(data[:KEY_SIZE], old.value)
        require(own or data[-CRC_SIZE:] == crc32(value), INTEGRITY_ERROR)
        # A DES key's version is in the parity bits of its first half.
        version = (
            data[KEY_SIZE] if kind == AES else sum([(value[n] & 1) << 7 - n for n in range(8)])
        )

        def change() -> None:
            directory.keys[key_number] = Key(value, version, kind)
            directory.kind = kind

        self._atomically(change)
        if own:
            self._log_out()
        return self._reply()

    # Files

    def do_get_file_settings(self, apdu: Apdu) -> bytes:
        self._header(apdu, 1)
        return self._reply(self._file(apdu).settings())

    def do_change_file_settings(self, apdu: Apdu) -> bytes:
        file = self._file(apdu)
        mode = file.admit(self.session.key_number, (CHANGE,), FULL)
        settings = self._new_settings(apdu, mode)
        option, rights = struct.unpack("<BH", settings[:FILE_SETTINGS])
        self.selected.check_rights(rights)
        self._set_file(file, option, rights, settings[FILE_SETTINGS:])
        return self._reply(mode=mode)

    def _new_settings(self, apdu: Apdu, mode: int) -> bytes:
        return self._data(apdu, 1, mode, FILE_SETTINGS)

    def _set_file(self, file: File, mode: int, rights: int, sun: bytes) -> None:
        require(mode in MODES, PARAMETER_ERROR)

        def change() -> None:
            file.mode, file.rights = mode, rights
            if isinstance(file, StandardFile):
                file.sun = sun

        self._atomically(change)

    def _span(self, apdu: Apdu, right: int) -> "tuple[StandardFile, int, int, int]":
        """Admit a read or a write, and return its file, mode, offset and length."""
        require(len(apdu.data) >= FILE_HEADER, LENGTH_ERROR)
        file = self._file(apdu)
        if not isinstance(file, StandardFile):
            raise Refused(PERMISSION_DENIED)
        mode = file.admit(self.session.key_number, (right, READ_WRITE), file.mode)
        offset, length = number(apdu.data[1:4]), number(apdu.data[4:FILE_HEADER])
        require(offset + max(length, 1) <= len(file.data), BOUNDARY_ERROR)
        return file, mode, offset, length

    def _read(self, apdu: Apdu) -> bytes:
        file, mode, offset, length = self._span(apdu, READ)
        self._header(apdu, FILE_HEADER, mode)
        end = offset + length if length else len(file.data)
        return self.session.send(bytes(file.data[offset:end]), mode, open_ended=not length)

    def do_read(self, apdu: Apdu) -> bytes:
        reply = self._read(apdu)
        require(len(reply) <= _MAX_REPLY, LENGTH_ERROR)
        return reply + status(DONE)

    def do_write(self, apdu: Apdu) -> bytes:
        file, mode, offset, length = self._span(apdu, WRITE)
        require(length, LENGTH_ERROR)
        self._write(apdu, file, offset, self._data(apdu, FILE_HEADER, mode, length))
        return self._reply(mode=mode)

    def _write(self, apdu: Apdu, file: StandardFile, offset: int, data: bytes) -> None:
        self.store(file.data, offset, data)
