"""Where things are on a MIFARE Classic card, and what its access bits allow."""

from cardwire.access import decode_access, sector_blocks

BLOCK_SIZE = 16
KEYS = {"A": slice(0, 6), "B": slice(10, 16)}
ACCESS = slice(6, 9)
USER_BYTE = 9

# Published by NXP and the NFC Forum: new cards, the application directory, and NDEF sectors.
FACTORY_KEY = bytes.fromhex("FFFFFFFFFFFF")
MAD_KEY = bytes.fromhex("A0A1A2A3A4A5")
NDEF_KEY = bytes.fromhex("D3F7D3F7D3F7")
FACTORY_ACCESS = bytes.fromhex("FF0780")

_SMALL_SECTORS = 32
_FIRST_BIG_BLOCK = 128
_MOST_BLOCKS = 256

# Which keys may do each thing, indexed by the number C1C2C3.
_DATA_RIGHTS = {
    "read": ("AB", "AB", "AB", "B", "AB", "B", "AB", ""),
    "write": ("AB", "", "", "B", "B", "", "B", ""),
    "increment": ("AB", "", "", "", "", "", "B", ""),
    "decrement": ("AB", "AB", "", "", "", "", "AB", ""),
}
_TRAILER_RIGHTS = {
    "write keys": ("A", "A", "", "B", "B", "", "", ""),
    "write access bits": ("", "A", "", "B", "", "B", "", ""),
    "read key B": ("A", "A", "A", "", "", "", "", ""),
}


def sector_of(block: int) -> int:
    """Give the sector that holds `block`."""
    if block < _FIRST_BIG_BLOCK:
        return block // 4
    return _SMALL_SECTORS + (block - _FIRST_BIG_BLOCK) // 16


def is_trailer(block: int) -> bool:
    """Tell whether `block` holds its sector's keys."""
    return block < _MOST_BLOCKS and block == sector_blocks(sector_of(block))[-1]


def looks_like_trailer(data: bytes) -> bool:
    """Tell whether 16 bytes have consistent access bits, as 1 in 4096 random blocks do."""
    try:
        decode_access(data[ACCESS])
    except ValueError:
        return False
    return True


def rights(block: int, access: bytes) -> dict[str, str]:
    """Map each operation on `block` to the keys that allow it: "A", "B", "AB" or "".

    Raises ValueError if the three `access` bytes are inconsistent.
    """
    *groups, trailer = decode_access(access)
    if is_trailer(block):
        return {operation: keys[trailer] for operation, keys in _TRAILER_RIGHTS.items()}
    blocks = sector_blocks(sector_of(block))
    group = groups[blocks.index(block) // (len(blocks) // 3)]
    # A key B that can be read is mere data, and opens nothing.
    void = "B" if _TRAILER_RIGHTS["read key B"][trailer] else ""
    return {operation: keys[group].rstrip(void) for operation, keys in _DATA_RIGHTS.items()}
