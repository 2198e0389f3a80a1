"""The NFC Forum's Type 4 tag application, for reading."""

from .application import (
    NO_SUCH_FILE,
    NOT_ALLOWED,
    OK,
    READ_BINARY,
    SELECT,
    WRONG_LENGTH,
    Apdu,
    Application,
    read_binary,
)

_AID = b"\xd2\x76\x00\x00\x85\x01\x01"
_CAPABILITY_FILE = b"\xe1\x03"
_BY_NAME = 0x04


class Type4Ndef(Application):
    """Holds the NDEF `message` in a file of `size` bytes, and gives `max_read` bytes at a time.

    `files` maps each file's identifier to its content, so that a test can spoil it.
    """

    def __init__(
        self, message: bytes = b"", size: int = 2048, max_read: int = 59, file_id: int = 0xE104
    ) -> None:
        if len(message) + 2 > size:
            raise ValueError("the message does not fit the file")
        super().__init__()
        self._max_read = max_read
        name = file_id.to_bytes(2, "big")
        limits = b"\x00\x0f\x20" + max_read.to_bytes(2, "big") + b"\x00\x34"
        self.files = {
            _CAPABILITY_FILE: limits + b"\x04\x06" + name + size.to_bytes(2, "big") + b"\x00\xff",
            name: len(message).to_bytes(2, "big") + message + bytes(size - 2 - len(message)),
        }

    def reset(self) -> None:
        """Leave the application."""
        super().reset()
        self._entered = False
        self._file = b""

    def respond(self, apdu: Apdu) -> bytes:
        """Answer SELECT and READ BINARY."""
        if apdu.ins == SELECT and apdu.p1 == _BY_NAME:
            self._entered, self._file = apdu.data == _AID, b""
            return OK if self._entered else NO_SUCH_FILE
        if apdu.ins == SELECT and self._entered and apdu.data in self.files:
            self._file = apdu.data
            return OK
        if apdu.ins == READ_BINARY:
            if not self._file:
                return NOT_ALLOWED
            if (apdu.le or 0) > self._max_read:
                return WRONG_LENGTH
            return read_binary(self.files[self._file], apdu.p1 << 8 | apdu.p2, apdu.le)
        return super().respond(apdu)
