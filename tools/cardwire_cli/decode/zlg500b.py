"""The ZLG500B's frames. Its manual gives no field sizes; these follow the vendor's PC library."""

from collections.abc import Iterable

from cardwire import ZLG500B

from .card_fields import (
    AMOUNT,
    ATQA,
    BLOCK,
    BLOCK_READ,
    BLOCK_WRITTEN,
    BLOCKS_READ,
    COUNT,
    KEY,
    KEY_SLOT,
    PAGE_WRITE,
    SAK,
    TARGET,
    UID,
)
from .fields import Field, Seen, choice, counted, number, rest
from .protocol import CODE, Command, Protocol, statuses_of, xor_checksum
from .zlg import KNOWN_BITS, LEVEL, OPERATION

_EEPROM_KEY_AREA = 0x80


def _stored_keys(seen: Seen, value: bytes) -> Iterable[int]:
    return range(max(_EEPROM_KEY_AREA - seen["address"][0], 0), len(value))


_KEY_TYPE = choice("key type", {0x00: "key A", 0x04: "key B"})
_SECTOR_KEY = (_KEY_TYPE, number("sector"))
_EEPROM_RANGE = (number("address"), number("size"))
_COMMANDS = {
    0x3F: Command("close"),
    0x41: Command("request", (choice("mode", {0: "idle cards", 1: "all cards"}),), (ATQA,)),
    0x42: Command("anticollision", (KNOWN_BITS,), (UID,)),
    0x43: Command("select", (UID,), (SAK,)),
    0x44: Command("authenticate_sector", _SECTOR_KEY),
    0x45: Command("halt"),
    0x46: Command("read", (BLOCK,), (BLOCK_READ,)),
    0x47: Command("write", (BLOCK, BLOCK_WRITTEN)),
    0x48: Command("increment", (BLOCK, AMOUNT)),
    0x49: Command("decrement", (BLOCK, AMOUNT)),
    0x4A: Command("restore", (BLOCK,)),
    0x4B: Command("transfer", (BLOCK,)),
    0x4C: Command("load_key", (*_SECTOR_KEY, KEY)),
    0x4E: Command("reset_field", (number("off for", unit="ms"),)),
    0x4F: Command("device_info", (), (Field("firmware and chip serial", 9),)),
    0x50: Command("set_control_line"),
    0x51: Command("clear_control_line"),
    0x52: Command("configure"),
    0x53: Command(
        "check_write",
        (UID, _KEY_TYPE, BLOCK, BLOCK_WRITTEN),
        statuses={1: "the check could not be made", 2: "the block differs"},
    ),
    0x60: Command("beep", tuple(map(number, ("frequency", "on time", "off time", "times")))),
    0x61: Command("read_eeprom", _EEPROM_RANGE, (Field("data", rest(at_least=1)),)),
    0x62: Command(
        "write_eeprom", (*_EEPROM_RANGE, Field("data", counted("size"), secret=_stored_keys))
    ),
    0x63: Command("read_blocks", (BLOCK, COUNT), (BLOCKS_READ,)),
    0x70: Command("change_value", (OPERATION, BLOCK, AMOUNT, TARGET)),
    0x71: Command(
        "anticollision_several",
        (choice("several cards", {0: "refused", 1: "allowed"}), KNOWN_BITS),
        (UID,),
    ),
    0x72: Command("authenticate_stored", (*_SECTOR_KEY, KEY_SLOT)),
    0x73: Command("authenticate", (*_SECTOR_KEY, KEY)),
    0x74: Command("cascade_anticollision", (LEVEL, KNOWN_BITS), (UID,)),
    0x75: Command("cascade_select", (LEVEL, UID), (SAK,)),
    0x76: Command("write_page", PAGE_WRITE),
}

PROTOCOL = Protocol(
    start=b"\x20",
    header=(number("sequence"), Field(CODE), number("length")),
    end=b"\x03",
    frame_size=lambda frame: frame[3] + 6,
    checksum=lambda frame: xor_checksum(frame[1:], invert=True),
    route=lambda frame, sender: (0, frame[2]),
    commands={0: _COMMANDS},
    statuses=statuses_of(ZLG500B),
)
