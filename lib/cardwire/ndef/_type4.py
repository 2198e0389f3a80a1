"""NDEF on Type 4 tags: a capability file names the file that holds a length and the message."""

from struct import unpack

from .._runtime import const
from ..iso7816 import Session, apdu

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._dialect import Card
    from .._types import Steps

_APPLICATION = b"\xd2\x76\x00\x00\x85\x01\x01"
_CAPABILITY_FILE = b"\xe1\x03"
_CAPABILITY_SIZE = const(15)
_FILE_CONTROL = const(0x04)
_SELECT = const(0xA4)
_NO_RESPONSE = const(0x0C)
_READ_BINARY = const(0xB0)
_LENGTH_SIZE = const(2)
_OFFSET_LIMIT = const(0x8000)  # the top bit of an offset means something else
_MOST_AT_ONCE = const(128)  # fits every module's frame


class Type4Tag:
    """The steps for NDEF on a CPU card."""

    def __init__(self, card: "Card") -> None:
        self._session = Session(card)

    def read(self) -> "Steps[bytes]":
        """Return the message."""
        return self._session.persist(lambda: _read(self._session))


def _read(card: Session) -> "Steps[bytes]":
    yield from card.select(_APPLICATION)
    yield from card.send(apdu(0x00, _SELECT, 0x00, _NO_RESPONSE, _CAPABILITY_FILE))
    capabilities = yield from _read_file(card, 0, _CAPABILITY_SIZE, _CAPABILITY_SIZE)
    _, _, most, _, control, _, file, size = unpack(">HBHHBB2sH", capabilities[:13])
    if control != _FILE_CONTROL or not most:
        raise ValueError("the capability file is not that of a version 2 tag")
    yield from card.send(apdu(0x00, _SELECT, 0x00, _NO_RESPONSE, file))
    most = min(most, _MOST_AT_ONCE)
    length = int.from_bytes((yield from _read_file(card, 0, _LENGTH_SIZE, most)), "big")
    if _LENGTH_SIZE + length > min(size, _OFFSET_LIMIT):
        raise ValueError("the message runs past the end of its file")
    return (yield from _read_file(card, _LENGTH_SIZE, length, most))


def _read_file(card: Session, start: int, size: int, most: int) -> "Steps[bytes]":
    data = b""
    while len(data) < size:
        at, wanted = start + len(data), min(most, size - len(data))
        part = yield from card.send(apdu(0x00, _READ_BINARY, at >> 8, at & 0xFF, le=wanted))
        if not part:
            raise ValueError("a file ends early")
        data += part[:wanted]
    return data
