"""Where cards keep their secrets, so that a trace can hide them.

Each module's `Extras.secrets(code, data)` returns the secret spans of that command's data, and
those of its reply's data. A span is a start and an end. The end may lie past the data, or count
back from its last byte.
"""

from . import const
from .selection import trailer_of

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import TypeAlias

    Spans: TypeAlias = tuple[tuple[int, int], ...]
    Secrets: TypeAlias = tuple[Spans, Spans]

TO_END = const(0xFFFF)
NO_SECRETS = ((), ())

# Password, acknowledge and key pages: Ultralight EV1, NTAG213 and Ultralight C, NTAG215 and 216.
_SECRET_PAGES = b"\x12\x13\x27\x28\x2b\x2c\x2d\x2e\x2f\x85\x86\xe5\xe6"
# VERIFY, CHANGE REFERENCE DATA, DISABLE and ENABLE VERIFICATION, RESET RETRY COUNTER, PBOC's
# CHANGE PIN, EXTERNAL AUTHENTICATE (LOAD KEY in PC/SC), WRITE KEY and PUT KEY.
_SECRET_INSTRUCTIONS = b"\x20\x21\x24\x25\x26\x28\x2c\x2d\x5e\x82\xd4\xd8"
# MIFARE Plus WritePerso and DESFire ChangeKey, which travel bare or wrapped in an APDU.
_SECRET_NATIVE = b"\xa8\xc4"
# Under a factory's key, a DESFire's handshake gives the session's keys away. So its challenge is
# hidden, and the data of any further frame, which may also be the rest of a ChangeKey.
_HANDSHAKES = (b"\x90\x0a", b"\x90\x1a", b"\x90\x71", b"\x90\x77", b"\x90\xaa")
_NEXT_FRAME = b"\xaf"
_BEFORE_STATUS = const(-2)

_WRITE_PAGE = const(0xA2)
# READ, READ_CNT, FAST_READ, READ_SIG, HLTA, GET_VERSION and RATS, none longer than 3 bytes.
_HARMLESS = (0x30, 0x39, 0x3A, 0x3C, 0x50, 0x60, 0xE0)

_ZLG_LOAD_KEY = const(0x0145)
_ZLG_AUTHENTICATE = const(0x0246)
_ZLG_READ = const(0x0247)
_ZLG_WRITE = const(0x0248)
_ZLG_WRITE_PAGE = const(0x0249)


def byte_at(data: bytes, at: int) -> int:
    """Return a byte of a command's data, or 0 if the command is too short."""
    return data[at] if at < len(data) else 0


def in_trailers(first: int, count: int, at: int = 0) -> "Spans":
    """Return both keys of each trailer among `count` blocks whose contents begin at `at`."""
    spans: "Spans" = ()
    for block in range(first, first + count):
        if block == trailer_of(block):
            spans += ((at, at + 6), (at + 10, at + 16))
        at += 16
    return spans


def in_page_write(data: bytes, at: int = 0) -> "Spans":
    """Return the secret in a page's number, at `at`, and its four bytes."""
    return ((at + 1, at + 5),) if byte_at(data, at) in tuple(_SECRET_PAGES) else ()


def in_block_write(data: bytes) -> "Secrets":
    """Find the secrets in a block's number and contents, which an Ultralight takes as a page's."""
    return in_trailers(byte_at(data, 0), 1, 1) + in_page_write(data), ()


def in_apdu(data: bytes, at: int = 0) -> "Secrets":
    """Find the PIN or key in the APDU that begins at `at`."""
    if byte_at(data, at) in tuple(_SECRET_NATIVE + _NEXT_FRAME):
        return ((at + 1, TO_END),), ()
    if byte_at(data, at + 1) in tuple(_SECRET_INSTRUCTIONS + _SECRET_NATIVE + _NEXT_FRAME):
        return ((at + 5, TO_END),), ()
    return ((), ((0, _BEFORE_STATUS),)) if data[at : at + 2] in _HANDSHAKES else NO_SECRETS


def in_raw_frame(data: bytes, start: int, end: int) -> "Secrets":
    """Hide a frame for the card, and its answer, unless it is known to be harmless."""
    first = byte_at(data, start)
    if first in _HARMLESS and end - start <= 3:
        return NO_SECRETS
    if first == _WRITE_PAGE and end - start == 6:
        return in_page_write(data, start + 1), ()
    # Sixteen bytes may be the second half of a write, which has no command byte.
    return ((start + (end - start != 16), TO_END),), ((0, TO_END),)


def in_zlg_command(code: int, data: bytes) -> "Secrets":
    """Find the secrets in the commands that three of ZLG's modules share."""
    if code == _ZLG_LOAD_KEY:
        return ((2, TO_END),), ()
    if code == _ZLG_AUTHENTICATE:  # type, UID, a key of 6 or 16 bytes, block
        return ((5, 11 if len(data) == 12 else max(21, len(data) - 1)),), ()
    if code == _ZLG_READ:
        return (), in_trailers(byte_at(data, 0), 1)
    if code == _ZLG_WRITE:
        return in_block_write(data)
    if code == _ZLG_WRITE_PAGE:
        return in_page_write(data), ()
    return NO_SECRETS
