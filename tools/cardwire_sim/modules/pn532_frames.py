"""The PN532's frames: 00 00 FF, a length and its checksum, a body and its checksum, 00."""

START = b"\x00\xff"
ACK = b"\x00\x00\xff\x00\xff\x00"
NACK = b"\x00\x00\xff\xff\x00\x00"
ERROR = b"\x00\x00\xff\x01\xff\x7f\x81\x00"

_MAX_BODY, _MAX_NORMAL_BODY = 265, 255
_EXTENDED = b"\xff\xff"
_NORMAL_HEADER, _EXTENDED_HEADER = 4, 7  # counted from START


def _checksum(data: bytes) -> bytes:
    return bytes([-sum(data) & 0xFF])


def wrap(body: bytes) -> bytes:
    """Return the frame for `body`, which is an extended one only if it must be."""
    extended = len(body) > _MAX_NORMAL_BODY
    length = len(body).to_bytes(2 if extended else 1, "big")
    header = b"\x00" + START + (_EXTENDED if extended else b"") + length + _checksum(length)
    return header + body + _checksum(body) + b"\x00"


def is_signal(frame: bytes, signal: bytes) -> bool:
    """Say whether a frame, given from its START on, is the `signal` ACK or NACK."""
    return frame[:_NORMAL_HEADER] == signal[1:-1]


def _header_length(head: bytes) -> int:
    return _EXTENDED_HEADER if head[2:4] == _EXTENDED else _NORMAL_HEADER


def length_of(head: bytes, with_postamble: bool) -> int:
    """Return the length of a frame from its START on. A header that is wrong ends the frame."""
    header = _header_length(head)
    if len(head) < header or is_signal(head, ACK) or is_signal(head, NACK):
        return header
    field = head[2:4] if header == _NORMAL_HEADER else head[4:7]
    length = int.from_bytes(field[:-1], "big")
    if sum(field) & 0xFF or not 0 < length <= _MAX_BODY:
        return len(START)
    return header + length + 1 + with_postamble


def body_of(frame: bytes, with_postamble: bool) -> bytes:
    """Return the body of a whole frame, or nothing if the frame is wrong."""
    if with_postamble and frame[-1]:
        return b""
    checked = frame[_header_length(frame) : len(frame) - with_postamble]
    return b"" if sum(checked) & 0xFF else checked[:-1]
