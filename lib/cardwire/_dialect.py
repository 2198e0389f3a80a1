"""The contract of a dialect, which is all that the driver knows of one module.

A request is `(command, size of the reply's data, *fields)`, each field a byte's value or a run of
bytes. A command is its code (16 bits) with flags, written where the code is: `_DEBIT | ONCE`.
"""

from ._runtime import Generic, R, const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ._trace import Found
    from ._types import Bytes, Request
    from .classic import Key

VARIABLE = const(0x10000)  # the size of the reply is an upper bound
ONCE = const(0x20000)  # never sent again, unless the module proves that it did not run
OPTIONAL = const(0x40000)  # some firmware lacks it
SECOND = const(0x100000)  # times the seconds that it may take beyond the timeout

NO_REPLY = const(-1)  # in place of a status
PAUSE_MS = const(6)  # a card needs 5.1 ms to lose power, and 5 ms to start

FIRST_LEVEL = const(0x93)  # of anticollision; each further one is two more

_FIRST_BIG_SECTOR_BLOCK = const(128)
_LAST_LEVEL = const(0x97)
_ZLG_AUTHENTICATE_STORED = const(0x0245)
_ZLG_AUTHENTICATE = const(0x0246)
_ZLG_READ = const(0x0247)
_ZLG_WRITE = const(0x0248)
_ZLG_VALUE = const(0x024A)
_SAK_UID_INCOMPLETE = const(0x04)
_SAK_ISO14443_4 = const(0x20)
_SAK_MAKER_BIT = const(0x80)  # Infineon's 1K answers 88
_RANDOM_UID_TAG = const(0x08)
_RANDOM_UID_TAG_EV1 = const(0x80)
_KINDS = {
    0x00: "ultralight",
    0x08: "classic-1k",
    0x09: "classic-mini",
    0x10: "plus",
    0x11: "plus",
    0x18: "classic-4k",
    0x19: "classic-2k",
    _SAK_ISO14443_4: "iso14443-4",
}


def trailer_of(block: int) -> int:
    """Return the last block of this block's sector, on a Classic card."""
    return block | (3 if block < _FIRST_BIG_SECTOR_BLOCK else 15)


def xor(data: "Bytes", start: int, end: int) -> int:
    """Return the XOR of a run of bytes, without slicing it out."""
    result = 0
    for index in range(start, end):
        result ^= data[index]
    return result


class Card(Generic[R]):
    """A card that a poll found.

    `uid` is whole, in the order sent over the air, without cascade tags. `atqa` and `sak` are
    None where the module does not tell them. `ats` is None unless the module, in finding the card,
    opened an ISO 14443-4 session with it.
    """

    runner: R
    ats: "bytes | None" = None

    def __init__(self, uid: bytes, atqa: "int | None", sak: "int | None") -> None:
        self.uid = uid
        self.atqa = atqa
        self.sak = sak
        self.kind = _KINDS.get(
            -1 if sak is None else sak & _SAK_ISO14443_4 or sak & ~_SAK_MAKER_BIT, "unknown"
        )

    @property
    def random_uid(self) -> bool:
        """Whether the card made its UID up for this tap, as phones and some DESFires do."""
        tag = len(self.uid) == 4 and self.uid[0]
        return tag == _RANDOM_UID_TAG or (tag == _RANDOM_UID_TAG_EV1 and self.kind == "iso14443-4")

    def treat_as(self, kind: str) -> "Card[R]":
        """Say what this card is, where its SAK misleads, and return it."""
        if kind not in _KINDS.values():
            raise ValueError("kind must be one of %s" % sorted(set(_KINDS.values())))
        self.kind = kind
        return self

    def __repr__(self) -> str:
        return "<Card %s %s>" % (self.kind, "%02x" * len(self.uid) % tuple(self.uid))


def whole_card(frame: memoryview, start: int, end: int, atqa: int, sak: int) -> "Card | None":
    """Return the card whose UID is frame[start:end], unless that is only a part of one."""
    if end - start not in (4, 7, 10) or sak & _SAK_UID_INCOMPLETE:
        return None
    return Card(bytes(frame[start:end]), atqa, sak)


class Dialect:
    """One module's frames, requests, statuses and limits. It never waits, and has no bus.

    A dialect supplies each member that has no value or body here. Some it supplies only if its
    module has them: card code asks with `hasattr`.
    """

    # The line
    NAME: str  # of its Reader
    RATES: "tuple[int, ...]"  # the baud rates that it can be set to, the factory's first
    BUSES: "tuple[str, ...]" = ("uart",)  # and "i2c" or "rs485"
    OPTIONS: "tuple[str, ...]" = ()  # the constructor's keywords for its wiring
    RESET_LEVEL: int  # with the option `reset`: the level that holds it in reset
    RESET_IS_GUESSED: bool  # only if no source gives that level, so that both are tried
    address: int  # with the option `address`: the present one, in 7 bits

    # Frames
    HEADER: int  # the bytes before the data
    TAIL: int  # and behind it: the checksum, and any end marker
    END = b""  # that marker
    MOST_DATA: int
    NAK: "int | None" = None  # a byte that, alone on the line, proves that a command did not run

    # Statuses, where 0 is success
    STATUSES = ""  # a line for each: its code in hex, a space, and its meaning
    UNKNOWN: "tuple[int, ...]" = ()  # the firmware lacks the command
    GARBLED: "tuple[int, ...]"  # a poll met a card that it could not read, not a broken reader

    # Requests
    VERSION: "Request"  # harmless in any state, so recovery uses it too
    FIELD_OFF: "Request"
    CONFIGURE: "Request"  # readies it for Type A cards, with the field on
    FIND: "Request"  # wakes the cards in the field, halted ones too

    def set_up(self, settings: "tuple[Request, ...]") -> "tuple[Request | int, ...]":
        """Return requests and pauses that restart the cards. `settings` begin with CONFIGURE."""
        return (self.FIELD_OFF, PAUSE_MS) + settings + (PAUSE_MS,)

    if TYPE_CHECKING:

        def encode(self, frame: memoryview, command: int, end: int) -> None:
            """Put a header and a tail around the data at frame[HEADER:end]."""

        def length(self, frame: Bytes) -> int:
            """Return the length that a frame's header claims for the whole of it."""

        def decode(self, frame: Bytes, command: int, end: int) -> int:
            """Return the status in a frame whose data ends at `end`, or NO_REPLY.

            It must be whole, and an answer to `command` as far as frames show that.
            """

        def is_version(self, reply: Bytes, before: Request) -> bool:
            """Say whether a reply is surely VERSION's, and not the late one to `before`."""

        def is_empty(self, status: int) -> bool:
            """Say whether this answer to FIND means that there is no card."""

        def identify(self, frame: memoryview, asked: Request, end: int) -> "Card | Request | None":
            """Given a good reply in finding a card, return it selected, or the next request."""

        def extras(self) -> "Extras":
            """Load the rest of the dialect, and return a new instance of it."""

        # Classic cards
        most_read: int  # blocks in one request. Lowered if the firmware turns out to lack that
        MOST_WRITTEN: int
        KEY_SLOTS: int  # if it stores keys

        def read(self, key: Any, block: int, count: int) -> Request:
            """Read blocks of one sector."""

        def write(self, key: Any, block: int, data: bytes) -> Request:
            """Write blocks of one sector. The card classes add ONCE to this, and to the next."""

        def add(self, key: Any, operation: int, block: int, amount: bytes) -> Request:
            """Change a value by the card's own command, C0 or C1, and store it in its block."""

        # Only if the module has them

        def authenticate(self, key: Key, block: int, uid: bytes) -> Request:
            """Open a sector. Without this, each command carries its key and may reach any card."""

        def shows(self, frame: memoryview, end: int, uid: bytes) -> bool:
            """In place of `authenticate`: say whether FIND found this UID. It makes no Card."""

        def link(self, bus: Any, size: int, wiring: "dict[str, Any]") -> Any:
            """Load and return a link of its own if the bus or the wiring needs one."""

        def describe(self, raw: bytes) -> bytes:
            """Turn VERSION's reply into a name, a space and a version, unless it is that."""

        HALT: Request
        FIND_AWAKE: Request  # with HALT: FIND, for the cards that are not halted

        def watch(self, on_uart: bool) -> Request:
            """With the option `irq`: look for cards unasked, and pull that pin low for one."""


if TYPE_CHECKING:

    class Extras:
        """The rest of a dialect, which polls and Classic cards do without.

        A dialect supplies HIGHEST_CODE and `secrets`, and the others if its module has them.
        """

        HIGHEST_CODE: int
        MOST_SENT: int  # where that is less than MOST_DATA

        def secrets(self, code: int, data: bytes) -> Found:
            """Find the keys in a command's data and in its reply's, for a trace to hide."""

        def store_key(self, slot: int, key: Any) -> Request:
            """Keep a key in the module."""

        def beep(self, ms: int, count: int) -> Request:
            """Check the arguments, and sound the buzzer."""

        def led(self, on: int, colour: str) -> Request:
            """Switch an LED."""

        READ_PAGES: int  # a command, whose field is a page's number
        WRITE_PAGE: int  # likewise, and its four bytes
        SURE_PAGES: range  # where the manual promises those two for no other pages

        def transmit(self, frame: bytes, size: int) -> Request:
            """Send the selected card any frame."""

        def apdu(self, slot: "int | None", data: bytes) -> Request:
            """Send an APDU to a SAM, or with no slot to the selected card."""

        def reset_sam(self, slot: int) -> Request:
            """With `apdu`, like the next three: power a SAM up."""

        SAM_SLOTS: int
        ATR_AT: int  # in the reply to `reset_sam`
        NOT_SENT: "tuple[int, ...]"  # statuses which prove that an APDU did not reach the card
        sam_setting: Request  # one that a restart may have undone, should a SAM not answer
        RATS: Request  # unless FIND opens the ISO 14443-4 session
        FIND_PLAIN: Request  # where FIND may send RATS by itself: one that surely does not
        DESELECT: Request
        TYPE_B: "tuple[Any, ...]"  # where FIND sees no Type B: steps that end in its activation


class ZlgDialect(Dialect):
    """What ZLG's four modules share, or all but one of them."""

    TAIL = 2
    END = b"\x03"
    AUTHENTICATE_STORED = _ZLG_AUTHENTICATE_STORED
    WRITE = _ZLG_WRITE
    VALUE = _ZLG_VALUE
    most_read = MOST_WRITTEN = 1

    if TYPE_CHECKING:

        def cascade(self, level: int, part: "bytes | None") -> Request:
            """For `identify` below: select this part of a UID, or with None ask for it."""

    def is_version(self, reply: "Bytes", before: "Request") -> bool:
        """Rely on a sequence number, which `decode` has checked."""
        return True

    def identify(self, frame: memoryview, asked: "Request", end: int) -> "Card | Request | None":
        """Lead the host through anticollision. The size of a reply tells the three steps apart."""
        data = self.HEADER
        if asked[1] == 2:  # ATQA
            self._atqa, self._uid, self._level = (
                frame[data] | frame[data + 1] << 8,
                b"",
                FIRST_LEVEL,
            )
            return self.cascade(FIRST_LEVEL, None)
        if asked[1] == 4:  # a part of the UID
            return self.cascade(self._level, bytes(frame[data:end]))
        if not frame[data] & _SAK_UID_INCOMPLETE:
            return Card(self._uid + asked[-1], self._atqa, frame[data])
        self._uid += asked[-1][1:]  # without the cascade tag
        self._level += 2
        return self.cascade(self._level, None) if self._level <= _LAST_LEVEL else None

    def authenticate(self, key: "Any", block: int, uid: bytes) -> "Request":
        """Open a sector."""
        command = _ZLG_AUTHENTICATE if key.secret else self.AUTHENTICATE_STORED
        return command, 0, key.code, uid, key.secret or key.slot, block

    def read(self, key: "Any", block: int, count: int) -> "Request":
        """Read a block of the open sector."""
        return _ZLG_READ, 16, block

    def write(self, key: "Any", block: int, data: bytes) -> "Request":
        """Write a block of the open sector."""
        return self.WRITE, 0, block, data

    def add(self, key: "Any", operation: int, block: int, amount: bytes) -> "Request":
        """Change a value, and store it in the same block."""
        return self.VALUE, 0, operation, block, amount, block
