"""Every command of the ZLG500B's manual, and three that only some firmware has."""

import cardwire._native as native

from .._controls import ask, flag, slow
from .._dialect import ONCE, OPTIONAL
from .._native import Native, byte, choice, unsigned
from .._runtime import R, check_bytes, check_int, const, operation
from ..classic import check_blocks
from ._extras import buzzer

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .._types import Result, Steps
    from ..classic import Key

_CLOSE = const(0x3F)
_REQUEST = const(0x41)
_ANTICOLLISION = const(0x42)
_SELECT = 0x43 | ONCE
_AUTHENTICATE_OWN_SLOT = const(0x44)
_INCREMENT = 0x48 | ONCE
_DECREMENT = 0x49 | ONCE
_RESTORE = 0x4A | ONCE
_TRANSFER = 0x4B | ONCE
_RESET_FIELD = 0x4E | slow(255)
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
    return choice("kind", kind, {"A": 0x00, "B": 0x04})


def _sector(sector: int) -> int:
    return check_int("sector", sector, 0, 39)


class Commands(Native[R]):
    """The commands of a ZLG500B, or of an AsyncReader around one."""

    _NAME = "ZLG500B"

    info = native.info
    configure = native.configure
    store_key = native.store_key
    beep = native.beep
    halt = native.halt
    read = native.read
    write = native.write
    write_page = native.write_page
    increment = native.increment
    decrement = native.decrement

    @operation
    def close(self) -> "Result[None]":
        """Switch the reader chip off. The next card command configures it again."""
        return self._switch_off("closing", (_CLOSE, 0))

    @operation
    def reset_field(self, ms: int) -> "Result[None]":
        """Switch the field off for that long, which restarts the cards."""
        return self._card("resetting the field", (_RESET_FIELD, 0, byte("ms", ms)))

    @operation
    def request(self, wake: bool = True) -> "Result[int | None]":
        """Return the ATQA, or None if no card answers. `wake` reaches halted cards too."""
        return self._find((_REQUEST, 2, flag("wake", wake)), unsigned)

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
            request = (_ANTICOLLISION_2, 4, flag("several", several), bits)
            return self._card("anticollision", request)
        start = (_ANTICOLLISION, 4) if level == 1 else (_CASCADE_ANTICOLLISION, 4, code)
        return self._card("anticollision", start + (bits,))

    @operation
    def select(self, part: bytes, level: int = 1) -> "Result[int]":
        """Select the card with these four bytes from `anticollision`, and return its SAK."""
        code = self._level_code(level)
        start = (_SELECT, 1) if level == 1 else (_CASCADE_SELECT, 1, code)
        return self._card("selecting", start + (check_bytes("part", part, 4),), unsigned)

    @operation
    def authenticate(self, sector: int, key: "Key") -> "Result[None]":
        """Open a sector of the selected card, with a key or a stored key."""
        request = self._field.dialect.authenticate(self._key(key), 0, b"")
        return self._card("authentication", request[:3] + (_sector(sector), request[-1]))

    @operation
    def authenticate_own_slot(self, sector: int, kind: str = "A") -> "Result[None]":
        """Open a sector with the stored key whose slot has the sector's number."""
        request = _AUTHENTICATE_OWN_SLOT, 0, _key_mode(kind), _sector(sector)
        return self._card("authentication", request)

    @operation
    def read_blocks(self, block: int, count: int) -> "Result[bytes]":
        """Return several blocks of the open sector."""
        native.within_sector(block, count, _MOST_BLOCKS)
        return self._card("reading", (_READ_BLOCKS, 16 * count, block, count))

    @operation
    def check_write(self, uid: bytes, block: int, data: bytes, kind: str = "A") -> "Result[bool]":
        """Say whether a block holds `data`. The key is the one in the sector's own slot."""
        uid = check_bytes("uid", uid, 4, 10)[-4:]
        data = check_blocks(data, 1)
        request = _CHECK_WRITE, 0, uid, _key_mode(kind), byte("block", block), data

        def steps() -> "Steps[bool]":
            yield from self._prepare()
            status = yield request
            if status not in (0, _DIFFERS):
                raise self._field.exchange.refusal(
                    "the block could not be checked; is its key stored?"
                )
            return not status

        return self.runner.run(steps())

    @operation
    def copy_value(self, block: int, target: int) -> "Result[None]":
        """Copy a value block to another block of the open sector."""
        return native.change_value(self, _RESTORE_OPERATION, block, 0, target)

    @operation
    def begin_increment(self, block: int, amount: int) -> "Result[None]":
        """Put a value plus `amount` into the card's register. Only `transfer` stores it."""
        return self._begin(_INCREMENT, block, native.packed_amount(amount))

    @operation
    def begin_decrement(self, block: int, amount: int) -> "Result[None]":
        """Put a value less `amount` into the card's register. Only `transfer` stores it."""
        return self._begin(_DECREMENT, block, native.packed_amount(amount))

    @operation
    def restore(self, block: int) -> "Result[None]":
        """Put a value into the card's register, for `transfer`."""
        return self._begin(_RESTORE, block, b"")

    def _begin(self, code: int, block: int, amount: bytes) -> "Result[None]":
        request = code, 0, native.value_block("block", block), amount
        return self._card("the value operation", request)

    @operation
    def transfer(self, block: int) -> "Result[None]":
        """Store the card's register in a block. It is sent only once."""
        return self._card("the transfer", (_TRANSFER, 0, native.value_block("block", block)))

    @operation
    def set_control(self, high: bool) -> "Result[None]":
        """Set the level of the CTRL pin."""
        code = _SET_CONTROL if flag("high", high) else _CLEAR_CONTROL
        return self._ask("setting the control line", (code, 0))

    @operation
    def buzzer(self, pitch: int, on: int, off: int, count: int) -> "Result[None]":
        """Sound the buzzer, with pitch and times in the module's own, undocumented units."""
        request = buzzer(byte("pitch", pitch), byte("on", on), byte("off", off), count)
        return self._ask("the beep", request)

    @operation
    def read_eeprom(self, address: int, length: int) -> "Result[bytes]":
        """Return bytes of the reader chip's EEPROM."""
        native.eeprom_span(address, length, _EEPROM_SIZE, _MOST_DATA)
        request = _READ_EEPROM, length, address, length
        return self._run(ask(self._field, "reading the EEPROM", request, True))

    @operation
    def write_eeprom(self, address: int, data: bytes) -> "Result[None]":
        """Write to the reader chip's EEPROM, which also holds its start-up settings and keys."""
        data = check_bytes("data", data, 1, _MOST_DATA - 2)
        native.eeprom_span(address, len(data), _EEPROM_SIZE, _MOST_DATA - 2)
        request = _WRITE_EEPROM, 0, address, len(data), data
        return self._run(ask(self._field, "writing the EEPROM", request, True))

    def _level_code(self, level: int) -> int:
        """Return a cascade level as a poll has found this firmware to code it."""
        dialect: Any = self._field.dialect
        return dialect.level_code(native.select_code(level))
