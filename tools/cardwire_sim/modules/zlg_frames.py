"""ZLG's two frames. The Mifare522 has the short one, the ZSN603 the long one, the ZLG600 both.

Short: frame length, sequence and class, command or status, length, data, inverted XOR, ETX.
Long: address, slot, sequence, class, command or status (2), length (2), data, inverted sum (2).
"""

from ..cards.classic import xor
from ..log import Command
from .zlg import ETX

MAX_LONG_DATA = 272
_SHORT_OVERHEAD, _LONG_OVERHEAD = 6, 10


def short_length(head: bytes, max_data: int) -> int:
    """Read a short frame's length. A byte that cannot be one is dropped."""
    return head[0] if 0 <= head[0] - _SHORT_OVERHEAD <= max_data else 1


def decode_short(frame: bytes) -> "Command | None":
    """Check both lengths, the XOR and ETX."""
    if len(frame) < _SHORT_OVERHEAD or frame[3] != len(frame) - _SHORT_OVERHEAD:
        return None
    if frame[-1:] != ETX or xor(frame[:-1]) != 0xFF:
        return None
    return Command((frame[1] & 0x0F) << 8 | frame[2], frame[4:-2], frame[1:2])


def encode_short(header: bytes, status: int, data: bytes) -> bytes:
    """Build a reply that echoes the sequence and class in `header`."""
    body = bytes([len(data) + _SHORT_OVERHEAD, header[0], status, len(data)]) + data
    return body + bytes([xor(body) ^ 0xFF]) + ETX


def long_length(head: bytes) -> int:
    """Read a long frame's length."""
    return min(int.from_bytes(head[6:8], "little"), MAX_LONG_DATA) + _LONG_OVERHEAD


def decode_long(frame: bytes, address: int) -> "Command | None":
    """Check the address, the length and the sum."""
    data = frame[8:-2]
    if frame[0] not in (0, address << 1) or frame[-2:] != _checksum(frame[:-2]):
        return None
    if int.from_bytes(frame[6:8], "little") != len(data):
        return None
    return Command(frame[5] << 16 | frame[3] << 8 | frame[4], data, frame[:4])


def encode_long(header: bytes, status: int, data: bytes, status_high_first: bool) -> bytes:
    """Build a reply that echoes the slot, sequence and class in `header`."""
    body = bytes([header[0] | 1]) + header[1:]
    body += status.to_bytes(2, "big" if status_high_first else "little")
    body += len(data).to_bytes(2, "little") + data
    return body + _checksum(body)


def renumbered(header: bytes, sequence: int) -> bytes:
    """Return the header of either frame with another sequence number."""
    if len(header) == 1:
        return bytes([(sequence & 0x0F) << 4 | header[0] & 0x0F])
    return header[:2] + bytes([sequence]) + header[3:]


def _checksum(body: bytes) -> bytes:
    return (~sum(body) & 0xFFFF).to_bytes(2, "little")
