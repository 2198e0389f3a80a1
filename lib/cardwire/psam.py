"""The terminal's side of a PBOC purchase: what it knows of one, and the PSAM with the keys."""

from binascii import crc32
from struct import calcsize, pack, unpack

from ._core import check_bytes, check_int, const
from .errors import BadFrame, CardError, NoReply, OutcomeUnknown
from .iso7816 import OK, SamSession, apdu, status_error

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from ._core.types import AnyRunner, HasRunner, Steps
    from .iso7816 import Session

    __all__ = ("Psam",)

_READ_TERMINAL_ID = b"\x00\xb0\x96\x00\x06"
_INIT_SAM_FOR_PURCHASE = const(0x70)
_CREDIT_SAM_FOR_PURCHASE = const(0x72)
_WRONG_MAC = const(0x9302)
_FACTOR_SIZE = const(8)
_MOST_FACTORS = const(2)  # beyond the card's serial number
_TIMEOUT_MS = const(1000)
_MOST_READINGS = const(5)

_VERSION = const(1)
_LAYOUT = ">B10sIH2s4sI6sI7s"
_CHECK_SIZE = const(4)

PURCHASE = b"\x06"  # the type of a purchase from the purse


class Purchase:
    """The inputs of one debit. None is secret: all cross the air in the clear."""

    def __init__(
        self,
        serial: bytes,
        balance: int,
        counter: int,
        key_version: bytes,
        random: bytes,
        amount: int,
        terminal: bytes,
        terminal_counter: int,
        time: bytes,
    ) -> None:
        self.serial = serial
        self.balance = balance  # before the debit, like the counter
        self.counter = counter
        self.key_version = key_version  # and the algorithm
        self.random = random
        self.amount = amount
        self.terminal = terminal
        self.terminal_counter = terminal_counter
        self.time = time

    def record(self) -> bytes:
        """Return the bytes to store."""
        card = self.serial, self.balance, self.counter, self.key_version, self.random
        terminal = self.amount, self.terminal, self.terminal_counter, self.time
        body = pack(_LAYOUT, _VERSION, *(card + terminal))
        return body + _crc(body)


def unpack_purchase(record: bytes) -> Purchase:
    """Return the purchase in a stored record."""
    record = check_bytes("pending", record, calcsize(_LAYOUT) + _CHECK_SIZE)
    body = record[:-_CHECK_SIZE]
    if record[0] != _VERSION or record[-_CHECK_SIZE:] != _crc(body):
        raise ValueError("pending is damaged, or is not the record of a purchase")
    return Purchase(*unpack(_LAYOUT, body)[1:])


def _crc(data: bytes) -> bytes:
    return pack(">I", crc32(data))


def stable_response(
    session: "Session", command: bytes, steady: "int | None" = None, expected: bytes = b""
) -> "Steps[tuple[bytes, int]]":
    """Repeat a harmless command until two responses agree, in their first `steady` bytes if given.

    Two damaged bytes can pass a checksum, but seldom twice alike.
    `expected` counts as one response.
    """
    seen = [(expected, OK)] if expected else []
    for _ in range(_MOST_READINGS):
        data, status_word = yield from session.exchange(command)
        if (data[:steady], status_word) in seen:
            return data, status_word
        seen.append((data[:steady], status_word))
    raise BadFrame("the answers to instruction %02X never agree; check the wiring" % command[1])


def response_data(response: "tuple[bytes, int]", size: int, what: str) -> bytes:
    """Return the data of a response, if that is a success of this size."""
    data, status_word = response
    if status_word != OK:
        raise status_error(what + " failed", status_word)
    if len(data) != size:
        raise CardError("%s gave %d bytes instead of %d" % (what, len(data), size))
    return data


class Psam:
    """The PSAM in a slot of a Reader or an AsyncReader. Make one, and keep it.

    Its issuer says what `aid` must be selected (if any), which `key_index` the cards' purchase key
    has, and which 8-byte `factors` (bank, then city) diversify it beyond the card's number.
    """

    def __init__(
        self,
        reader: "HasRunner[AnyRunner]",
        slot: int = 0,
        *,
        aid: "bytes | None" = None,
        key_index: int = 1,
        factors: "tuple[bytes, ...]" = (),
    ) -> None:
        if not isinstance(factors, (tuple, list)) or len(factors) > _MOST_FACTORS:
            raise ValueError("factors must be a tuple of at most two, each 8 bytes")
        self._factors = b"".join(check_bytes("a factor", one, _FACTOR_SIZE) for one in factors)
        self._aid = None if aid is None else check_bytes("aid", aid, 5, 16)
        self.key_index = check_int("key_index", key_index, 0, 255)
        self._sam = SamSession(reader, slot, _TIMEOUT_MS)
        self.field = self._sam.field
        self._terminal = b""  # known for as long as the session lasts
        self.latest: Purchase | None = None  # the last one that was signed
        self._rejected = b""  # the last wrong MAC2, behind its purchase's random number

    def _prepare(self) -> "Steps[bytes]":
        """Return the terminal's id, with the PSAM ready to sign."""
        sam = self._sam
        if not (sam.is_used and self._terminal):
            self._terminal = b""
            if sam.is_used:  # the id is out of reach once the application is selected
                yield from sam.open()
            terminal = response_data(
                (yield from stable_response(sam, _READ_TERMINAL_ID)), 6, "reading the PSAM"
            )
            if self._aid:
                yield from sam.select(self._aid)
            self._terminal = terminal
        return self._terminal

    def identify(self) -> "Steps[bytes]":
        """Return the terminal's id. Like `begin` and `verify`, these are steps for a Purse."""
        return self._sam.with_retries(self._prepare)

    def begin(self, purchase: Purchase) -> "Steps[bytes]":
        """Sign a new purchase, give it the terminal's counter, and return its MAC1."""
        purchase.terminal_counter, mac1 = yield from self._sign(purchase)
        self.latest = purchase
        return mac1

    def _sign(self, purchase: Purchase) -> "Steps[tuple[int, bytes]]":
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
                yield from self._sam.exchange(apdu(0x80, _INIT_SAM_FOR_PURCHASE, 0, 0, data, 8))
            )

        response = yield from self._sam.with_retries(steps)
        _, status_word = response
        if status_word != OK:
            # Something else may have reset it, which leaves the application.
            self._sam.close()
            response = yield from self._sam.with_retries(steps)
        return unpack(">I4s", response_data(response, 8, "signing with the PSAM"))

    def _credit(self, mac2: bytes) -> "Steps[int | None]":
        """Present MAC2. Return the status word, or None if it was lost."""
        try:
            command = apdu(0x80, _CREDIT_SAM_FOR_PURCHASE, 0, 0, mac2)
            _, status_word = yield from self._sam.exchange(command)
            return status_word
        except (OutcomeUnknown, CardError):
            return None

    def verify(self, purchase: Purchase, mac2: bytes, signed: bool) -> "Steps[bool | None]":
        """Say whether MAC2 is right, or None if the PSAM has moved on and can no longer tell.

        `signed` says that it is still waiting for this purchase's MAC2.
        """
        if self._rejected == purchase.random + mac2:
            return False
        if not signed and (
            (yield from self.identify()) != purchase.terminal
            or (yield from self._counter(purchase)) != purchase.terminal_counter
        ):
            return None
        for _ in range(2):  # no more: a few wrong MACs in a row lock a PSAM
            status_word = yield from self._credit(mac2)
            if status_word == OK:
                return True
            # The counter goes up just when a MAC2 is accepted, whatever the line made of that.
            counter = yield from self._counter(purchase)
            if counter != purchase.terminal_counter:
                return True if counter == purchase.terminal_counter + 1 else None
            if status_word == _WRONG_MAC:
                self._rejected = purchase.random + mac2
                return False
        raise NoReply("the PSAM does not check the card's MAC")

    def _counter(self, purchase: Purchase) -> "Steps[int | None]":
        """Sign the purchase again, and return the PSAM's counter if signing leaves that alone."""
        seen = []
        for _ in range(3):
            counter, _ = yield from self._sign(purchase)
            if counter in seen:
                return counter
            seen.append(counter)
        return None
