"""MIFARE Plus at security levels 0, 1 and 3. AES keys are compared; nothing is enciphered."""

from ..refusal import DENIED, NOT_AUTHENTICATED, WRONG_KEY, require
from .classic import TRANSFER, ClassicCard, is_trailer, sector_of, trailer_of

_SECTOR_KEYS = 0x4000
_MASTER_KEY, _CONFIGURATION_KEY, _LEVEL_2_KEY, _LEVEL_3_KEY = range(0x9000, 0x9004)
_OTHER_KEYS = range(0x9000, 0x9005)
_CONFIGURATION_BLOCKS = range(0xB000, 0xB004)
_FACTORY_KEY = b"\xff" * 16
_NOT_AVAILABLE = b"\x0b"  # a Plus's own status for a command that it cannot take now


class PlusCard(ClassicCard):
    """A Plus card of 2048 or 4096 bytes at security `level` 0, 1 or 3.

    `keys` maps an address to its AES key or configuration block; one never written is all FF.
    A new level shows when the card next loses power.
    """

    ats = bytes.fromhex("0c75778002c1052f2f01bcd6")

    def __init__(
        self, uid: bytes = b"\x04\x2d\x6e\x12\x9a\x45\x80", size: int = 2048, level: int = 0
    ) -> None:
        if size not in (2048, 4096) or level not in (0, 1, 3):
            raise ValueError("a Plus card has 2048 or 4096 bytes, and is at level 0, 1 or 3")
        self.keys: dict[int, bytes] = {}
        self.level = level
        self._level_1_sak = 0x18 if size == 4096 else 0x08
        super().__init__(uid, size)

    def lose_power(self) -> None:
        """Restart, at the level that the card has reached."""
        super().lose_power()
        self._running_level = self.level
        self.sak = self._level_1_sak if self.level == 1 else 0x20

    def _end_session(self) -> None:
        super()._end_session()
        self.reset_authentication()

    def apdu(self, command: bytes) -> bytes:
        """Answer with a status of one byte, as to any command that is not its own."""
        return _NOT_AVAILABLE

    def reset_authentication(self) -> None:
        """Forget which key was proved."""
        self._proved: int | None = None
        self.sector = None

    def write_perso(self, address: int, data: bytes) -> None:
        """Write any block or key, at level 0."""
        require(self.level == 0, DENIED)
        if 0 < address < len(self.memory) // 16:
            self.store(self.memory, 16 * address, data)
        else:
            require(self._is_key(address) or address in _CONFIGURATION_BLOCKS, DENIED)
            self.keys[address] = data

    def commit_perso(self) -> None:
        """Go to level 1 for good, once the four card keys have been written."""
        needed = _MASTER_KEY, _CONFIGURATION_KEY, _LEVEL_2_KEY, _LEVEL_3_KEY
        require(self.level == 0 and all(address in self.keys for address in needed), DENIED)
        self.level = 1

    def prove_key(self, address: int, key: bytes, first: bool) -> None:
        """Authenticate with AES. At level 1, the level 3 key takes the card there for good."""
        require(first or self._proved is not None, NOT_AUTHENTICATED)
        self.reset_authentication()
        upgrading = self._running_level == 1 and address == _LEVEL_3_KEY
        require(upgrading or (self._running_level == 3 and self._is_key(address)), DENIED)
        require(key == self._key_at(address), WRONG_KEY)
        if upgrading:
            self.level = 3
            return
        self._proved = address
        if address < _MASTER_KEY:
            self.sector = (address - _SECTOR_KEYS) // 2
            self._key = "AB"[address & 1]

    def read_blocks(self, address: int, count: int) -> bytes:
        """Read at level 3."""
        return b"".join([self.read(block) for block in self._run(address, count)])

    def write_blocks(self, address: int, data: bytes) -> None:
        """Write blocks at level 3, or replace the key that was proved or one of its sector."""
        if self._is_key(address):
            in_sector = address < _MASTER_KEY and (address - _SECTOR_KEYS) // 2 == self.sector
            require(len(data) == 16 and (in_sector or address == self._proved), DENIED)
            self.keys[address] = data
            return
        for n, block in enumerate(self._run(address, len(data) // 16)):
            self.write(block, data[16 * n : 16 * n + 16])

    def change_value(self, operation: int, source: int, target: int, amount: int) -> None:
        """Increment or decrement, and transfer, at level 3."""
        self.compute(operation, self._run(source, 1)[0], amount)
        self.compute(TRANSFER, self._run(target, 1)[0], 0)

    def _run(self, block: int, count: int) -> "list[int]":
        """Return `count` blocks from `block` on. A run of several steps over trailers."""
        require(self._proved is not None, NOT_AUTHENTICATED)
        run = [n for n in range(block, block + count + 1) if count == 1 or not is_trailer(n)]
        require(run[count - 1] < len(self.memory) // 16, DENIED)
        return run[:count]

    def _is_key(self, address: int) -> bool:
        sectors = sector_of(len(self.memory) // 16 - 1) + 1
        return address in _OTHER_KEYS or 0 <= address - _SECTOR_KEYS < 2 * sectors

    def _key_at(self, address: int) -> bytes:
        return self.keys.get(address, _FACTORY_KEY)

    def _sector_key(self, sector: int, key_b: bool) -> bytes:
        return self._key_at(_SECTOR_KEYS + 2 * sector + key_b)

    def _key_fits(self, sector: int, key_b: bool, key: bytes) -> bool:
        if self._running_level == 1:
            return super()._key_fits(sector, key_b, key)
        return self._running_level == 3 and key == self._sector_key(sector, key_b)

    def _opens(self, sector: int) -> bool:
        if self._running_level != 3 or self.sector is None:
            return super()._opens(sector)
        # At level 3 one authentication serves every sector that has the same key.
        key_b = self._key == "B"
        same = self._sector_key(sector, key_b) == self._sector_key(self.sector, key_b)
        return same and trailer_of(sector) < len(self.memory) // 16

    def _key_b_is_data(self, trailer_condition: int) -> bool:
        return self._running_level != 3 and super()._key_b_is_data(trailer_condition)
