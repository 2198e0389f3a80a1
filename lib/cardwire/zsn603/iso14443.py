"""The ZSN603's ISO 14443 commands, for Type A and Type B: class 6 of its manual."""

from .. import _checks, const
from .._command import ONCE, slow
from .._controls import flag
from .._native import APDU_MS, byte
from .._reader import VARIABLE, Card
from ._type_a import TypeA

_TYPING = const(0)
if _TYPING:
    from .._types import Result

_RATS = 0x0645 | VARIABLE | ONCE
_PPS = 0x0646 | ONCE
_DESELECT = 0x0647 | ONCE
_APDU = const(0x0648)
_ACTIVATE_B = const(0x064E)
_RESET_FIELD_B = 0x064F | slow(255)
_REQUEST_B = const(0x0650)
_ATTRIB = 0x0652 | ONCE
_HALT_B = 0x0653 | ONCE
_READ_ID_CARD = const(0x0654)
_ALL_B_CARDS = const(0x08)
_ATQB_SIZE = const(12)
_TYPE_B = const(0x0B)
_RATE_106_KBIT = const(0)
_MOST_DATA = const(272)


def _cid(cid: int) -> int:
    return _checks.number("cid", cid, 0, 14)


def _whom(wake: bool, family: int) -> "tuple[int, int]":
    return _ALL_B_CARDS * flag("wake", wake), byte("family", family)


class Iso14443(TypeA):
    """The ISO 14443 commands of a ZSN603, or of an AsyncReader around one.

    The Type B commands need `Device.set_protocol("B")` first. Their `family` is the AFI.
    """

    _CLASS = 0x0600
    _EXCHANGE = 0x064A

    def rats(self, cid: int = 0) -> "Result[bytes]":
        """Start ISO 14443-4 on the selected card, and return its ATS."""
        return self._keeping_card("RATS", (_RATS, _MOST_DATA, _cid(cid)), True)

    def pps(self) -> "Result[None]":
        """Confirm 106 kbit/s, the chip's only rate, straight after `rats`."""
        return self._keeping_card("PPS", (_PPS, 0, _RATE_106_KBIT))

    def deselect(self) -> "Result[None]":
        """End the ISO 14443-4 session, which halts the card."""
        return self._card("deselecting", (_DESELECT, 0))

    def apdu(self, apdu: bytes, *, slow_ms: int = APDU_MS) -> "Result[bytes]":
        """Send an APDU to the card, once, and return the response with its status word."""
        return self._keeping_card("the APDU", self._apdu(_APDU, apdu, slow_ms))

    def activate_b(self, wake: bool = True, family: int = 0) -> "Result[Card | None]":
        """Return a Type B card, ready for APDUs, or None. Its `uid` is its PUPI."""
        return self._find((_ACTIVATE_B, _ATQB_SIZE) + _whom(wake, family), self._activated_b)

    def _activated_b(self, atqb: bytes) -> Card:
        card = Card(atqb[:4], None, None)
        card._type = _TYPE_B
        card._owner = self._owner
        self._reader._selected = card.uid
        self._reader._session = atqb
        return card

    def reset_field_b(self, ms: int) -> "Result[None]":
        """Switch the field off for that long, or with 0 until the next request."""
        return self._card("resetting the field", (_RESET_FIELD_B, 0, byte("ms", ms)))

    def request_b(
        self, wake: bool = True, family: int = 0, slots: int = 0
    ) -> "Result[tuple[bytes, bytes, bytes] | None]":
        """Return a Type B card's PUPI, application data and protocol information, or None.

        `slots`, from 0 to 4, is the code for the number of time slots.
        """
        _checks.number("slots", slots, 0, 4)
        request = (_REQUEST_B, _ATQB_SIZE) + _whom(wake, family) + (slots,)
        return self._find(request, lambda atqb: (atqb[:4], atqb[4:8], atqb[8:11]))

    def attrib(self, pupi: bytes, cid: int = 0, protocol_type: int = 1) -> "Result[None]":
        """Select a Type B card. `protocol_type` is the low half of its second protocol byte."""
        _checks.number("protocol_type", protocol_type, 0, 15)
        request = _ATTRIB, 0, _checks.data("pupi", pupi, 4), _cid(cid), protocol_type
        return self._card("ATTRIB", request)

    def halt_b(self, pupi: bytes) -> "Result[None]":
        """Put a Type B card that has answered a request to sleep."""
        return self._card("halting", (_HALT_B, 0, _checks.data("pupi", pupi, 4)))

    def read_id_card(self, wake: bool = True, family: int = 0) -> "Result[bytes | None]":
        """Return the 8-byte chip number of a Chinese resident ID card, or None."""
        return self._find((_READ_ID_CARD, 8) + _whom(wake, family), bytes)
