"""The ZSN603's card commands: Mifare, contact cards, ISO 14443 and MIFARE Plus."""

from ..cards.classic import DECREMENT, INCREMENT
from ..cards.cpu import IdCard
from ..cards.plus import PlusCard
from ..refusal import BAD_LENGTH, DENIED, NO_CARD, Refused, require
from .zlg import ZlgModule, lettered, wakes
from .zlg_frames import MAX_LONG_DATA

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Container

    from ..cards.base import Card
    from ..log import Command
    from .base import Table

_ANY = range(1, MAX_LONG_DATA + 1)
_MAX_CID = 14
_WITH_CRC = 0x01
_REQUEST_B_IDLE, _REQUEST_B_ALL = 0x00, 0x08
_SAM_BAUD = 9600
_RESERVED_BEFORE_ATR = b"\x13PAY.SYS.DDF01\xa5\x03"  # means nothing, and is not zeros
_PLUS_OPERATIONS = {0xB7: INCREMENT, 0xB9: DECREMENT}
_PLUS_MS = 8
_MIFARE_SELECTIONS = (0x0243, 0x024D)  # C and M of class 2
_SAK_CPU_ONLY = 0x20
_STATED_PAGES = range(1, 16)

_TYPE_A: "dict[str, tuple[str, Container[int]]]" = {
    "A": ("request", (1,)),
    "B": ("anticollision", (2, 6)),
    "C": ("select", (5,)),
    "D": ("halt", (0,)),
    "L": ("reset_field", (1,)),
    "M": ("activate", (2,)),
}
_CLASSES: "dict[int, dict[str, tuple[str, Container[int]]]]" = {
    2: {
        "E": ("authenticate_stored", (7,)),
        "F": ("authenticate", (12, 22)),
        "G": ("read", (1,)),
        "H": ("write", (17,)),
        "I": ("write_page", (5,)),
        "J": ("value", (7,)),
        "P": ("set_value", (5,)),
        "Q": ("get_value", (1,)),
        "S": ("transmit", range(2, 256)),
        "X": ("exchange", range(3, MAX_LONG_DATA + 1)),
    },
    5: {
        "B": ("sam_apdu", _ANY),
        "C": ("sam_reset", (0,)),
        "D": ("sam_warm_reset", (0,)),
        "E": ("sam_off", (0,)),
        "G": ("sam_t0", _ANY),
        "H": ("sam_t1", _ANY),
    },
    6: {
        "E": ("rats", (1,)),
        "F": ("pps", (1,)),
        "G": ("deselect", (0,)),
        "H": ("apdu", _ANY),
        "J": ("exchange", range(3, MAX_LONG_DATA + 1)),
        "N": ("activate_b", (2,)),
        "O": ("reset_field", (1,)),
        "P": ("request_b", (3,)),
        "R": ("attrib", (6,)),
        "S": ("halt_b", (4,)),
        "T": ("read_id_card", (2,)),
    },
    7: {
        "B": ("plus_write_perso", (18,)),
        "C": ("plus_commit_perso", (0,)),
        "J": ("plus_first_authenticate", (18,)),
        "K": ("plus_first_authenticate", (3,)),
        "L": ("plus_next_authenticate", (18,)),
        "M": ("plus_next_authenticate", (3,)),
        "N": ("plus_reset_authentication", (0,)),
        "O": ("plus_read", (4,)),
        "P": ("plus_write", (20, 36, 52)),
        "S": ("plus_value", (9,)),
    },
}
CARD_COMMANDS: "Table" = lettered(2, _TYPE_A)
CARD_COMMANDS.update(lettered(6, _TYPE_A))
for _class, _commands in _CLASSES.items():
    CARD_COMMANDS.update(lettered(_class, _commands))


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _aes_key(key: bytes) -> bytes:
    """Repeat a 6-byte key until it has 16, as the chip does."""
    return (key * 3)[:16]


class ZsnCards(ZlgModule):
    """The half of the ZSN603 that talks to cards."""

    fetches_response = True
    activation_sends_rats = False
    type_b_needs_register = False
    page_range = False  # whether I takes only the pages that the manual names

    _command: "Command"
    _type_b_prepared_at: "int | None" = None  # the count of Type A frames when 0D was cleared

    def _authenticate(
        self, key_type: int, key: bytes, block: int, uid: "bytes | None" = None
    ) -> None:
        # A Classic card takes the first six bytes, and a Plus card at level 3 all sixteen.
        super()._authenticate(key_type, _aes_key(key), block, uid)

    def do_activate(self, data: bytes) -> bytes:
        """A reserved 0, request code."""
        self._raise_field()
        card, atqa = self.radio.activate(wakes(data[1]))
        self._follow_selection(card.sak)
        return atqa + bytes([card.sak, len(card.uid)]) + card.uid

    def do_select(self, data: bytes) -> bytes:
        """Select code, 4 UID bytes."""
        reply = super().do_select(data)
        self._follow_selection(reply[0])
        return reply

    def _follow_selection(self, sak: int) -> None:
        """Send RATS, so that the Mifare commands can serve a Plus card at level 3."""
        automatic = self.activation_sends_rats and self._command.code in _MIFARE_SELECTIONS
        if automatic and sak == _SAK_CPU_ONLY:
            self.radio.rats()
            card = self.radio.in_protocol()
            self.radio.bridged = card if isinstance(card, PlusCard) else None

    def do_write_page(self, data: bytes) -> None:
        """Page, 4 bytes."""
        require(not self.page_range or data[0] in _STATED_PAGES)
        super().do_write_page(data)

    def do_transmit(self, data: bytes) -> bytes:
        """A length that counts itself, frame."""
        require(data[0] == len(data))
        return self.radio.exchange(data[1:])

    def do_exchange(self, data: bytes) -> bytes:
        """Frame, WTXM and CRC flag, FWI."""
        require(data[-1] < 0x10)
        require(data[-2] & _WITH_CRC, NO_CARD)
        return self.radio.exchange(data[:-2])

    def do_sam_reset(self, data: bytes) -> bytes:
        """No data."""
        return self._sam_answer_to_reset(_SAM_BAUD)

    def _sam_answer_to_reset(self, baud: int) -> bytes:
        return _RESERVED_BEFORE_ATR + self._reset_sam(0, baud, NO_CARD).atr

    def do_sam_warm_reset(self, data: bytes) -> bytes:
        """No data. The card must have power."""
        self._powered_sam(0, NO_CARD)
        return self.do_sam_reset(data)

    def do_sam_off(self, data: bytes) -> None:
        """No data."""
        self._power_sam_off(0)

    def do_sam_apdu(self, data: bytes) -> bytes:
        """APDU."""
        return self._sam_apdu(self._powered_sam(0, NO_CARD), data)

    def do_sam_t0(self, data: bytes) -> bytes:
        """APDU."""
        require(self._powered_sam(0, NO_CARD).protocol == 0, NO_CARD)
        return self.do_sam_apdu(data)

    def do_sam_t1(self, data: bytes) -> bytes:
        """APDU."""
        require(self._powered_sam(0, NO_CARD).protocol == 1, NO_CARD)
        return self.do_sam_apdu(data)

    def do_rats(self, data: bytes) -> bytes:
        """CID."""
        require(data[0] <= _MAX_CID)
        return self.radio.rats()

    def do_pps(self, data: bytes) -> None:
        """Rates; only 0 is supported."""
        require(data[0] == 0)
        self.radio.in_protocol()

    def do_deselect(self, data: bytes) -> None:
        """No data."""
        self.radio.in_protocol().deselect()

    def do_apdu(self, data: bytes) -> bytes:
        """APDU."""
        return self.radio.apdu(data)

    def do_request_b(self, data: bytes) -> bytes:
        """Request code, application family, slots."""
        require(data[2] <= 4)
        return self._request_b(data).ats + b"\x00"

    def do_activate_b(self, data: bytes) -> bytes:
        """Request code, application family."""
        return self._request_b(data).rats() + b"\x00"

    def do_attrib(self, data: bytes) -> None:
        """PUPI, CID, protocol type."""
        require(data[4] <= _MAX_CID)
        self.radio.declared_b(data[:4]).rats()

    def do_halt_b(self, data: bytes) -> None:
        """PUPI."""
        self.radio.declared_b(data).deselect()

    def do_read_id_card(self, data: bytes) -> bytes:
        """Request code, application family. The card is left in its session."""
        card = self._request_b(data)
        card.rats()
        if not isinstance(card, IdCard):
            raise Refused(DENIED)
        return card.number

    def _request_b(self, data: bytes) -> "Card":
        require(data[0] in (_REQUEST_B_IDLE, _REQUEST_B_ALL))
        self._raise_field()
        prepared = self._type_b_prepared_at == self.radio.type_a_frames
        require(prepared or not self.type_b_needs_register, NO_CARD)
        return self.radio.request_b(data[0] == _REQUEST_B_ALL, data[1])

    def do_plus_write_perso(self, data: bytes) -> None:
        """Address (2), 16 bytes."""
        self._plus_card().write_perso(_number(data[:2]), data[2:])

    def do_plus_commit_perso(self, data: bytes) -> None:
        """No data."""
        self._plus_card().commit_perso()

    def do_plus_first_authenticate(self, data: bytes) -> None:
        """Key address (2), key or slot."""
        self._prove_plus_key(data, True)

    def do_plus_next_authenticate(self, data: bytes) -> None:
        """Key address (2), key or slot."""
        self._prove_plus_key(data, False)

    def do_plus_reset_authentication(self, data: bytes) -> None:
        """No data."""
        self._plus_card().reset_authentication()

    def do_plus_read(self, data: bytes) -> bytes:
        """Mode, block (2), count."""
        require(0x30 <= data[0] <= 0x37 and 1 <= data[3] <= 3)
        return self._plus_card().read_blocks(_number(data[1:3]), data[3])

    def do_plus_write(self, data: bytes) -> None:
        """Mode, block (2), count, 16 bytes for each block."""
        require(0xA0 <= data[0] <= 0xA3)
        require(len(data) == 4 + 16 * data[3], BAD_LENGTH)
        self._plus_card().write_blocks(_number(data[1:3]), data[4:])

    def do_plus_value(self, data: bytes) -> None:
        """Mode, source (2), target (2), an amount (4) whose sign is ignored."""
        require(data[0] in _PLUS_OPERATIONS)
        source, target, amount = _number(data[1:3]), _number(data[3:5]), _number(data[5:])
        self._plus_card().change_value(
            _PLUS_OPERATIONS[data[0]], source, target, amount & 0x7FFFFFFF
        )

    def _prove_plus_key(self, data: bytes, first: bool) -> None:
        address, key = _number(data[:2]), data[2:]
        if len(key) == 1:
            # An odd address is a key B, and takes the slot's key B.
            key = self._stored_key(self._key_slot(self.KEY_TYPES[address & 1], key[0]))
        self._plus_card().prove_key(address, _aes_key(key), first)

    def _plus_card(self) -> PlusCard:
        card = self.radio.in_protocol()
        self._spend_ms(_PLUS_MS)
        if not isinstance(card, PlusCard):
            raise Refused(DENIED)
        return card
