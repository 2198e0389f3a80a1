"""The NFC Forum's Type 4 tag application, for reading."""

from .application import (
    NO_SUCH_FILE,
    NOT_ALLOWED,
    OK,
    READ_BINARY,
    SELECT,
    WRONG_LENGTH,
    WRONG_OFFSET,
    WRONG_PARAMETERS,
    Apdu,
    Application,
    read_binary,
)

_AID = b"\xd2\x76\x00\x00\x85\x01\x01"
_CAPABILITY_FILE = b"\xe1\x03"
_BY_NAME = 0x04
_READ_BINARY_AT = 0xB1  # takes its offset in a data object, and gives its data in another
_OFFSET_OBJECT, _DATA_TAG = b"\x54\x03", b"\x53"
_MAX_SHORT_LENGTH = 0x7F
_MAX_PLAIN_OFFSET = 0x7FFF
_WRONG_DATA = b"\x6a\x80"
# By mapping version: the file control TLV's tag, and the bytes in a file's size or a length.
_MAPPINGS = {2: (0x04, 2), 3: (0x06, 4)}


class Type4Ndef(Application):
    """Holds the NDEF `message` in a file of `size` bytes, and gives `max_read` bytes at a time.

    `version` is that of the mapping: 2, or 3 for an extended file, which may pass 32 kB.
    `files` maps each file's identifier to its content, so that a test can spoil it.
    """

    def __init__(
        self,
        message: bytes = b"",
        size: int = 2048,
        max_read: int = 59,
        file_id: int = 0xE104,
        *,
        version: int = 2,
    ) -> None:
        if version not in _MAPPINGS:
            raise ValueError("the mapping's version is 2 or 3")
        tag, width = _MAPPINGS[version]
        if len(message) + width > size:
            raise ValueError("the message does not fit the file")
        super().__init__()
        self._max_read = max_read
        self._extended = version == 3
        name = file_id.to_bytes(2, "big")
        control = name + size.to_bytes(width, "big") + b"\x00\xff"
        capabilities = bytes([version << 4]) + max_read.to_bytes(2, "big") + b"\x00\x34"
        capabilities += bytes([tag, len(control)]) + control
        content = len(message).to_bytes(width, "big") + message
        self.files = {
            _CAPABILITY_FILE: (2 + len(capabilities)).to_bytes(2, "big") + capabilities,
            name: content + bytes(size - len(content)),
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
        if apdu.ins == READ_BINARY or (apdu.ins == _READ_BINARY_AT and self._extended):
            if not self._file:
                return NOT_ALLOWED
            if (apdu.le or 0) > self._max_read:
                return WRONG_LENGTH
            content, offset = self.files[self._file], apdu.p1 << 8 | apdu.p2
            if apdu.ins == _READ_BINARY_AT:
                return WRONG_PARAMETERS if offset else _read_at(content, apdu.data, apdu.le or 0)
            if self._extended and offset > _MAX_PLAIN_OFFSET:
                return WRONG_PARAMETERS
            return read_binary(content, offset, apdu.le)
        return super().respond(apdu)


def _read_at(content: bytes, offset_object: bytes, le: int) -> bytes:
    """Answer B1. Le counts the data object's tag and length too."""
    if len(offset_object) != 5 or offset_object[:2] != _OFFSET_OBJECT:
        return _WRONG_DATA
    count = le - 2 if le - 2 <= _MAX_SHORT_LENGTH else le - 3
    if count < 1:
        return WRONG_LENGTH
    offset = int.from_bytes(offset_object[2:], "big")
    data = content[offset : offset + count]
    if not data:
        return WRONG_OFFSET
    length = bytes([len(data)] if len(data) <= _MAX_SHORT_LENGTH else [0x81, len(data)])
    return _DATA_TAG + length + data + OK
