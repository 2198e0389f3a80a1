"""Reads that money depends on. Two damaged bytes can pass a checksum, but seldom twice alike."""

from . import _load, const
from .errors import BadFrame, CardError

_TYPING = const(0)
if _TYPING:
    from ._types import Steps
    from .iso7816 import Iso7816

_MOST_READINGS = const(5)

OK = 0x9000


def agreed(
    session: "Iso7816", command: bytes, steady: "int | None" = None, expected: bytes = b""
) -> "Steps[tuple[bytes, int]]":
    """Repeat a harmless command until two responses agree, in their first `steady` bytes if given.

    `expected` counts as one response.
    """
    seen = [(expected, OK)] if expected else []
    for _ in range(_MOST_READINGS):
        data, word = yield from session._exchange(command)
        if (data[:steady], word) in seen:
            return data, word
        seen.append((data[:steady], word))
    raise BadFrame("the answers to instruction %02X never agree; check the wiring" % command[1])


def checked(response: "tuple[bytes, int]", size: int, what: str) -> bytes:
    """Return the data of a response, if that is a success of this size."""
    data, word = response
    if word != OK:
        raise _load("_status_words").refusal(what + " failed", word)
    if len(data) != size:
        raise CardError("%s gave %d bytes instead of %d" % (what, len(data), size))
    return data
