"""The PN532's commands as a reader, and the card commands that travel inside its command 40."""

from collections.abc import Iterable

from . import wrapped, zlg
from .card_fields import (
    AMOUNT,
    APDU,
    APDU_RESPONSE,
    BLOCK,
    BLOCK_READ,
    BLOCK_WRITTEN,
    FROM_CARD,
    KEY,
    PAGE_WRITE,
    SAK,
    to_card,
    uid_words,
)
from .fields import Field, Seen, baud_rate, choice, counted, flags, number, only_if, optional, rest
from .protocol import Command

_CONFIGURE_RADIO, _EXCHANGE, _LIST_CARDS = 0x32, 0x40, 0x4A
MORE = 0x40  # In a status or a target's number: the data goes on in another frame.

# Some commands have several uses, which a byte of their data tells apart. These uses have none.
_USUAL, _APDU, _FETCH_MORE = -1, -2, -3

_SAK_ISO14443_4 = 0x20
_FOR_EVER = 0xFF
_LONGEST_TIMEOUT = 0x10
_APDU_HEADER = 5  # with Lc or Le
_PWD_AUTH, _WRITE_PERSO = 0x1B, 0xA8
_BARE_WITH_SECRETS = (_PWD_AUTH, _WRITE_PERSO, *wrapped.SECRET_COMMANDS)
# The length of each Mifare command, by its first byte.
_CARD_COMMAND_SIZES = {
    **dict.fromkeys((0x30, 0xB0), 2),
    **dict.fromkeys((0xA2, 0xC0, 0xC1, 0xC2), 6),
    **dict.fromkeys((0x60, 0x61), 12),
    0xA0: 18,
}
_RATES = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600, 1288000)


def _timeout_words(value: bytes) -> str | None:
    if value[0] > _LONGEST_TIMEOUT:
        return None
    return f"{50 << value[0]} us" if value[0] else "none"


def _retries(name: str) -> Field:
    return Field(name, 1, lambda value: "for ever" if value[0] == _FOR_EVER else str(value[0]))


def _target_words(value: bytes) -> str:
    return f"{value[0] & ~MORE or 'all'}" + ", and more data follows" * bool(value[0] & MORE)


def _all_but_the_code(seen: Seen, value: bytes) -> Iterable[int]:
    """Hide data of no known form, in which a key could be anywhere."""
    return range(1, len(value))


def _answer_secrets(seen: Seen, value: bytes) -> Iterable[int]:
    is_handshake = any(code in wrapped.HANDSHAKES for code in seen.get("to card", b"")[:1])
    return range(len(value)) if is_handshake else FROM_CARD.secret(seen, value)


def _has_card(seen: Seen, left: int) -> bool:
    return seen["cards"] != b"\0"


def _has_ats(seen: Seen, left: int) -> bool:
    return _has_card(seen, left) and bool(left and seen["SAK"][0] & _SAK_ISO14443_4)


_TARGET = Field("target", 1, _target_words)
_CARD_CODE = Field("card command")
_DATA = Field("data", rest())
_AUTHENTICATE = Command(
    "authenticate", (_TARGET, zlg.KEY_TYPE, BLOCK, KEY, Field("UID", rest(at_least=4)))
)
_PREPARE_VALUE = Command("prepare_value", (_TARGET, zlg.OPERATION, BLOCK, AMOUNT))
_CARD_COMMANDS = {
    0x30: Command("read", (_TARGET, _CARD_CODE, BLOCK), (BLOCK_READ,)),
    **dict.fromkeys((0x60, 0x61), _AUTHENTICATE),
    0xA0: Command("write", (_TARGET, _CARD_CODE, BLOCK, BLOCK_WRITTEN)),
    0xA2: Command("write_page", (_TARGET, _CARD_CODE, *PAGE_WRITE)),
    0xB0: Command("transfer", (_TARGET, _CARD_CODE, BLOCK)),
    **dict.fromkeys((0xC0, 0xC1, 0xC2), _PREPARE_VALUE),
    _APDU: Command("apdu", (_TARGET, *APDU), APDU_RESPONSE),
    _FETCH_MORE: Command("fetch_more", (_TARGET,), (FROM_CARD,)),
    _USUAL: Command(
        "send_data",
        (_TARGET, Field("to card", rest(), secret=_all_but_the_code)),
        (Field("from card", rest(), secret=_answer_secrets),),
    ),
}

_SEARCH = (
    number("most cards"),
    choice("card type", {0: "Type A", 1: "FeliCa 212", 2: "FeliCa 424", 3: "Type B", 4: "Jewel"}),
)
_CARDS = choice("cards", {0: "no card", 1: "1", 2: "2"})
_SECOND_CARD = only_if(lambda seen, left: seen["cards"] == b"\2", Field("second card", rest()))
_TYPE_A_CARD = (
    *only_if(
        _has_card,
        _TARGET,
        Field("ATQA", 2, lambda value: value.hex().upper()),
        SAK,
        number("UID length"),
        Field("UID", counted("UID length"), uid_words),
    ),
    *only_if(
        _has_ats,
        number("ATS length"),
        Field("ATS", lambda seen, left: max(seen["ATS length"][0] - 1, 0)),
    ),
)
_TYPE_B_CARD = only_if(
    _has_card,
    _TARGET,
    choice("ATQB", {0x50: ""}),
    Field("PUPI", 4),
    Field("application data", 4),
    Field("protocol info", 3),
    number("answer length"),
    Field("answer to ATTRIB", counted("answer length")),
)
_SEARCHES = {
    0: Command(
        "activate", (*_SEARCH, Field("wanted UID", rest())), (_CARDS, *_TYPE_A_CARD, *_SECOND_CARD)
    ),
    3: Command(
        "activate_b", (*_SEARCH, Field("AFI"), _DATA), (_CARDS, *_TYPE_B_CARD, *_SECOND_CARD)
    ),
    _USUAL: Command(
        "activate_other",
        (*_SEARCH, _DATA),
        # Only the command before can show that the reply describes another type of card.
        (_CARDS, *only_if(lambda seen, left: "card type" in seen, _DATA)),
    ),
}

_ITEM = Field("item")
_RADIO_SETTINGS = {
    1: Command("switch_field", (_ITEM, flags("field", {1: "on"}, "off"))),
    2: Command(
        "set_timeouts",
        (
            _ITEM,
            Field("reserved"),
            Field("for a peer", 1, _timeout_words),
            Field("for a card", 1, _timeout_words),
        ),
    ),
    5: Command(
        "set_retries", (_ITEM, _retries("of ATR"), _retries("of PSL"), _retries("of a search"))
    ),
    _USUAL: Command("configure_radio", (_ITEM, _DATA)),
}

_VERSION = (
    Field("chip", 1, lambda value: f"PN5{value[0]:02X}"),
    number("version"),
    number("revision"),
    flags("supports", {1: "Type A", 2: "Type B", 4: "ISO 18092"}, "nothing"),
)
_WAKES = flags("wakes on", {0x10: "UART", 0x20: "SPI", 0x80: "I2C"}, "no bus")
_WITH_ONE_USE = {
    0x00: Command("diagnose", (choice("test", {0: "echo", 6: "presence"}), _DATA), (_DATA,)),
    0x02: Command("version", (), _VERSION),
    0x06: Command("read_registers", (Field("addresses", rest()),), (Field("values", rest()),)),
    0x08: Command("write_registers", (Field("addresses, values", rest()),)),
    0x10: Command("set_baud_rate", (baud_rate(dict(enumerate(_RATES))),)),
    0x12: Command("set_parameters", (flags("flags", {0x10: "automatic RATS"}, "no RATS"),)),
    0x14: Command("set_mode", (choice("mode", {1: "normal"}), Field("timeout, IRQ", rest()))),
    0x16: Command("power_down", (_WAKES, *optional(Field("IRQ")))),
    0x42: Command("transceive", optional(to_card()), (FROM_CARD,)),
    0x44: Command("deselect", (_TARGET,)),
    0x52: Command("release", (_TARGET,)),
    0x54: Command("select", (_TARGET,)),
}

COMMANDS = {
    **{code: {_USUAL: command} for code, command in _WITH_ONE_USE.items()},
    _CONFIGURE_RADIO: _RADIO_SETTINGS,
    _EXCHANGE: _CARD_COMMANDS,
    _LIST_CARDS: _SEARCHES,
}
"""By the chip's command, and then by its use."""

WITH_STATUS = (0x16, _EXCHANGE, 0x42, 0x44, 0x52, 0x54)
"""The commands whose reply begins with a status."""


def use_of(code: int, data: bytes) -> int:
    """Give the key under which `COMMANDS[code]` has the command that carries this data."""
    if code == _EXCHANGE:
        return _USUAL if data and data[0] & MORE else _card_command(data[1:])
    chooser = data[1:2] if code == _LIST_CARDS else data[:1]
    return chooser[0] if chooser and chooser[0] in COMMANDS.get(code, {}) else _USUAL


def _card_command(sent: bytes) -> int:
    """Tell a Mifare command from an APDU by its first byte and its length."""
    if not sent:
        return _FETCH_MORE
    first = sent[0]
    # Some clients send a whole long UID behind the key, and not only its last four bytes.
    is_authentication = _CARD_COMMANDS.get(first) is _AUTHENTICATE
    size = _CARD_COMMAND_SIZES.get(first)
    if size and (len(sent) == size or (is_authentication and len(sent) > size)):
        return first
    if is_authentication or first in _BARE_WITH_SECRETS:
        return _USUAL
    has_no_data = len(sent) in (_APDU_HEADER - 1, _APDU_HEADER)
    has_its_data = len(sent) > _APDU_HEADER and len(sent) - _APDU_HEADER - sent[4] in (0, 1)
    return _APDU if has_no_data or has_its_data else _USUAL
