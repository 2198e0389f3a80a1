"""An NTAG's password: presenting it, and setting it."""

from . import const
from ._refusals import refused
from ._selection import select
from .errors import AuthError, CardError

_TYPING = const(0)
if _TYPING:
    from ._types import Steps
    from .ultralight import Ultralight

_PWD_AUTH = b"\x1b"
_PACK_SIZE = const(2)
_CONFIGURATION_PAGES = const(4)  # a tag's last pages: CFG0, CFG1, PWD, PACK
_AUTH0 = const(3)  # in CFG0: the first protected page
_NO_PAGE = b"\xff"
_ACCESS = const(4)  # CFG1's first byte
_PROTECT_READS = const(0x80)


def present(tag: "Ultralight", password: bytes) -> "Steps[bytes]":
    """Present a password once, since a tag may count the wrong ones, and return the PACK."""
    reader = tag._reader
    yield from select(reader, tag.card)
    if (yield tag._commands.transmit(_PWD_AUTH + password, _PACK_SIZE)):
        error = refused(reader, "the tag did not accept the password", AuthError)
        yield from select(reader, tag.card)
        tag._password = None
        raise error
    tag._password = password
    reader._session = tag
    return bytes(reader._reply())


def check_open(tag: "Ultralight", page: int) -> "Steps[None]":
    """Raise AuthError if this page exists and the tag is asking for its password."""
    model = yield from tag._identify()
    if model.name != "ultralight" and page < model.pages:
        request = tag._commands.READ, 16, model.pages - _CONFIGURATION_PAGES
        configuration = yield from tag._probe(request)
        if not configuration or page >= configuration[_AUTH0]:
            raise AuthError("this tag needs its password; call authenticate first")


def protect(
    tag: "Ultralight", password: bytes, pack: bytes, first_page: int, reads: bool
) -> "Steps[None]":
    """Set the password with the protection off, so that a torn write cannot lock anyone out."""
    model = yield from tag._identify()
    if model.name == "ultralight":
        raise CardError("this needs an NTAG213, 215 or 216")
    page = model.pages - _CONFIGURATION_PAGES
    old = yield from tag._explained(tag._read(page, 2), page)
    yield from tag._explained(tag._write(page, old[:_AUTH0] + _NO_PAGE), page)
    tag._password = None
    yield from tag._write(page + 2, password + pack + bytes(2))
    yield from present(tag, password)
    access = old[_ACCESS] & ~_PROTECT_READS | (_PROTECT_READS if reads else 0)
    yield from tag._write(page + 1, bytes((access,)) + old[_ACCESS + 1 :])
    yield from tag._write(page, old[:_AUTH0] + bytes((first_page,)))
