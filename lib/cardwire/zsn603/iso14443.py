"""The ZSN603's ISO 14443 commands, for Type A and Type B: class 6 of its manual."""

from .._core import R, check_bytes, check_int, const, generic, operation
from .._core.controls import check_flag, extra_time
from .._core.dialect import ONCE, VARIABLE, Card
from .._native import APDU_MS
from .._native.arguments import check_byte, request_code
from .._native.cards import SelectionCommands
from ._commands import Zsn603Commands

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from .._core.types import Request, Result, Steps, T

_RATS = 0x0645 | VARIABLE | ONCE
_PPS = 0x0646 | ONCE
_DESELECT = 0x0647 | ONCE
_APDU = const(0x0648)
_ACTIVATE_B = const(0x064E)
_RESET_FIELD_B = 0x064F | extra_time(255)
_REQUEST_B = const(0x0650)
_ATTRIB = 0x0652 | ONCE
_HALT_B = 0x0653 | ONCE
_READ_ID_CARD = const(0x0654)
_ALL_B_CARDS = const(0x08)
_ATQB_SIZE = const(12)
_RATE_106_KBIT = const(0)
_RESET_FIELD = 0x4C | extra_time(255)
_ACTIVATE = 0x4D | VARIABLE
_MOST_DATA = const(272)
_FWT_STEP_US = const(302)
_LONGEST_WAIT_MS = const(300_000)  # the longest that ISO 14443-4 allows


def _cid(cid: int) -> int:
    return check_int("cid", cid, 0, 14)


def _b_request_fields(wake: bool, family: int) -> "tuple[int, int]":
    return _ALL_B_CARDS * check_flag("wake", wake), check_byte("family", family)


@generic
class TypeA(Zsn603Commands[R], SelectionCommands[R]):
    """What `Mifare` and `Iso14443` have in common."""

    _EXCHANGE = 0

    @operation
    def reset_field(self, ms: int) -> "Result[None]":
        """Switch the field off for that long, or with 0 until the next request."""
        return self._reset_field(self._CLASS | _RESET_FIELD, ms)

    @operation
    def activate(self, wake: bool = True) -> "Result[Card[R] | None]":
        """Select and return a Type A card, or None. `wake` reaches halted cards too."""
        request = self._CLASS | _ACTIVATE, 14, 0, request_code(wake)
        return self._look_for_card(request, self._activated_card)

    @operation
    def exchange(
        self, frame: bytes, *, crc: bool = True, fwi: int = 4, wtxm: int = 0
    ) -> "Result[bytes]":
        """Send the card any frame, once and unguarded, and return its answer.

        The chip waits 302 µs times 2 to the power `fwi`, times `wtxm` if that is not 0.
        """
        frame = check_bytes("frame", frame, 1, _MOST_DATA - 2)
        check_int("fwi", fwi, 0, 15)
        options = check_int("wtxm", wtxm, 0, 59) << 2 | check_flag("crc", crc)
        flags = (
            ONCE
            | VARIABLE
            | extra_time(min((_FWT_STEP_US << fwi) // 1000 * max(wtxm, 1), _LONGEST_WAIT_MS))
        )
        request = self._EXCHANGE | flags, _MOST_DATA, frame, options, fwi
        return self._send_to_card("the exchange", request, bytes)


class Iso14443(TypeA[R]):
    """The ISO 14443 commands of a ZSN603, or of an AsyncReader around one.

    The Type B commands need `Device.set_protocol("B")` first. Their `family` is the AFI.
    """

    _CLASS = 0x0600
    _EXCHANGE = 0x064A

    @operation
    def rats(self, cid: int = 0) -> "Result[bytes]":
        """Start ISO 14443-4 on the selected card, and return its ATS."""
        return self._send_in_session("RATS", (_RATS, _MOST_DATA, _cid(cid)), True)

    @operation
    def pps(self) -> "Result[None]":
        """Confirm 106 kbit/s, the chip's only rate, straight after `rats`."""
        return self._send_in_session("PPS", (_PPS, 0, _RATE_106_KBIT))

    @operation
    def deselect(self) -> "Result[None]":
        """End the ISO 14443-4 session, which halts the card."""
        return self._send_to_card("deselecting", (_DESELECT, 0))

    @operation
    def apdu(self, apdu: bytes, *, slow_ms: int = APDU_MS) -> "Result[bytes]":
        """Send an APDU to the card, once, and return the response with its status word."""
        return self._send_in_session("the APDU", self._apdu_request(_APDU, apdu, slow_ms))

    @operation
    def activate_b(self, wake: bool = True, family: int = 0) -> "Result[Card[R] | None]":
        """Return a Type B card, ready for APDUs, or None. Its `uid` is its PUPI."""
        return self._find_b(
            (_ACTIVATE_B, _ATQB_SIZE) + _b_request_fields(wake, family), self._activated_b
        )

    def _find_b(self, request: "Request", decode: "Callable[[bytes], T]") -> "Result[T | None]":
        """Look for a Type B card, as the vendor's driver does: with the bit framing cleared."""

        def steps() -> "Steps[bytes | None]":
            if self._extras.has_used_type_b:
                yield from self._card_steps(
                    "clearing the bit framing", self._extras.CLEAR_BIT_FRAMING
                )
            return (yield from self._look_steps(request))

        return self._run(steps(), decode)

    @operation
    def reset_field_b(self, ms: int) -> "Result[None]":
        """Switch the field off for that long, or with 0 until the next request."""
        return self._reset_field(_RESET_FIELD_B, ms)

    @operation
    def request_b(
        self, wake: bool = True, family: int = 0, slots: int = 0
    ) -> "Result[tuple[bytes, bytes, bytes] | None]":
        """Return a Type B card's PUPI, application data and protocol information, or None.

        `slots`, from 0 to 4, is the code for the number of time slots.
        """
        check_int("slots", slots, 0, 4)
        request = (_REQUEST_B, _ATQB_SIZE) + _b_request_fields(wake, family) + (slots,)
        return self._find_b(request, lambda atqb: (atqb[:4], atqb[4:8], atqb[8:11]))

    @operation
    def attrib(self, pupi: bytes, cid: int = 0, protocol_type: int = 1) -> "Result[None]":
        """Select a Type B card. `protocol_type` is the low half of its second protocol byte."""
        check_int("protocol_type", protocol_type, 0, 15)
        request = _ATTRIB, 0, check_bytes("pupi", pupi, 4), _cid(cid), protocol_type
        return self._send_to_card("ATTRIB", request)

    @operation
    def halt_b(self, pupi: bytes) -> "Result[None]":
        """Put a Type B card that has answered a request to sleep."""
        return self._send_to_card("halting", (_HALT_B, 0, check_bytes("pupi", pupi, 4)))

    @operation
    def read_id_card(self, wake: bool = True, family: int = 0) -> "Result[bytes | None]":
        """Return the 8-byte chip number of a Chinese resident ID card, or None."""
        return self._find_b((_READ_ID_CARD, 8) + _b_request_fields(wake, family), bytes)
