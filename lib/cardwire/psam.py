"""The terminal's PSAM, which holds the keys of a PBOC purchase."""

from struct import pack, unpack

from . import _checks, const
from ._agreement import OK, agreed, checked
from ._purchase import PURCHASE
from .errors import CardError, OutcomeUnknown
from .iso7816 import Iso7816, apdu

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._purchase import Purchase
    from ._types import Steps

_READ_TERMINAL_ID = b"\x00\xb0\x96\x00\x06"
_INIT_SAM_FOR_PURCHASE = const(0x70)
_CREDIT_SAM_FOR_PURCHASE = const(0x72)
_WRONG_MAC = const(0x9302)
_FACTOR_SIZE = const(8)
_MOST_FACTORS = const(2)  # beyond the card's serial number
_TIMEOUT_MS = const(1000)


class Psam:
    """The PSAM in a slot of a Reader or an AsyncReader. Make one, and keep it.

    Its issuer says what `aid` must be selected (if any), which `key_index` the cards' purchase key
    has, and which 8-byte `factors` (bank, then city) diversify it beyond the card's number.
    """

    def __init__(
        self,
        reader: "Any",
        slot: int = 0,
        *,
        aid: "bytes | None" = None,
        key_index: int = 1,
        factors: "tuple[bytes, ...]" = (),
    ) -> None:
        if not isinstance(factors, (tuple, list)) or len(factors) > _MOST_FACTORS:
            raise ValueError("factors must be a tuple of at most two, each 8 bytes")
        self._factors = b"".join(_checks.data("a factor", one, _FACTOR_SIZE) for one in factors)
        self._aid = None if aid is None else _checks.data("aid", aid, 5, 16)
        self._key_index = _checks.number("key_index", key_index, 0, 255)
        self._sam = Iso7816.sam(reader, slot, timeout_ms=_TIMEOUT_MS)
        self._terminal = b""  # known for as long as the session lasts
        self._latest: Purchase | None = None  # the last one that was signed
        self._rejected = b""  # the last wrong MAC2, behind its purchase's random number

    def _prepare(self) -> "Steps[bytes]":
        """Return the terminal's id, with the PSAM ready to sign."""
        sam = self._sam
        if not (sam._used and self._terminal):
            self._terminal = b""
            if sam._used:  # the id is out of reach once the application is selected
                yield from sam._open()
            terminal = checked((yield from agreed(sam, _READ_TERMINAL_ID)), 6, "reading the PSAM")
            if self._aid:
                yield from sam._select(self._aid)
            self._terminal = terminal
        return self._terminal

    def _identify(self) -> "Steps[bytes]":
        return self._sam._persist(self._prepare)

    def _sign(self, purchase: "Purchase") -> "Steps[tuple[int, bytes]]":
        """Return the terminal's counter and MAC1. The PSAM then waits for MAC2."""
        data = (
            purchase.random
            + pack(">HI", purchase.counter, purchase.amount)
            + PURCHASE
            + purchase.time
            + purchase.key_version
            + purchase.serial[-_FACTOR_SIZE:]
            + self._factors
        )

        def steps() -> "Steps[tuple[bytes, int]]":
            yield from self._prepare()
            return (
                yield from self._sam._exchange(apdu(0x80, _INIT_SAM_FOR_PURCHASE, 0, 0, data, 8))
            )

        response = yield from self._sam._persist(steps)
        if response[1] != OK:
            # Something else may have reset it, which leaves the application.
            self._sam._close()
            response = yield from self._sam._persist(steps)
        return unpack(">I4s", checked(response, 8, "signing with the PSAM"))

    def _credit(self, mac2: bytes) -> "Steps[int | None]":
        """Present MAC2. Return the status word, or None if it was lost."""
        try:
            command = apdu(0x80, _CREDIT_SAM_FOR_PURCHASE, 0, 0, mac2)
            return (yield from self._sam._exchange(command))[1]
        except (OutcomeUnknown, CardError):
            return None

    def _verify(self, purchase: "Purchase", mac2: bytes, signed: bool) -> "Steps[bool | None]":
        """Say whether MAC2 is right, or None if the PSAM has moved on and can no longer tell.

        `signed` says that it is still waiting for this purchase's MAC2.
        """
        if self._rejected == purchase.random + mac2:
            return False
        if not signed and (
            (yield from self._identify()) != purchase.terminal
            or (yield from self._counter(purchase)) != purchase.terminal_counter
        ):
            return None
        for _ in range(2):  # no more: a few wrong MACs in a row lock a PSAM
            word = yield from self._credit(mac2)
            if word == OK:
                return True
            # The counter goes up just when a MAC2 is accepted, whatever the line made of that.
            counter = yield from self._counter(purchase)
            if counter != purchase.terminal_counter:
                return True if counter == purchase.terminal_counter + 1 else None
            if word == _WRONG_MAC:
                self._rejected = purchase.random + mac2
                return False
        raise OutcomeUnknown("the PSAM does not check the card's MAC")

    def _counter(self, purchase: "Purchase") -> "Steps[int | None]":
        """Sign the purchase again, and return the PSAM's counter if signing leaves that alone."""
        seen = []
        for _ in range(3):
            counter, _ = yield from self._sign(purchase)
            if counter in seen:
                return counter
            seen.append(counter)
        return None
