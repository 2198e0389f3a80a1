"""What a frame from the PN532's InCommunicateThru does to the cards, and its CRC."""

from ..cards.classic import xor
from ..radio import SELECT_CODES
from ..refusal import NO_CARD, Refused, require

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..radio import Radio

HLTA = b"\x50\x00"
_REQA, _WUPA = b"\x26", b"\x52"
_WHOLE_PART, _NO_PART = 0x70, 0x20  # how much of the UID follows a select code
_REQB, _WAKES_B, _ATTRIB, _ATQB = 0x05, 0x08, 0x1D, b"\x50"
_R_NAK, _R_ACK, _R_MASK = 0xB2, 0xA2, 0xF6
_WRITE_PAGE = 0xA2


def crc(data: bytes, type_b: bool) -> bytes:
    """Return CRC_A or CRC_B of ISO 14443-3, as it travels."""
    value = 0xFFFF if type_b else 0x6363
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0x8408 if value & 1 else 0)
    return (value ^ 0xFFFF if type_b else value).to_bytes(2, "little")


def send(radio: "Radio", frame: bytes, seven_bits: bool) -> "tuple[bytes, bool]":
    """Send a frame as it travels. Return the answer, and whether a CRC follows that answer."""
    if seven_bits:
        require(frame in (_REQA, _WUPA), NO_CARD)
        return radio.request(frame == _WUPA).to_bytes(2, "little"), False
    if len(frame) == 2 and frame[0] in SELECT_CODES and frame[1] == _NO_PART:
        part = radio.anticollision(SELECT_CODES.index(frame[0]), several=False)
        return part + bytes([xor(part)]), False
    frame, check = frame[:-2], frame[-2:]
    require(frame and check == crc(frame, radio.type_b), NO_CARD)
    if frame[0] & _R_MASK == _R_NAK:
        # A presence check. The card acknowledges with the other block number.
        radio.in_protocol()
        return bytes([_R_ACK | ~frame[0] & 1]), True
    if radio.type_b:
        return _send_b(radio, frame), True
    answer = _send_a(radio, frame)
    return answer, not (frame[0] == _WRITE_PAGE and len(answer) == 1)


def _send_a(radio: "Radio", frame: bytes) -> bytes:
    if frame == HLTA:
        radio.halt()
        raise Refused(NO_CARD)
    if len(frame) == 7 and frame[0] in SELECT_CODES and frame[1] == _WHOLE_PART:
        require(not xor(frame[2:]), NO_CARD)
        return bytes([radio.select(SELECT_CODES.index(frame[0]), frame[2:6])])
    return radio.exchange(frame)


def _send_b(radio: "Radio", frame: bytes) -> bytes:
    if len(frame) == 3 and frame[0] == _REQB:
        return _ATQB + radio.request_b(bool(frame[2] & _WAKES_B), frame[1]).ats
    if len(frame) >= 9 and frame[0] == _ATTRIB:
        radio.declared_b(frame[1:5]).rats()
        return bytes([frame[8] & 0x0F])
    return radio.exchange(frame)
