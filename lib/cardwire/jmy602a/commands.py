"""Every command of the JMY602A's manual."""

from .._core import R, check_bytes, check_int, const, operation
from .._core.controls import check_flag, extra_time, send_checked
from .._core.dialect import CARD_START_MS, FIELDS, ONCE, VARIABLE
from .._core.info import Info, printable, read_info
from .._native import APDU_MS
from .._native.arguments import (
    check_block_write,
    check_byte,
    check_eeprom_span,
    check_page_write,
    check_target,
    check_value_block,
    check_within_sector,
    code_for,
    decode_signed,
    pack_amount,
    pack_value,
)
from .._native.cards import HaltCommand
from .._native.device import KeyStoreCommands
from ..classic import check_blocks
from ..errors import BadFrame
from . import key_flags

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.dialect import Card, Dialect
    from .._core.types import Request, Result, Steps
    from ..classic import Key
    from ._extras import Jmy602aExtras

_SET_MODE = const(0x11)
_IDLE = const(0x12)
_READ_EEPROM = const(0x15)
_WRITE_EEPROM = const(0x16)
_SET_BAUDRATE = const(0x17)
_SET_ADDRESS = const(0x19)
_SET_MULTI_CARD = const(0x1A)
_SET_DETECT_INTERVAL = const(0x1C)
_ACTIVATE = 0x20 | VARIABLE
_READ = const(0x21)
_GET_VALUE = const(0x24)
_READ_SECTOR = const(0x29)
_READ_BLOCKS = const(0x2A)
_READ_PAGES = const(0x41)
# No command names its card, so a repeated write could land on another.
_WRITE = 0x22 | ONCE
_SET_VALUE = 0x23 | ONCE
_INCREMENT = 0x25 | ONCE
_DECREMENT = 0x26 | ONCE
_COPY_VALUE = 0x27 | ONCE
_WRITE_BLOCKS = 0x2B | ONCE
_WRITE_PAGE = 0x42 | ONCE
_RATS = 0x30 | VARIABLE | ONCE
_APDU = const(0x31)
_SET_SAM_RESET_RATE = const(0x50)
_SAM_RESET = 0x51 | VARIABLE | extra_time(APDU_MS)
_SET_SAM_RATE = 0x52 | ONCE
_SAM_APDU = const(0x53)

_ANTENNA = const(0x01)
_AUTO_DETECT = const(0x02)
_ANY_BYTE = const(0x55)
_EEPROM_SIZE = const(512)
_MOST_EEPROM_BYTES = const(64)
_MOST_BLOCKS = const(15)
_MOST_DATA = const(251)
_INTERVAL_STEP_MS = const(10)
_RATES = {19200: 0, 115200: 1}
_SAM_RATES = {9600: 0, 19200: 1, 38400: 2, 55800: 4, 57600: 5}


class ProductInfo(Info):
    """An Info with the firmware's date and the saved settings."""

    def __init__(self, dialect: "Dialect", raw: bytes) -> None:
        super().__init__(dialect, raw)
        if len(raw) < 27:
            raise BadFrame("the product information is too short")
        self.date = printable(raw[12:20])
        self.baudrate = 115200 if raw[20] else 19200
        self.address = raw[22] >> 1
        self.multi_card = bool(raw[23])
        self.detect_interval_ms = raw[26] * _INTERVAL_STEP_MS


class Commands(KeyStoreCommands[R], HaltCommand[R]):
    """The commands of a JMY602A, or of an AsyncReader around one.

    The card commands act on the card that was activated or polled last.
    """

    _NAME = "JMY602A"
    _extras: "Jmy602aExtras"

    @operation
    def info(self) -> "Result[ProductInfo]":
        """Return an Info that also has the firmware's `date`, and the saved settings.

        Those are `baudrate`, `address`, `multi_card` and `detect_interval_ms`.
        """
        return read_info(self.runner, ProductInfo)

    @operation
    def set_mode(self, antenna: bool = True, auto_detect: bool = False) -> "Result[None]":
        """Switch the antenna and auto-detection.

        The next card command switches the antenna on again. Auto-detection stays as set here.
        """
        detect = _AUTO_DETECT * check_flag("auto_detect", auto_detect)
        mode = _ANTENNA * check_flag("antenna", antenna) | detect
        field = self._field

        def steps() -> "Steps[None]":
            field.forget(set_up=True)
            # A module that detects by itself may see no card until its first look.
            lag_ms = 0
            if detect:
                raw = yield from send_checked(field, "reading the version", field.dialect.VERSION)
                lag_ms = ProductInfo(field.dialect, raw).detect_interval_ms
            yield from send_checked(field, "setting the mode", (_SET_MODE, 0, mode))
            self._settings().keep((_SET_MODE, 0, _ANTENNA | detect))
            self._settings().pause(lag_ms)
            if antenna:
                yield CARD_START_MS + lag_ms  # the cards' time to start
                field.note_set_up()

        return self._run(steps())

    def card_present(self) -> bool:
        """Read the card-present pin, which needs auto-detection. This is never awaited."""
        pin = self.runner.blocking.irq
        if not pin:
            raise ValueError("give the reader its card-present pin, as irq=")
        return not pin()

    @operation
    def idle(self) -> "Result[None]":
        """Put the module to sleep, until the next command."""
        return self._switch_off("going idle", (_IDLE, 0, _ANY_BYTE))

    @operation
    def wake(self) -> "Result[None]":
        """Wake the module, and put back the mode that its sleep has undone."""
        return self._run(self._field.set_up())

    @operation
    def read_eeprom(self, address: int, length: int) -> "Result[bytes]":
        """Return up to 64 of the EEPROM's 512 bytes."""
        check_eeprom_span(address, length, _EEPROM_SIZE, _MOST_EEPROM_BYTES)
        request = _READ_EEPROM, length, address >> 8, address & 0xFF, length
        return self._send("reading the EEPROM", request)

    @operation
    def write_eeprom(self, address: int, data: bytes) -> "Result[None]":
        """Write up to 64 of the EEPROM's 512 bytes."""
        data = check_bytes("data", data, 1, _MOST_EEPROM_BYTES)
        check_eeprom_span(address, len(data), _EEPROM_SIZE, _MOST_EEPROM_BYTES)
        request = _WRITE_EEPROM, 0, address >> 8, address & 0xFF, len(data), data
        return self._send("writing the EEPROM", request)

    @operation
    def set_baudrate(self, baudrate: int) -> "Result[None]":
        """Change the UART's rate on both sides. The module keeps it after power-off."""
        request = _SET_BAUDRATE, 0, code_for("baudrate", baudrate, _RATES)
        return self._set_baudrate(request, baudrate)

    @operation
    def set_address(self, address: int) -> "Result[None]":
        """Change the 7-bit I2C address on both sides. The module keeps it after power-off."""
        return self._set_address(_SET_ADDRESS, address, not self._field.exchange.link.byte_us)

    @operation
    def set_multi_card(self, on: bool) -> "Result[None]":
        """Say whether to pick one of several cards, or to fail. The module keeps it."""
        return self._send("setting multi-card", (_SET_MULTI_CARD, 0, check_flag("on", on)))

    @operation
    def set_detect_interval(self, ms: int) -> "Result[None]":
        """Set the time between the looks of auto-detection, rounded up to 10 ms."""
        steps = -(-check_int("ms", ms, 0, 255 * _INTERVAL_STEP_MS) // _INTERVAL_STEP_MS)

        def set_interval() -> "Steps[None]":
            yield from send_checked(
                self._field, "setting the interval", (_SET_DETECT_INTERVAL, 0, steps)
            )
            if self._settings().requests[0][FIELDS] & _AUTO_DETECT:  # the mode that a set-up sends
                self._settings().pause(steps * _INTERVAL_STEP_MS)

        return self._run(set_interval())

    @operation
    def activate(self, wake: bool = True) -> "Result[Card[R] | None]":
        """Select and return a card, or None. `wake` reaches halted cards too."""
        return self._look_for_card(
            (_ACTIVATE, 13, 1 - check_flag("wake", wake)), self._activated_card
        )

    def _classic_request(
        self, code: int, size: int, key: "Key", where: bytes, data: bytes = b""
    ) -> "Request":
        """Return a Classic command: the key's flags, where it acts, the key, and any data."""
        return code, size, key_flags(self._check_key(key)), where, key.secret or bytes(6), data

    @operation
    def read(self, block: int, key: "Key") -> "Result[bytes]":
        """Return a block."""
        return self._send_to_card(
            "reading", self._classic_request(_READ, 16, key, bytes((check_byte("block", block),)))
        )

    @operation
    def read_sector(self, sector: int, key: "Key") -> "Result[bytes]":
        """Return the four blocks from block `4 * sector` on: a quarter of a big sector."""
        where = bytes((check_int("sector", sector, 0, 63),))
        return self._send_to_card("reading", self._classic_request(_READ_SECTOR, 64, key, where))

    @operation
    def read_blocks(self, block: int, count: int, key: "Key") -> "Result[bytes]":
        """Return up to 15 blocks of one sector."""
        check_within_sector(block, count, _MOST_BLOCKS)
        request = self._classic_request(_READ_BLOCKS, 16 * count, key, bytes((block, count)))
        return self._send_to_card("reading", request)

    @operation
    def write(
        self, block: int, data: bytes, key: "Key", *, permanent: bool = False
    ) -> "Result[None]":
        """Write a block. Block 0 and trailers need `permanent=True`."""
        data = check_blocks(data, 1)
        check_block_write(block, data, permanent)
        return self._send_to_card(
            "writing", self._classic_request(_WRITE, 0, key, bytes((block,)), data)
        )

    @operation
    def write_blocks(
        self, block: int, data: bytes, key: "Key", *, permanent: bool = False
    ) -> "Result[None]":
        """Write up to 15 blocks of one sector. Block 0 and trailers need `permanent=True`."""
        data = check_blocks(data, _MOST_BLOCKS)
        check_block_write(block, data, permanent)
        where = bytes((block, len(data) // 16))
        return self._send_to_card(
            "writing", self._classic_request(_WRITE_BLOCKS, 0, key, where, data)
        )

    @operation
    def get_value(self, block: int, key: "Key") -> "Result[int]":
        """Return the number in a value block."""
        request = self._classic_request(_GET_VALUE, 4, key, bytes((check_byte("block", block),)))
        return self._send_to_card("reading the value", request, decode_signed)

    @operation
    def set_value(self, block: int, value: int, key: "Key") -> "Result[None]":
        """Make a block a value block that holds this signed 32-bit number."""
        return self._change(_SET_VALUE, block, pack_value(value), key)

    @operation
    def increment(self, block: int, amount: int, key: "Key") -> "Result[None]":
        """Add to a value block. It is sent only once."""
        return self._change(_INCREMENT, block, pack_amount(amount), key)

    @operation
    def decrement(self, block: int, amount: int, key: "Key") -> "Result[None]":
        """Subtract from a value block. It is sent only once."""
        return self._change(_DECREMENT, block, pack_amount(amount), key)

    def _change(self, code: int, block: int, number: bytes, key: "Key") -> "Result[None]":
        where = bytes((check_value_block("block", block),))
        return self._send_to_card(
            "changing the value", self._classic_request(code, 0, key, where, number)
        )

    @operation
    def copy_value(self, block: int, target: int, key: "Key") -> "Result[None]":
        """Copy a value block to another block of its sector."""
        target = check_target(block, target)
        request = self._classic_request(_COPY_VALUE, 0, key, bytes((block, target)))
        return self._send_to_card("copying the value", request)

    @operation
    def read_pages(self, page: int) -> "Result[bytes]":
        """Return four Ultralight pages. Past the last come the first again."""
        return self._send_to_card("reading", (_READ_PAGES, 16, check_byte("page", page)))

    @operation
    def write_page(self, page: int, data: bytes, *, permanent: bool = False) -> "Result[None]":
        """Write an Ultralight page. One that may lock or configure it needs `permanent=True`."""
        check_page_write(page, permanent)
        return self._send_to_card("writing", (_WRITE_PAGE, 0, page, check_bytes("data", data, 4)))

    @operation
    def rats(self) -> "Result[bytes]":
        """Start ISO 14443-4 on the selected card, and return its ATS. Auto-detection ends it."""
        return self._send_in_session("RATS", (_RATS, _MOST_DATA), True)

    @operation
    def apdu(self, apdu: bytes, *, slow_ms: int = APDU_MS) -> "Result[bytes]":
        """Send an APDU to the card, once, and return the response with its status word."""
        return self._send_in_session("the APDU", self._apdu_request(_APDU, apdu, slow_ms))

    @operation
    def set_sam_reset_rate(self, baudrate: int) -> "Result[None]":
        """Set the rate at which the SAM answers a reset. Many Chinese transit SAMs use 38400."""
        request = _SET_SAM_RESET_RATE, 0, code_for("baudrate", baudrate, _SAM_RATES)

        def steps() -> "Steps[None]":
            yield from send_checked(self._field, "setting the SAM's rate", request)
            self._extras.keep_sam_setting(request)

        return self._run(steps())

    @operation
    def sam_reset(self) -> "Result[bytes]":
        """Reset the SAM, and return its ATR."""
        from ..iso7816 import power_sam

        def steps() -> "Steps[bytes]":
            self._extras.note_sam(None)
            return (yield from power_sam(self._field, (_SAM_RESET, _MOST_DATA)))

        return self._run(steps(), bytes)

    @operation
    def set_sam_rate(self, baudrate: int) -> "Result[None]":
        """Move a SAM that has been reset to another rate, by PPS."""
        request = _SET_SAM_RATE, 0, code_for("baudrate", baudrate, _SAM_RATES)
        return self._send("changing the SAM's rate", request)

    @operation
    def sam_apdu(self, apdu: bytes, *, slow_ms: int = APDU_MS) -> "Result[bytes]":
        """Send an APDU to the SAM, once, and return the response with its status word."""
        return self._send_to_sam("the APDU", self._apdu_request(_SAM_APDU, apdu, slow_ms), bytes)
