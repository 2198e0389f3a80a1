"""NDEF on Type 4 tags: a capability file names the file that holds a length and the message."""

from struct import unpack

from .._core import const
from ..iso7816 import Session, apdu

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.dialect import Card
    from .._core.types import Steps

_APPLICATION = b"\xd2\x76\x00\x00\x85\x01\x01"
_CAPABILITY_FILE = b"\xe1\x03"
_CAPABILITY_SIZE = const(15)
_FILE_CONTROL = const(0x04)
_EXTENDED_FILE_CONTROL = const(0x06)  # of mapping 3.0: sizes have four bytes, not two
_FILE_SIZE_AT = const(11)
_SELECT = const(0xA4)
_NO_RESPONSE = const(0x0C)
_READ_BINARY = const(0xB0)
_READ_BINARY_FAR = const(0xB1)  # its offset and its answer are each wrapped in a TLV
_OFFSET_TLV = b"\x54\x03"
_DATA_TAG = const(0x53)
_LONG_LENGTH = const(0x81)
_OFFSET_LIMIT = const(0x8000)  # the top bit of an offset means something else
_FAR_OFFSET_LIMIT = const(0x1000000)
_MOST_AT_ONCE = const(128)  # fits every module's frame


class Type4Tag:
    """The steps for NDEF on a CPU card."""

    def __init__(self, card: "Card") -> None:
        self._session = Session(card)

    def read(self) -> "Steps[bytes]":
        """Return the message."""
        return self._session.with_retries(lambda: _read(self._session))


def _read(card: Session) -> "Steps[bytes]":
    yield from card.select(_APPLICATION)
    yield from card.send(apdu(0x00, _SELECT, 0x00, _NO_RESPONSE, _CAPABILITY_FILE))
    capabilities = yield from _read_file(card, 0, _CAPABILITY_SIZE, _CAPABILITY_SIZE)
    _, _, most, _, control, _, file = unpack(">HBHHBB2s", capabilities[:_FILE_SIZE_AT])
    if control not in (_FILE_CONTROL, _EXTENDED_FILE_CONTROL) or not most:
        raise ValueError("the capability file is not that of a version 2 or 3 tag")
    width, limit = (2, _OFFSET_LIMIT) if control == _FILE_CONTROL else (4, _FAR_OFFSET_LIMIT)
    size = int.from_bytes(capabilities[_FILE_SIZE_AT : _FILE_SIZE_AT + width], "big")
    yield from card.send(apdu(0x00, _SELECT, 0x00, _NO_RESPONSE, file))
    most = min(most, _MOST_AT_ONCE)
    length = int.from_bytes((yield from _read_file(card, 0, width, most)), "big")
    if width + length > min(size, limit):
        raise ValueError("the message runs past the end of its file")
    return (yield from _read_file(card, width, length, most))


def _read_file(card: Session, start: int, size: int, most: int) -> "Steps[bytes]":
    data = b""
    while len(data) < size:
        at, wanted = start + len(data), min(most, size - len(data))
        if at < _OFFSET_LIMIT:
            part = yield from card.send(apdu(0x00, _READ_BINARY, at >> 8, at & 0xFF, le=wanted))
        else:
            offset, le = _OFFSET_TLV + at.to_bytes(3, "big"), min(most, wanted + 2)
            part = _unwrapped(
                (yield from card.send(apdu(0x00, _READ_BINARY_FAR, 0, 0, offset, le)))
            )
        if not part:
            raise ValueError("a file ends early")
        data += part[:wanted]
    return data


def _unwrapped(answer: bytes) -> bytes:
    start = 3 if answer[1:2] == bytes((_LONG_LENGTH,)) else 2
    if len(answer) < start or answer[0] != _DATA_TAG or answer[start - 1] != len(answer) - start:
        raise ValueError("a far part of the file is badly wrapped")
    return answer[start:]
