"""The Mifare522 module."""

from .. import refusal
from ..cards.classic import sector_of, xor
from ..log import Command
from ..refusal import BAD_LENGTH, UNKNOWN_COMMAND, require
from .zlg import ETX, ZlgModule, lettered

_MIN_FRAME, _MAX_FRAME = 6, 54
_MAX_BLOCKS = 4
_BORROWED = ("load_key", "authenticate_stored", "write_page")

_COMMANDS = lettered(
    1,
    {"A": ("info", (0,)), "B": ("configure", (0,)), "C": ("close", (0,)), "E": ("load_key", (8,))},
)
_COMMANDS.update(
    lettered(
        2,
        {
            "A": ("request", (1,)),
            "B": ("anticollision", (2, 6)),
            "C": ("select", (5,)),
            "D": ("halt", (0,)),
            "E": ("authenticate_stored", (7,)),
            "F": ("authenticate", (12,)),
            "G": ("read", (1,)),
            "H": ("write", (17,)),
            "I": ("write_page", (5,)),
            "J": ("value", (7,)),
            "R": ("read_blocks", (9,)),
            "W": ("write_blocks", (25, 41)),
        },
    )
)


class Mifare522(ZlgModule):
    """Frame length, sequence and class, command or status, length, data, inverted XOR, ETX."""

    COMMANDS = _COMMANDS
    STATUS = {
        refusal.NOISE: 0xFE,
        refusal.COLLISION: 0xFA,
        refusal.BAD_ARGUMENT: 0xF2,
        refusal.UNKNOWN_COMMAND: 0xF0,
        refusal.BAD_LENGTH: 0xEE,
        refusal.WRONG_KEY: 0xEC,
        refusal.DENIED: 0xEB,
        refusal.NOT_AUTHENTICATED: 0xEB,
        refusal.FIELD_OFF: 0xD7,
        refusal.NOT_A_VALUE: 0xC3,
    }
    SWITCHES = ZlgModule.SWITCHES + ("zlg522s_commands", "reselects", "max_page")
    INFO = b"RC522 V1.00\x00"

    zlg522s_commands = True  # stored keys and the page write, which the manual does not describe
    reselects = True  # whether R and W select any card themselves

    def frame_length(self, head: bytes) -> int:
        """Read the length. A byte that cannot be one is dropped."""
        return head[0] if _MIN_FRAME <= head[0] <= _MAX_FRAME else 1

    def decode(self, frame: bytes) -> "Command | None":
        """Check both lengths, the XOR and ETX."""
        if len(frame) < _MIN_FRAME or frame[3] != len(frame) - _MIN_FRAME:
            return None
        if frame[-1:] != ETX or xor(frame[:-1]) != 0xFF:
            return None
        return Command((frame[1] & 0x0F) << 8 | frame[2], frame[4:-2], frame[1:2])

    def encode(self, command: Command, status: int, data: bytes) -> bytes:
        """Build a reply that echoes sequence and class."""
        body = bytes([len(data) + _MIN_FRAME, command.header[0], status, len(data)]) + data
        return body + bytes([xor(body) ^ 0xFF]) + ETX

    def _dispatch(self, command: Command) -> "bytes | None":
        require(self.zlg522s_commands or command.name not in _BORROWED, UNKNOWN_COMMAND)
        return super()._dispatch(command)

    def do_read_blocks(self, data: bytes) -> bytes:
        """Block, count, key type, key."""
        self._open_any_card(data)
        return self.radio.read(data[0], data[1])

    def do_write_blocks(self, data: bytes) -> None:
        """Block, count, key type, key, 16 bytes for each block."""
        require(len(data) == 9 + 16 * data[1], BAD_LENGTH)
        self._open_any_card(data)
        self.radio.write(data[0], data[9:])

    def _open_any_card(self, data: bytes) -> None:
        block, count = data[:2]
        require(1 <= count <= _MAX_BLOCKS and sector_of(block) == sector_of(block + count - 1))
        if self.reselects:
            self.radio.insist()
        self._authenticate(data[2], data[3:9], block)
