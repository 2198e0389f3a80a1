"""MIFARE Classic Mini, 1K, 2K and 4K. Keys are compared; the cipher itself is not simulated."""

from ..refusal import DENIED, NO_CARD, NOT_A_VALUE, NOT_AUTHENTICATED, WRONG_KEY
from .application import Application
from .base import Card

DECREMENT, INCREMENT, RESTORE, TRANSFER = 0xC0, 0xC1, 0xC2, 0xB0
FACTORY_KEY = b"\xff" * 6

_FACTORY_ACCESS = b"\xff\x07\x80\x69"
_EV1_SIZE = 1152
_SAK_BY_SIZE = {320: 0x09, 1024: 0x08, _EV1_SIZE: 0x08, 2048: 0x19, 4096: 0x18}
# An EV1 1K has two more sectors, for its maker's signature. Key B reads them, and nothing writes.
_EV1_TRAILERS = {
    16: "5c8ff9990da270f0f869d01afeeb890a",
    17: "75ccb59c9bed70f0f8694b791bea7bcc",
}
_ALSO_CPU = 0x20
_CPU_ATS = b"\x05\x78\x80\x70\x02"
_READ_COMMAND = 0x30
_WORD = 0xFFFFFFFF

# Which keys may do what, by the access condition C1 C2 C3.
_READ, _WRITE, _INCREMENT, _DECREMENT = range(4)
_DATA_RIGHTS = (
    ("AB", "AB", "AB", "AB"),
    ("AB", "", "", "AB"),
    ("AB", "", "", ""),
    ("B", "B", "", ""),
    ("AB", "B", "", ""),
    ("B", "", "", ""),
    ("AB", "B", "B", "AB"),
    ("", "", "", ""),
)
# Write the keys, write the access bytes, read key B.
_TRAILER_RIGHTS = (
    ("A", "", "A"),
    ("A", "A", "A"),
    ("", "", "A"),
    ("B", "B", ""),
    ("B", "", ""),
    ("", "B", ""),
    ("", "", ""),
    ("", "", ""),
)


def xor(data: bytes) -> int:
    """Return the XOR of all bytes."""
    result = 0
    for byte in data:
        result ^= byte
    return result


def sector_of(block: int) -> int:
    """Return the sector that holds `block`."""
    return block // 4 if block < 128 else 24 + block // 16


def trailer_of(sector: int) -> int:
    """Return the last block of `sector`."""
    return sector * 4 + 3 if sector < 32 else (sector - 24) * 16 + 15


def is_trailer(block: int) -> bool:
    """Say whether `block` holds a sector's keys."""
    return block == trailer_of(sector_of(block))


def encode_value(value: int, address: int) -> bytes:
    """Return the value block for `value`, which wraps at 32 bits."""
    plain, inverse = (value & _WORD).to_bytes(4, "little"), (~value & _WORD).to_bytes(4, "little")
    return plain + inverse + plain + bytes([address, address ^ 0xFF]) * 2


def decode_value(data: bytes) -> "int | None":
    """Return the signed value in a block, or None if it is no value block."""
    value = int.from_bytes(data[:4], "little")
    if data != encode_value(value, data[12]):
        return None
    return value - (value >> 31 << 32)


class ClassicCard(Card):
    """A card of `size` bytes with factory keys, or one made from the dump `memory`.

    1152 bytes make an EV1 1K. With a `sak` such as 28 it is a CPU card as well, which runs
    `application` after RATS.
    """

    def __init__(
        self,
        uid: bytes = b"\x14\x18\x1c\xeb",
        size: int = 1024,
        *,
        memory: "bytes | None" = None,
        sak: "int | None" = None,
        atqa: "int | None" = None,
        application: "Application | None" = None,
    ) -> None:
        size = size if memory is None else len(memory)
        if size not in _SAK_BY_SIZE:
            raise ValueError("a Classic card has 320, 1024, 1152, 2048 or 4096 bytes")
        super().__init__(uid, _SAK_BY_SIZE[size] if sak is None else sak, atqa)
        if sak and sak & _ALSO_CPU:
            self.ats = _CPU_ATS
            self.application = application or Application()
        elif application:
            raise ValueError("only a card with bit 20 in its SAK runs an application")
        if atqa is None and size == 4096:
            self.atqa ^= 0x06
        self.memory = bytearray(size) if memory is None else bytearray(memory)
        if memory is None:
            identity = self.uid + (bytes([xor(self.uid)]) if len(uid) == 4 else b"")
            identity += bytes([self.sak]) + self.atqa.to_bytes(2, "little")
            self.memory[: len(identity)] = identity
            for sector in range(sector_of(size // 16 - 1) + 1):
                self.set_trailer(sector)
            for sector, trailer in _EV1_TRAILERS.items() if size == _EV1_SIZE else ():
                self.set_block(trailer_of(sector), bytes.fromhex(trailer))

    def block(self, block: int) -> bytes:
        """Look at a block, whatever its keys."""
        if not 0 <= block < len(self.memory) // 16:
            raise ValueError("the card has no block %d" % block)
        return bytes(self.memory[16 * block : 16 * block + 16])

    def set_block(self, block: int, data: bytes) -> None:
        """Change a block, whatever its keys."""
        if len(data) != len(self.block(block)):
            raise ValueError("a block has 16 bytes")
        self.memory[16 * block : 16 * block + 16] = data

    def value(self, block: int) -> "int | None":
        """Look at a value block. None if its format is broken."""
        return decode_value(self.block(block))

    def set_value(self, block: int, value: int) -> None:
        """Make a value block."""
        self.set_block(block, encode_value(value, block))

    def set_trailer(
        self,
        sector: int,
        key_a: bytes = FACTORY_KEY,
        access: bytes = _FACTORY_ACCESS,
        key_b: bytes = FACTORY_KEY,
    ) -> None:
        """Set a sector's keys and its three access bytes, which the free byte may follow."""
        self.set_block(trailer_of(sector), key_a + access + _FACTORY_ACCESS[len(access) :] + key_b)

    def _end_session(self) -> None:
        super()._end_session()
        self.sector: int | None = None  # the one that is authenticated
        self.just_changed = False  # a write or a value operation, and no read since
        self._key = "A"
        self._register: bytes | None = None

    def authenticate(self, key_b: bool, key: bytes, block: int) -> None:
        """Open the sector of `block`."""
        sector = sector_of(block)
        if block >= len(self.memory) // 16 or not self._key_fits(sector, key_b, key):
            raise self.refuse(WRONG_KEY)
        self.sector = sector
        self._key = "B" if key_b else "A"
        self._register = None

    def read(self, block: int) -> bytes:
        """Return a block. Keys that may not be read come as zeros."""
        if is_trailer(block):
            shows_key_b = self._key in _TRAILER_RIGHTS[self._condition(block)][2]
            data = self.block(block)
            data = bytes(6) + data[6:10] + (data[10:] if shows_key_b else bytes(6))
        else:
            self._check(block, _READ)
            data = self.block(block)
        self.just_changed = False
        return data

    def write(self, block: int, data: bytes) -> None:
        """Write a block. Of a trailer, only the parts that the key may change are taken."""
        if is_trailer(block):
            keys, access, _ = [self._key in who for who in _TRAILER_RIGHTS[self._condition(block)]]
            if not (keys or access):
                raise self.refuse(DENIED)
            old = self.block(block)
            ends, middle = data if keys else old, data if access else old
            data = ends[:6] + middle[6:10] + ends[10:]
        else:
            self._check(block, _WRITE)
        self._change(block, data)

    def compute(self, operation: int, block: int, amount: int) -> None:
        """Work on the card's register. Only a transfer changes the memory."""
        self._check(block, _INCREMENT if operation == INCREMENT else _DECREMENT)
        if operation == TRANSFER:
            register, self._register = self._register, None
            if register is None:
                raise self.refuse(DENIED)
            self._change(block, register)
            return
        value = self.value(block)
        if value is None:
            raise self.refuse(NOT_A_VALUE)
        value += {INCREMENT: amount, DECREMENT: -amount, RESTORE: 0}[operation]
        self._register = encode_value(value, self.block(block)[12])
        self.just_changed = True

    def rats(self) -> bytes:
        """Hear RATS, which a CPU card cannot make out once it is enciphering as a Classic."""
        if self.application and self.sector is not None:
            raise self.refuse(NO_CARD)
        return super().rats()

    def exchange(self, frame: bytes) -> bytes:
        """Answer a raw frame."""
        if self.sector is not None and len(frame) == 2 and frame[0] == _READ_COMMAND:
            return self.read(frame[1])
        return super().exchange(frame)

    def _key_fits(self, sector: int, key_b: bool, key: bytes) -> bool:
        trailer = self.block(trailer_of(sector))
        return key[:6] == (trailer[10:] if key_b else trailer[:6])

    def _opens(self, sector: int) -> bool:
        return sector == self.sector

    def _change(self, block: int, data: bytes) -> None:
        if block == 0:
            raise self.refuse(DENIED)
        self.just_changed = True
        self.store(self.memory, 16 * block, data)

    def _check(self, block: int, right: int) -> None:
        if self._key not in _DATA_RIGHTS[self._condition(block)][right] or is_trailer(block):
            raise self.refuse(DENIED)

    def _condition(self, block: int) -> int:
        """Return C1 C2 C3 of a block, if the present key gives any access to its sector."""
        sector = sector_of(block)
        if not self._opens(sector):
            raise self.refuse(NOT_AUTHENTICATED)
        first, second, third = self.block(trailer_of(sector))[6:9]
        c1, c2, c3 = second >> 4, third & 15, third >> 4
        if first != (c2 << 4 | c1) ^ 0xFF or second & 15 != c3 ^ 15:
            raise self.refuse(DENIED)  # for good: not even the trailer can be written again
        groups = [(c1 >> n & 1) << 2 | (c2 >> n & 1) << 1 | c3 >> n & 1 for n in range(4)]
        if self._key == "B" and self._key_b_is_data(groups[3]):
            raise self.refuse(DENIED)
        return groups[block % 4 if block < 128 else block % 16 // 5]

    def _key_b_is_data(self, trailer_condition: int) -> bool:
        return bool(_TRAILER_RIGHTS[trailer_condition][2])
