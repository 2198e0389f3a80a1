"""MIFARE DESFire EV1, EV2 and EV3: applications, their files, and transactions."""

import struct

from ..refusal import Refused, require
from .application import NO_SUCH_FILE, OK, SELECT, UNKNOWN_INSTRUCTION, Apdu
from .ciphers import Aes, Des
from .messaging import FULL, MAC, MODES, PLAIN, Ev1Session
from .secure import FILE_HEADER, PICC, PICC_NAMES, RANDOM_ID, SecureCard, number, rotate, status
from .statuses import (
    AUTHENTICATION_ERROR,
    DUPLICATE,
    ILLEGAL_COMMAND,
    LENGTH_ERROR,
    MORE,
    NO_CHANGES,
    NO_SUCH_APPLICATION,
    OUT_OF_MEMORY,
    PARAMETER_ERROR,
    PERMISSION_DENIED,
    TOO_MANY_APPLICATIONS,
)
from .stored import (
    AES,
    DES,
    DES3K,
    FREE_CREATION,
    FREE_GET_VALUE,
    FREE_LISTING,
    KEY_SIZE,
    LIMITED_CREDIT,
    MASTER_CHANGEABLE,
    READ,
    READ_WRITE,
    SETTINGS_CHANGEABLE,
    WRITE,
    BackupFile,
    Directory,
    File,
    Key,
    StandardFile,
    ValueFile,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from .stored import State

_ATS = b"\x06\x75\x77\x81\x02\x80"
# By generation: the hardware's and the software's major and minor version.
_VERSIONS = {
    1: (b"\x01\x00", b"\x01\x04"),
    2: (b"\x12\x00", b"\x02\x01"),
    3: (b"\x33\x00", b"\x03\x00"),
}
# By size: its code in GetVersion, and the free bytes of a new EV1 and of a later card.
_SIZES = {2048: (0x16, 2272, 2560), 4096: (0x18, 4832, 5120), 8192: (0x1A, 7936, 8192)}
_BLOCK = 32  # memory is handed out in these
_MAX_APPLICATIONS_EV1, _MAX_KEYS, _MAX_FILES = 28, 14, 32

_FRAME_DATA = 59  # after a command's code or a reply's status
_ISO_CHAINED_WRITE = 0x8D
_SINCE_EV2 = (0x71, 0x77, 0xAD, _ISO_CHAINED_WRITE)
_NO_FORMAT = 0x01  # the bit of `configuration`
_KEY_KIND = 0xC0
_EACH_ITSELF, _FROZEN = 0xE, 0xF  # who changes keys
_ANY_RIGHT = (READ, WRITE, READ_WRITE)


def _whole_blocks(size: int) -> int:
    return size + -size % _BLOCK


class DesfireCard(SecureCard):
    """A DESFire of `generation` 1 to 3 as it leaves the factory, with `size` bytes.

    Its own key is DES and zeros, unless `picc_key` gives an AES key. Look at it with
    `applications`, by AID, and `free_memory`.
    """

    COMMANDS = dict(SecureCard.COMMANDS)
    COMMANDS.update(
        {
            0x0C: "credit",
            0x1A: "authenticate_des",
            0x1C: "limited_credit",
            0x3D: "write_in_frames",
            0x45: "get_key_settings",
            0x54: "change_key_settings",
            0x5A: "select",
            0x6A: "list_applications",
            0x6C: "get_value",
            0x6E: "get_free_memory",
            0x6F: "list_files",
            0xA7: "abort",
            0xAA: "authenticate_aes",
            0xBD: "read_in_frames",
            0xC7: "commit",
            0xCA: "create_application",
            0xCB: "create_backup_file",
            0xCC: "create_value_file",
            0xCD: "create_standard_file",
            0xDA: "delete_application",
            0xDC: "debit",
            0xDF: "delete_file",
            0xFC: "format",
        }
    )
    frame_size = 64
    production = b"\xba\x45\x19\xe3\x20\x49\x13"

    def __init__(
        self,
        uid: bytes = b"\x04\xde\x5f\x12\x63\x34\x80",
        generation: int = 3,
        *,
        size: int = 4096,
        picc_key: "bytes | None" = None,
        random: "Callable[[int], bytes] | None" = None,
        random_id: bool = False,
        iso_chaining: bool = True,
    ) -> None:
        if generation not in _VERSIONS:
            raise ValueError("a DESFire's generation is 1, 2 or 3")
        if size not in _SIZES:
            raise ValueError("a DESFire's size is 2048, 4096 or 8192")
        self.generation = generation
        size_code, ev1_capacity, capacity = _SIZES[size]
        self.hardware, self.software = [
            b"\x04\x01\x01" + version + bytes([size_code, 0x05])
            for version in _VERSIONS[generation]
        ]
        self.free_memory = self._capacity = ev1_capacity if generation == 1 else capacity
        if generation == 1:
            self._random_prefix = b"\x80"
        key = Key(kind=DES) if picc_key is None else Key(picc_key)
        applications = {PICC: Directory([key], kind=key.kind)}
        super().__init__(uid, _ATS, applications, random, random_id, iso_chaining)

    def add_application(self, aid: int, keys: "Sequence[bytes]", settings: int = 0x0F) -> Directory:
        """Give the card an application with these AES keys, without a command or any memory."""
        self.applications[aid] = Directory([Key(key) for key in keys], settings)
        return self.applications[aid]

    def snapshot(self) -> "State":
        return super().snapshot() + (self.free_memory,)

    def restore(self, snapshot: "State") -> None:
        super().restore(snapshot[:-1])
        self.free_memory = snapshot[-1]

    def _run_iso(self, apdu: Apdu) -> bytes:
        if apdu.ins != SELECT:
            return UNKNOWN_INSTRUCTION
        if apdu.data not in PICC_NAMES:
            return NO_SUCH_FILE
        self._select(self.applications[PICC])
        return OK

    def _check_frame(self, apdu: Apdu) -> None:
        require(self.generation > 1 or apdu.ins not in _SINCE_EV2, ILLEGAL_COMMAND)
        require(len(apdu.data) <= _FRAME_DATA or apdu.ins == _ISO_CHAINED_WRITE, LENGTH_ERROR)

    def _split(self, reply: bytes) -> bytes:
        starts = range(0, len(reply) or 1, _FRAME_DATA)
        return self._reply_in_frames([reply[at : at + _FRAME_DATA] for at in starts])

    def _require_master_unless(self, setting: int) -> None:
        if not self.selected.settings & setting:
            self._require_key(0)

    def _allocate(self, size: int, create: "Callable[[], object]") -> bytes:
        """Memory comes back only by formatting, not by deleting."""
        require(size <= self.free_memory, OUT_OF_MEMORY)

        def change() -> None:
            self.free_memory -= size
            create()

        self._atomically(change)
        return self._reply()

    # Authentication and keys

    def do_authenticate_aes(self, apdu: Apdu) -> bytes:
        return self._authenticate_ev1(apdu, AES)

    def do_authenticate_des(self, apdu: Apdu) -> bytes:
        return self._authenticate_ev1(apdu, DES)

    def _authenticate_ev1(self, apdu: Apdu, kind: int) -> bytes:
        require(len(apdu.data) == 1, LENGTH_ERROR)
        self._log_out()
        key_number = apdu.data[0]
        key = self._usable_key(key_number, kind).value
        algorithm = Aes if kind == AES else Des
        cipher = algorithm(key)

        def accept(a: bytes, b: bytes, iv: bytes) -> bytes:
            first, second = a[:4] + b[:4], a[-4:] + b[-4:]
            single_des = kind == DES and key[:8] == key[8:]
            session_key = first + (first if single_des else second)
            self.session = Ev1Session(key_number, algorithm(session_key))
            return cipher.encrypt(rotate(a), iv)

        return self._challenge(key_number, cipher, accept, chained=True)

    def do_change_key(self, apdu: Apdu) -> bytes:
        require(apdu.data, LENGTH_ERROR)
        key_number, kind = apdu.data[0], self.selected.kind
        if self._at_card_level():  # only the card's own key can become another kind
            key_number, kind = key_number & ~_KEY_KIND, key_number & _KEY_KIND
            require(kind in (DES, AES), PARAMETER_ERROR)
        self._key(key_number)
        self._require_key(self._changer_of(key_number))
        return self._change_key(apdu, key_number, kind)

    def _changer_of(self, key_number: int) -> int:
        changer = self.selected.settings >> 4
        if key_number == 0:
            require(self.selected.settings & MASTER_CHANGEABLE, PERMISSION_DENIED)
            return 0
        require(changer != _FROZEN, PERMISSION_DENIED)
        if changer == _EACH_ITSELF:
            return key_number
        return 0 if key_number == changer else changer

    def do_get_key_settings(self, apdu: Apdu) -> bytes:
        self._header(apdu, 0)
        self._require_master_unless(FREE_LISTING)
        directory = self.selected
        return self._reply(bytes([directory.settings, directory.kind | len(directory.keys)]))

    def do_change_key_settings(self, apdu: Apdu) -> bytes:
        require(self.selected.settings & SETTINGS_CHANGEABLE, PERMISSION_DENIED)
        self._require_key(0)
        settings = self._data(apdu, 0, FULL, 1)[0]
        self._atomically(lambda: setattr(self.selected, "settings", settings))
        return self._reply()

    # The card and its applications

    def do_configure(self, apdu: Apdu) -> bytes:
        require(self._at_card_level(), PERMISSION_DENIED)
        return self._configure(apdu, RANDOM_ID | _NO_FORMAT)

    def do_get_free_memory(self, apdu: Apdu) -> bytes:
        self._header(apdu, 0)
        return self._reply(self.free_memory.to_bytes(3, "little"))

    def do_format(self, apdu: Apdu) -> bytes:
        self._header(apdu, 0)
        require(self._at_card_level() and not self.configuration & _NO_FORMAT, PERMISSION_DENIED)
        self._require_key(0)

        def change() -> None:
            self.applications.clear()
            self.applications[PICC] = self.selected
            self.free_memory = self._capacity

        self._atomically(change)
        return self._reply()

    def do_select(self, apdu: Apdu) -> bytes:
        self._select(self.applications[PICC])
        aid = number(self._header(apdu, 3))
        require(aid in self.applications, NO_SUCH_APPLICATION)
        self._select(self.applications[aid])
        return self._reply()

    def do_list_applications(self, apdu: Apdu) -> bytes:
        self._header(apdu, 0)
        require(self._at_card_level(), PERMISSION_DENIED)
        self._require_master_unless(FREE_LISTING)
        aids = [aid.to_bytes(3, "little") for aid in self.applications if aid != PICC]
        return self._split(self.session.send(b"".join(aids), MAC))

    def do_create_application(self, apdu: Apdu) -> bytes:
        header = self._header(apdu, 5)
        require(self._at_card_level(), PERMISSION_DENIED)
        self._require_master_unless(FREE_CREATION)
        aid, kind, count = number(header[:3]), header[4] & _KEY_KIND, header[4] & ~_KEY_KIND
        require(aid != PICC and kind in (DES, DES3K, AES) and count <= _MAX_KEYS, PARAMETER_ERROR)
        require(aid not in self.applications, DUPLICATE)
        room = self.generation > 1 or len(self.applications) <= _MAX_APPLICATIONS_EV1
        require(room, TOO_MANY_APPLICATIONS)
        directory = Directory([Key(kind=kind) for _ in range(count)], header[3], kind)
        size = _BLOCK + _whole_blocks(count * KEY_SIZE)
        return self._allocate(size, lambda: self.applications.update({aid: directory}))

    def do_delete_application(self, apdu: Apdu) -> bytes:
        aid = number(self._header(apdu, 3))
        require(aid != PICC, PARAMETER_ERROR)
        require(aid in self.applications, NO_SUCH_APPLICATION)
        # Never free: it takes the card's key, or the application's own where creation is free.
        picc = self.applications[PICC]
        itself = self.selected is self.applications[aid]
        allowed = self.selected is picc or (itself and picc.settings & FREE_CREATION)
        require(allowed, AUTHENTICATION_ERROR)
        self._require_key(0)
        self._atomically(lambda: self.applications.pop(aid))
        reply = self._reply()
        if itself:
            self._select(picc)
        return reply

    # Files

    def do_list_files(self, apdu: Apdu) -> bytes:
        self._header(apdu, 0)
        require(not self._at_card_level(), PERMISSION_DENIED)
        self._require_master_unless(FREE_LISTING)
        return self._reply(bytes(sorted(self.selected.files)))

    def do_get_file_settings(self, apdu: Apdu) -> bytes:
        self._require_master_unless(FREE_LISTING)
        return super().do_get_file_settings(apdu)

    def do_create_standard_file(self, apdu: Apdu) -> bytes:
        return self._create_data_file(apdu, StandardFile, copies=1)

    def do_create_backup_file(self, apdu: Apdu) -> bytes:
        return self._create_data_file(apdu, BackupFile, copies=2)

    def _create_data_file(self, apdu: Apdu, kind: "type[StandardFile]", copies: int) -> bytes:
        file_number, mode, rights, rest = self._new_file(apdu, 3)
        size = number(rest)
        require(size, PARAMETER_ERROR)
        return self._allocate(
            copies * _whole_blocks(size),
            lambda: self.selected.files.update({file_number: kind(mode, rights, bytes(size))}),
        )

    def do_create_value_file(self, apdu: Apdu) -> bytes:
        file_number, mode, rights, rest = self._new_file(apdu, 13)
        lower, upper, value, options = struct.unpack("<iiiB", rest)
        require(lower <= value <= upper, PARAMETER_ERROR)
        require(not options & ~(LIMITED_CREDIT | FREE_GET_VALUE), PARAMETER_ERROR)
        file: File = ValueFile(mode, rights, value, lower, upper, options)
        return self._allocate(_BLOCK, lambda: self.selected.files.update({file_number: file}))

    def _new_file(self, apdu: Apdu, rest: int) -> "tuple[int, int, int, bytes]":
        """Admit a creation, and return the file's number, mode, rights and `rest` more bytes."""
        header = self._header(apdu, 4 + rest)
        require(not self._at_card_level(), PERMISSION_DENIED)
        self._require_master_unless(FREE_CREATION)
        file_number, mode, rights = struct.unpack("<BBH", header[:4])
        require(file_number < _MAX_FILES and mode in MODES, PARAMETER_ERROR)
        self.selected.check_rights(rights)
        require(file_number not in self.selected.files, DUPLICATE)
        return file_number, mode, rights, header[4:]

    def do_delete_file(self, apdu: Apdu) -> bytes:
        file_number = self._header(apdu, 1)[0]
        self._require_master_unless(FREE_CREATION)
        self._file(apdu)
        self._atomically(lambda: self.selected.files.pop(file_number))
        return self._reply()

    def do_read_in_frames(self, apdu: Apdu) -> bytes:
        return self._split(self._read(apdu))

    def do_write_in_frames(self, apdu: Apdu) -> bytes:
        _, mode, _, length = self._span(apdu, WRITE)
        if len(apdu.data) >= FILE_HEADER + self.session.body_size(mode, length):
            return self.do_write(apdu)

        def gather(data: bytes) -> bytes:
            require(data, LENGTH_ERROR)
            apdu.data += data
            return self.do_write_in_frames(apdu)

        self._next_frame = gather
        return status(MORE)

    def _write(self, apdu: Apdu, file: StandardFile, offset: int, data: bytes) -> None:
        if isinstance(file, BackupFile):
            file.stage(offset, data)
        else:
            super()._write(apdu, file, offset, data)

    # Values and transactions

    def _value_file(self, apdu: Apdu) -> ValueFile:
        file = self._file(apdu)
        if not isinstance(file, ValueFile):
            raise Refused(PERMISSION_DENIED)
        return file

    def do_get_value(self, apdu: Apdu) -> bytes:
        file = self._value_file(apdu)
        try:
            mode = file.admit(self.session.key_number, _ANY_RIGHT, file.mode)
        except Refused:
            if not file.options & FREE_GET_VALUE:
                raise
            mode = PLAIN
        self._header(apdu, 1, mode)
        return self._reply(struct.pack("<i", file.value), mode)

    def do_credit(self, apdu: Apdu) -> bytes:
        return self._change_value(apdu, (READ_WRITE,), ValueFile.credit)

    def do_debit(self, apdu: Apdu) -> bytes:
        return self._change_value(apdu, _ANY_RIGHT, ValueFile.debit)

    def do_limited_credit(self, apdu: Apdu) -> bytes:
        return self._change_value(apdu, (WRITE, READ_WRITE), ValueFile.refund)

    def _change_value(
        self, apdu: Apdu, rights: "tuple[int, ...]", change: "Callable[[ValueFile, int], None]"
    ) -> bytes:
        file = self._value_file(apdu)
        mode = file.admit(self.session.key_number, rights, file.mode)
        change(file, struct.unpack("<i", self._data(apdu, 1, mode, 4))[0])
        return self._reply(mode=mode)

    def do_commit(self, apdu: Apdu) -> bytes:
        # Since EV2 an option may follow. All but 00 ask for a transaction MAC, which is not here.
        has_option = self.generation > 1 and len(apdu.data) > self.session.body_size(MAC, 0)
        require(not any(self._header(apdu, int(has_option))), PARAMETER_ERROR)
        files = self._changed_files()

        def change() -> None:
            for file in files:
                file.commit()

        self._atomically(change)
        return self._reply()

    def do_abort(self, apdu: Apdu) -> bytes:
        self._header(apdu, 0)
        for file in self._changed_files():
            file.abort()
        return self._reply()

    def _changed_files(self) -> "list[File]":
        require(not self._at_card_level(), PERMISSION_DENIED)
        files = [file for file in self.selected.files.values() if file.changed]
        require(files, NO_CHANGES)
        return files
