"""Every command of the ZLG500B's manual, and three that only some firmware has."""

from .._core import R, check_bytes, check_int, const, operation
from .._core.controls import check_flag, extra_time, send_checked
from .._core.dialect import ONCE, OPTIONAL
from .._native.arguments import (
    check_byte,
    check_eeprom_span,
    check_value_block,
    check_within_sector,
    code_for,
    decode_unsigned,
    pack_amount,
    select_code,
)
from .._native.cards import BlockCommands, HaltCommand, PageCommands
from .._native.device import BuzzerCommands, ChipCommands, KeyStoreCommands
from ..access import sector_blocks
from ..classic import check_blocks
from ._extras import buzzer

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Result, Steps
    from ..classic import Key
    from . import Zlg500bDialect

_REQUEST = const(0x41)
_ANTICOLLISION = const(0x42)
_SELECT = 0x43 | ONCE
_AUTHENTICATE_OWN_SLOT = const(0x44)
_INCREMENT = 0x48 | ONCE
_DECREMENT = 0x49 | ONCE
_RESTORE = 0x4A | ONCE
_TRANSFER = 0x4B | ONCE
_RESET_FIELD = 0x4E | extra_time(255)
_SET_CONTROL = const(0x50)
_CLEAR_CONTROL = const(0x51)
_CHECK_WRITE = const(0x53)
_READ_EEPROM = const(0x61)
_WRITE_EEPROM = const(0x62)
_READ_BLOCKS = 0x63 | OPTIONAL
_ANTICOLLISION_2 = const(0x71)
_CASCADE_ANTICOLLISION = 0x74 | OPTIONAL
_CASCADE_SELECT = 0x75 | ONCE | OPTIONAL
_RESTORE_OPERATION = const(0xC2)
_DIFFERS = const(2)
_EEPROM_SIZE = const(256)  # as far as one address byte reaches
_MOST_BLOCKS = const(15)
_MOST_DATA = const(240)


def _key_mode(kind: str) -> int:
    return code_for("kind", kind, {"A": 0x00, "B": 0x04})


def _sector(sector: int) -> int:
    return check_int("sector", sector, 0, 39)


class Commands(
    ChipCommands[R],
    KeyStoreCommands[R],
    BuzzerCommands[R],
    HaltCommand[R],
    BlockCommands[R],
    PageCommands[R],
):
    """The commands of a ZLG500B, or of an AsyncReader around one."""

    _NAME = "ZLG500B"
    _CLOSE = 0x3F

    @operation
    def reset_field(self, ms: int) -> "Result[None]":
        """Switch the field off for that long, which restarts the cards."""
        return self._reset_field(_RESET_FIELD, ms)

    @operation
    def request(self, wake: bool = True) -> "Result[int | None]":
        """Return the ATQA, or None if no card answers. `wake` reaches halted cards too."""
        return self._look_for_card((_REQUEST, 2, check_flag("wake", wake)), decode_unsigned)

    @operation
    def anticollision(
        self, level: int = 1, bits: int = 0, *, several: "bool | None" = None
    ) -> "Result[bytes]":
        """Return the four UID bytes of a cascade level.

        At level 1, `several` says whether more than one card may be in the field.
        """
        code = self._level_code(level)
        check_int("bits", bits, 0, 31)
        if several is not None:
            if level != 1:
                raise ValueError("several= goes with level 1 only")
            request = (_ANTICOLLISION_2, 4, check_flag("several", several), bits)
            return self._send_to_card("anticollision", request)
        start = (_ANTICOLLISION, 4) if level == 1 else (_CASCADE_ANTICOLLISION, 4, code)
        return self._send_to_card("anticollision", start + (bits,))

    @operation
    def select(self, part: bytes, level: int = 1) -> "Result[int]":
        """Select the card with these four bytes from `anticollision`, and return its SAK."""
        code = self._level_code(level)
        start = (_SELECT, 1) if level == 1 else (_CASCADE_SELECT, 1, code)
        return self._send_to_card(
            "selecting", start + (check_bytes("part", part, 4),), decode_unsigned
        )

    @operation
    def authenticate(self, sector: int, key: "Key") -> "Result[None]":
        """Open a sector of the selected card, with a key or a stored key."""
        key = self._check_key(key)
        request = self._field.dialect.authenticate(key, sector_blocks(_sector(sector))[0], b"")
        return self._send_to_card("authentication", request)

    @operation
    def authenticate_own_slot(self, sector: int, kind: str = "A") -> "Result[None]":
        """Open a sector with the stored key whose slot has the sector's number."""
        request = _AUTHENTICATE_OWN_SLOT, 0, _key_mode(kind), _sector(sector)
        return self._send_to_card("authentication", request)

    @operation
    def read_blocks(self, block: int, count: int) -> "Result[bytes]":
        """Return several blocks of the open sector."""
        check_within_sector(block, count, _MOST_BLOCKS)
        return self._send_to_card("reading", (_READ_BLOCKS, 16 * count, block, count))

    @operation
    def check_write(self, uid: bytes, block: int, data: bytes, kind: str = "A") -> "Result[bool]":
        """Say whether a block holds `data`. The key is the one in the sector's own slot."""
        uid = check_bytes("uid", uid, 4, 10)[-4:]
        data = check_blocks(data, 1)
        request = _CHECK_WRITE, 0, uid, _key_mode(kind), check_byte("block", block), data

        def steps() -> "Steps[bool]":
            yield from self._prepare_for_card()
            status = yield request
            if status not in (0, _DIFFERS):
                raise self._field.exchange.status_error(
                    "the block could not be checked; is its key stored?"
                )
            return not status

        return self.runner.run(steps())

    @operation
    def copy_value(self, block: int, target: int) -> "Result[None]":
        """Copy a value block to another block of the open sector."""
        return self._change_value(_RESTORE_OPERATION, block, 0, target)

    @operation
    def begin_increment(self, block: int, amount: int) -> "Result[None]":
        """Put a value plus `amount` into the card's register. Only `transfer` stores it."""
        return self._begin(_INCREMENT, block, pack_amount(amount))

    @operation
    def begin_decrement(self, block: int, amount: int) -> "Result[None]":
        """Put a value less `amount` into the card's register. Only `transfer` stores it."""
        return self._begin(_DECREMENT, block, pack_amount(amount))

    @operation
    def restore(self, block: int) -> "Result[None]":
        """Put a value into the card's register, for `transfer`."""
        return self._begin(_RESTORE, block, b"")

    def _begin(self, code: int, block: int, amount: bytes) -> "Result[None]":
        request = code, 0, check_value_block("block", block), amount
        return self._send_to_card("the value operation", request)

    @operation
    def transfer(self, block: int) -> "Result[None]":
        """Store the card's register in a block. It is sent only once."""
        return self._send_to_card("the transfer", (_TRANSFER, 0, check_value_block("block", block)))

    @operation
    def set_control(self, high: bool) -> "Result[None]":
        """Set the level of the CTRL pin."""
        code = _SET_CONTROL if check_flag("high", high) else _CLEAR_CONTROL
        return self._send("setting the control line", (code, 0))

    @operation
    def buzzer(self, pitch: int, on: int, off: int, count: int) -> "Result[None]":
        """Sound the buzzer, with pitch and times in the module's own, undocumented units."""
        request = buzzer(
            check_byte("pitch", pitch), check_byte("on", on), check_byte("off", off), count
        )
        return self._send("the beep", request)

    @operation
    def read_eeprom(self, address: int, length: int) -> "Result[bytes]":
        """Return bytes of the reader chip's EEPROM."""
        check_eeprom_span(address, length, _EEPROM_SIZE, _MOST_DATA)
        request = _READ_EEPROM, length, address, length
        return self._run(send_checked(self._field, "reading the EEPROM", request, True))

    @operation
    def write_eeprom(self, address: int, data: bytes) -> "Result[None]":
        """Write to the reader chip's EEPROM, which also holds its start-up settings and keys."""
        data = check_bytes("data", data, 1, _MOST_DATA - 2)
        check_eeprom_span(address, len(data), _EEPROM_SIZE, _MOST_DATA - 2)
        request = _WRITE_EEPROM, 0, address, len(data), data
        return self._run(send_checked(self._field, "writing the EEPROM", request, True))

    def _level_code(self, level: int) -> int:
        """Return a cascade level as a poll has found this firmware to code it."""
        dialect: Zlg500bDialect = self._field.dialect  # type: ignore[assignment]
        return dialect.level_code(select_code(level))
