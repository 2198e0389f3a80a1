"""NTAG 424 DNA: one application, with five keys that failures wear out and three files."""

from ..refusal import Refused, require
from .application import (
    NO_SUCH_FILE,
    NOT_ALLOWED,
    OK,
    READ_BINARY,
    SELECT,
    UNKNOWN_INSTRUCTION,
    Apdu,
    read_binary,
)
from .messaging import FULL, PLAIN
from .secure import (
    BLOCK_OVERHEAD,
    FILE_HEADER,
    FILE_SETTINGS,
    PICC,
    PICC_NAMES,
    RANDOM_ID,
    SecureCard,
    number,
)
from .statuses import AUTHENTICATION_DELAY, LENGTH_ERROR, PARAMETER_ERROR, PERMISSION_DENIED
from .stored import AES, READ, READ_WRITE, SUN_ENABLED, WRITE, Directory, File, Key, StandardFile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ATS = b"\x06\x77\x77\x71\x02\x80"
_NDEF = 1  # its place in `applications`
_NDEF_NAME = b"\xd2\x76\x00\x00\x85\x01\x01"
_NDEF_DIRECTORY = b"\xe1\x10"
_FILE_IDS = {b"\xe1\x03": 1, b"\xe1\x04": 2, b"\xe1\x05": 3}
_CAPABILITY_CONTAINER = "001720010000ff0406e104010000000506e10500808283"
_NOT_AUTHORISED = b"\x69\x82"
_APDU_HEADER = 5  # CLA, INS, P1, P2, Lc
_APDU_OVERHEAD = _APDU_HEADER + 1  # and Le

_MESSAGING_OPTION = b"\x04"  # of SetConfiguration
_NO_CHAINED_WRITES = 0x04  # its only bit, which `configuration` keeps beside those of option 00

_DELAY_FROM, _MOST_IN_A_ROW = 50, 255
_WORN_OUT, _FORGIVEN = 1000, 10


class Ntag424Card(SecureCard):
    """An NTAG 424 DNA as it leaves the factory. Look at it with `keys` and `files`."""

    frame_size = 128
    hardware = b"\x04\x04\x02\x30\x00\x11\x05"
    software = b"\x04\x04\x02\x01\x02\x11\x05"
    production = b"\xcf\x39\xd4\x49\x80\x34\x20"

    def __init__(
        self,
        uid: bytes = b"\x04\x42\x4d\x1a\x2f\x70\x80",
        *,
        random: "Callable[[int], bytes] | None" = None,
        random_id: bool = False,
        iso_chaining: bool = True,
    ) -> None:
        ndef = Directory([Key() for _ in range(5)])
        ndef.files = {
            1: StandardFile(PLAIN, 0xE000, bytes.fromhex(_CAPABILITY_CONTAINER) + bytes(9)),
            2: StandardFile(PLAIN, 0xEEE0, bytes(256)),
            3: StandardFile(FULL, 0x2330, b"\x00\x7e" + bytes(126)),
        }
        applications = {PICC: Directory([]), _NDEF: ndef}
        super().__init__(uid, _ATS, applications, random, random_id, iso_chaining)

    @property
    def keys(self) -> "list[Key]":
        return self.applications[_NDEF].keys

    @property
    def files(self) -> "dict[int, File]":
        return self.applications[_NDEF].files

    @property
    def chains_writes(self) -> bool:
        """Whether a write in MAC or full mode may take several frames."""
        return not self.configuration & _NO_CHAINED_WRITES

    def lose_power(self) -> None:
        self._delays_spent = 0
        super().lose_power()

    def _select(self, directory: Directory) -> None:
        super()._select(directory)
        self._iso_file: File | None = None

    def _run_iso(self, apdu: Apdu) -> bytes:
        if apdu.ins == READ_BINARY:
            return self._read_binary(apdu)
        if apdu.ins != SELECT:
            return UNKNOWN_INSTRUCTION
        if apdu.data in PICC_NAMES:
            self._select(self.applications[PICC])
        elif apdu.data in (_NDEF_DIRECTORY, _NDEF_NAME):
            self._select(self.applications[_NDEF])
        elif _FILE_IDS.get(apdu.data) in self.selected.files:
            self._log_out()
            self._iso_file = self.files[_FILE_IDS[apdu.data]]
        else:
            return NO_SUCH_FILE
        return OK

    def _read_binary(self, apdu: Apdu) -> bytes:
        file = self._iso_file
        if not isinstance(file, StandardFile) or self.session.key_number is not None:
            return NOT_ALLOWED
        try:
            file.admit(None, (READ, READ_WRITE), PLAIN)
        except Refused:
            return _NOT_AUTHORISED
        return read_binary(bytes(file.data), apdu.p1 << 8 | apdu.p2, apdu.le)

    def _usable_key(self, key_number: int, kind: int) -> Key:
        key = super()._usable_key(key_number, kind)
        require(key.failures < _WORN_OUT, PERMISSION_DENIED)
        if key.in_a_row >= _DELAY_FROM:
            # Asking spends the delay, and waiting does not. Its length, 2 to 5, is an estimate.
            self._delays_spent += 1
            delays = 2 + (key.in_a_row - _DELAY_FROM) // 64
            require(self._delays_spent > delays, AUTHENTICATION_DELAY)
            self._delays_spent = 0
        return key

    def _count_attempt(self, key: Key, proved: bool) -> None:
        key.failures = max(key.failures - _FORGIVEN, 0) if proved else key.failures + 1
        key.in_a_row = 0 if proved else min(key.in_a_row + 1, _MOST_IN_A_ROW)

    def do_configure(self, apdu: Apdu) -> bytes:
        if apdu.data[:1] != _MESSAGING_OPTION:
            return self._configure(apdu, RANDOM_ID)
        self._require_key(0)
        bits = number(self._data(apdu, 1, FULL, 2))
        require(not bits & ~_NO_CHAINED_WRITES, PARAMETER_ERROR)
        self._atomically(lambda: setattr(self, "configuration", self.configuration | bits))
        return self._reply()

    def do_change_key(self, apdu: Apdu) -> bytes:
        require(apdu.data, LENGTH_ERROR)
        self._require_key(0)
        return self._change_key(apdu, apdu.data[0], AES)

    def _new_settings(self, apdu: Apdu, mode: int) -> bytes:
        settings = self._data(apdu, 1, mode, None)
        require(len(settings) >= FILE_SETTINGS, LENGTH_ERROR)
        require(bool(settings[0] & SUN_ENABLED) == (len(settings) > FILE_SETTINGS), LENGTH_ERROR)
        return bytes([settings[0] & ~SUN_ENABLED]) + settings[1:]

    def do_write(self, apdu: Apdu) -> bytes:
        """Of several frames, all but the last are stored before the MAC can be checked."""
        file, mode, offset, length = self._span(apdu, WRITE)
        size = len(apdu.data) + _APDU_OVERHEAD
        if mode == PLAIN or self._fits_frame(size):
            return super().do_write(apdu)
        require(self.chains_writes, PERMISSION_DENIED)
        frame = self.frame_size - BLOCK_OVERHEAD
        before_last_frame = (size - 1) // frame * frame - _APDU_HEADER
        early = self.session.unchecked(apdu.data[FILE_HEADER:before_last_frame], mode)[:length]
        try:
            return super().do_write(apdu)
        except Refused as refusal:
            if not isinstance(refusal.reason, str):  # the card is still there
                self.store(file.data, offset, early)
            raise

    def _write(self, apdu: Apdu, file: StandardFile, offset: int, data: bytes) -> None:
        def change() -> None:
            file.data[offset : offset + len(data)] = data

        if self._fits_frame(len(apdu.data) + _APDU_OVERHEAD):
            self._atomically(change)
        else:
            super()._write(apdu, file, offset, data)
