"""Where keys, passwords and PINs lie in what the modules carry, for a trace to hide them.

Each module's own _secrets.py has `find(code, data)`, which returns the secret spans of that
command's data and of its reply's. A span is a start and an end, which may lie past the data.
"""

from . import const
from .classic import _trailer

_TYPING = const(0)
if _TYPING:
    from typing import TypeAlias

    Spans: TypeAlias = tuple[tuple[int, int], ...]
    Found: TypeAlias = tuple[Spans, Spans]

REST = const(0xFFFF)
NOTHING = ((), ())

# Password, acknowledge and key pages: Ultralight EV1, NTAG213 and Ultralight C, NTAG215 and 216.
_SECRET_PAGES = b"\x12\x13\x27\x28\x2b\x2c\x2d\x2e\x2f\x85\x86\xe5\xe6"
# VERIFY, CHANGE REFERENCE DATA, DISABLE and ENABLE VERIFICATION, RESET RETRY COUNTER, PBOC's
# CHANGE PIN, EXTERNAL AUTHENTICATE (LOAD KEY in PC/SC), WRITE KEY and PUT KEY.
_SECRET_INSTRUCTIONS = b"\x20\x21\x24\x25\x26\x28\x2c\x2d\x5e\x82\xd4\xd8"
# MIFARE Plus WritePerso and DESFire ChangeKey, which travel bare or wrapped in an APDU.
_SECRET_NATIVE = b"\xa8\xc4"

_ZLG_LOAD_KEY = const(0x0145)
_ZLG_AUTHENTICATE = const(0x0246)
_ZLG_READ = const(0x0247)
_ZLG_WRITE = const(0x0248)
_ZLG_WRITE_PAGE = const(0x0249)


def byte(data: bytes, at: int) -> int:
    """Return a byte of a command's data, or 0 if the command is too short."""
    return data[at] if at < len(data) else 0


def trailers(first: int, count: int, at: int = 0) -> "Spans":
    """Return both keys of each trailer among `count` blocks whose contents begin at `at`."""
    spans: "Spans" = ()
    for block in range(first, first + count):
        if block == _trailer(block):
            spans += ((at, at + 6), (at + 10, at + 16))
        at += 16
    return spans


def page(data: bytes, at: int = 0) -> "Spans":
    """Return the secret in a page's number, at `at`, and its four bytes."""
    return ((at + 1, at + 5),) if byte(data, at) in tuple(_SECRET_PAGES) else ()


def block_write(data: bytes) -> "Found":
    """Find the secrets in a block's number and contents, which an Ultralight takes as a page's."""
    return trailers(byte(data, 0), 1, 1) + page(data), ()


def apdu(data: bytes, at: int = 0) -> "Found":
    """Find the PIN or key in the APDU that begins at `at`."""
    if byte(data, at) in tuple(_SECRET_NATIVE):
        return ((at + 1, REST),), ()
    if byte(data, at + 1) in tuple(_SECRET_INSTRUCTIONS + _SECRET_NATIVE):
        return ((at + 5, REST),), ()
    return NOTHING


def zlg(code: int, data: bytes) -> "Found":
    """Find the secrets in the commands that three of ZLG's modules share."""
    if code == _ZLG_LOAD_KEY:
        return ((2, REST),), ()
    if code == _ZLG_AUTHENTICATE:  # type, UID, a key of 6 or 16 bytes, block
        return ((5, 11 if len(data) == 12 else max(21, len(data) - 1)),), ()
    if code == _ZLG_READ:
        return (), trailers(byte(data, 0), 1)
    if code == _ZLG_WRITE:
        return block_write(data)
    if code == _ZLG_WRITE_PAGE:
        return page(data), ()
    return NOTHING
