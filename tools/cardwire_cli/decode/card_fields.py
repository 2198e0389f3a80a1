"""Fields that come from the card standards, and so are alike on every reader."""

from collections.abc import Iterable, Iterator

from ..sectors import BLOCK_SIZE, KEYS, is_trailer, looks_like_trailer
from . import wrapped
from .fields import Field, Seen, number, only_if, rest, signed

_UID_SIZES = (4, 7, 10)
_SAK_INCOMPLETE = 0x04
_SAK_CARDS = {
    0x00: "Ultralight or NTAG",
    0x08: "Classic 1K",
    0x09: "Classic Mini",
    0x10: "Plus 2K, level 2",
    0x11: "Plus 4K, level 2",
    0x18: "Classic 4K",
    0x20: "ISO 14443-4 card",
    0x28: "ISO 14443-4 card with Classic 1K",
    0x38: "ISO 14443-4 card with Classic 4K",
}
# PWD and PACK of the NTAG213, 215 and 216. A frame does not tell which of them it is for.
_PASSWORD_PAGES = (0x2B, 0x2C, 0x85, 0x86, 0xE5, 0xE6)
_PWD_AUTH = b"\x1b"
_PAGE_WRITE = b"\xa2"
# VERIFY, CHANGE REFERENCE DATA, RESET RETRY COUNTER, CHANGE PIN and WRITE KEY.
_SECRET_INSTRUCTIONS = (0x20, 0x24, 0x2C, 0x5E, 0xD4)
_INSTRUCTIONS = {
    0x20: "VERIFY",
    0x82: "EXTERNAL AUTHENTICATE",
    0x84: "GET CHALLENGE",
    0x88: "INTERNAL AUTHENTICATE",
    0xA4: "SELECT",
    0xB0: "READ BINARY",
    0xB2: "READ RECORD",
    0xC0: "GET RESPONSE",
    0xD6: "UPDATE BINARY",
    0xDC: "UPDATE RECORD",
}
_STATUS_WORDS = {  # By SW1 and SW2, or by SW1 alone.
    b"\x90\x00": "success",
    b"\x61": "more data is waiting",
    b"\x67\x00": "wrong length",
    b"\x69\x82": "no permission",
    b"\x69\x85": "conditions not met",
    b"\x6a\x82": "file not found",
    b"\x6c": "wrong Le",
    b"\x6d\x00": "unknown instruction",
    b"\x6e\x00": "unknown class",
    b"\x93\x02": "bad MAC",
    b"\x94\x01": "balance too low",
}


def everything(seen: Seen, value: bytes) -> Iterable[int]:
    """Hide the whole of a field."""
    return range(len(value))


def trailer_keys(seen: Seen, value: bytes, first_block: int | None = None) -> Iterator[int]:
    """Hide the keys in each block that is a trailer, by its number or by its access bits."""
    for index in range(len(value) // BLOCK_SIZE):
        offsets = range(index * BLOCK_SIZE, (index + 1) * BLOCK_SIZE)
        by_number = first_block is not None and is_trailer(first_block + index)
        if by_number or looks_like_trailer(value[offsets.start : offsets.stop]):
            for key in KEYS.values():
                yield from offsets[key]


def written_keys(seen: Seen, value: bytes) -> Iterable[int]:
    """Hide the keys in blocks being written, even where their access bits are wrong."""
    return trailer_keys(seen, value, int.from_bytes(seen["block"], "little"))


def whole_blocks(seen: Seen, left: int) -> int:
    """Size a field as the number of blocks asked for, or else as all the whole blocks left."""
    return BLOCK_SIZE * (seen["count"][0] if "count" in seen else max(left // BLOCK_SIZE, 1))


def uid_words(value: bytes) -> str | None:
    """Accept a UID of a size that exists."""
    return "" if len(value) in _UID_SIZES else None


def _sak_words(value: bytes) -> str:
    if value[0] & _SAK_INCOMPLETE:
        return "the UID goes on at the next level"
    return _SAK_CARDS.get(value[0] & 0x7F, "")


def status_words(value: bytes) -> str | None:
    """Give the meaning of SW1 and SW2, if any; None if they cannot be a status."""
    if value[0] >> 4 not in (6, 9):
        return None
    if value[0] == wrapped.STATUS:
        return wrapped.STATUSES.get(value[1], "")
    return _STATUS_WORDS.get(value) or _STATUS_WORDS.get(value[:1], "")


def _page_password(seen: Seen, value: bytes) -> Iterable[int]:
    return range(len(value)) if seen["page"][0] in _PASSWORD_PAGES else ()


def _sent_password(seen: Seen, value: bytes) -> Iterable[int]:
    if value.startswith(_PWD_AUTH):
        return range(1, len(value))
    if value.startswith(_PAGE_WRITE) and len(value) > 1 and value[1] in _PASSWORD_PAGES:
        return range(2, len(value))
    return ()


def _returned_password(seen: Seen, value: bytes) -> Iterable[int]:
    if seen.get("to card", b"").startswith(_PWD_AUTH):
        return range(len(value))
    return trailer_keys(seen, value)


def _is_wrapped(seen: Seen, left: int = 0) -> bool:
    return seen.get("CLA") == wrapped.CLASS


def _apdu_secret(seen: Seen, value: bytes) -> Iterable[int]:
    secret = _SECRET_INSTRUCTIONS + (wrapped.SECRET_COMMANDS if _is_wrapped(seen) else ())
    return range(1, len(value)) if seen["INS"][0] in secret else ()


def _challenge(seen: Seen, value: bytes) -> Iterable[int]:
    return range(len(value)) if _is_wrapped(seen) and seen["INS"][0] in wrapped.HANDSHAKES else ()


UID = Field("UID", 4)
ATQA = Field("ATQA", 2, lambda value: value[::-1].hex().upper())
SAK = Field("SAK", 1, _sak_words)
ATS = Field("ATS", rest(at_least=1), lambda value: "" if value[0] == len(value) else None)
ATR = Field("ATR", rest(at_least=1), lambda value: "" if value[0] in (0x3B, 0x3F) else None)

BLOCK = number("block")
TARGET = number("target block")
COUNT = number("count")
KEY = Field("key", 6, secret=everything)
KEY_SLOT = number("key slot")
VALUE = signed("value")
AMOUNT = signed("amount")
BLOCK_READ = Field("data", BLOCK_SIZE, secret=trailer_keys)
BLOCKS_READ = Field("data", whole_blocks, secret=trailer_keys)
BLOCK_WRITTEN = Field("data", BLOCK_SIZE, secret=written_keys)
BLOCKS_WRITTEN = Field("data", whole_blocks, secret=written_keys)

PAGE = number("page")
PAGE_WRITE = (PAGE, Field("data", 4, secret=_page_password))
FROM_CARD = Field("from card", rest(), secret=_returned_password)

APDU = (
    Field("CLA"),
    *only_if(_is_wrapped, Field("INS", 1, lambda value: wrapped.COMMANDS.get(value[0], ""))),
    *only_if(
        lambda seen, left: not _is_wrapped(seen),
        Field("INS", 1, lambda value: _INSTRUCTIONS.get(value[0], "")),
    ),
    Field("P1 P2", 2),
    Field("Lc, data, Le", rest(), secret=_apdu_secret),
)
APDU_RESPONSE = (
    Field("response", rest(but=2), secret=_challenge),
    Field("SW1 SW2", 2, status_words),
)


def to_card(but: int = 0) -> Field:
    """Make the field of a raw exchange: all that is left, `but` for the fields after it."""
    return Field("to card", rest(but, at_least=1), secret=_sent_password)
