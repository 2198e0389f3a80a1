"""The program in a CPU card or a SAM: it answers ISO 7816-4 commands."""

from ..prng import Prng

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .base import Card

OK = b"\x90\x00"
WRONG_LENGTH = b"\x67\x00"
NOT_ALLOWED = b"\x69\x85"
NO_SUCH_FILE = b"\x6a\x82"
WRONG_PARAMETERS = b"\x6a\x86"
WRONG_OFFSET = b"\x6b\x00"
UNKNOWN_INSTRUCTION = b"\x6d\x00"

SELECT, READ_BINARY = 0xA4, 0xB0
_GET_CHALLENGE, _GET_RESPONSE = 0x84, 0xC0
_DIRECTORY = b"1PAY.SYS.DDF01"


class Apdu:
    """A short command APDU. `le` is None when it expects no data, and 256 for the byte 00."""

    def __init__(self, command: bytes) -> None:
        self.cla, self.ins, self.p1, self.p2 = command[:4]
        body = command[4:]
        length = body[0] if len(body) > 1 else 0
        self.data = body[1 : 1 + length]
        rest = body[1 + length :] if length else body
        self.le = (rest[0] or 256) if rest else None
        self.well_formed = len(self.data) == length and len(rest) <= 1


class Application:
    """A card with only a master file. `handler(apdu)` may answer first, or return None.

    With `t0` set, data is handed over as T=0 does: by 61xx and GET RESPONSE, or after 6Cxx.
    `commands` lists the APDUs that arrived.
    """

    def __init__(self, handler: "Callable[[bytes], bytes | None] | None" = None) -> None:
        self.commands: list[bytes] = []
        self.t0 = False
        self.card: Card | None = None
        self._handler = handler
        self._prng = Prng(0)
        self.reset()

    def reset(self) -> None:
        """Forget the session."""
        self._held = b""

    def exchange(self, command: bytes) -> bytes:
        """Return the response to `command`, status word included."""
        self.commands.append(command)
        held, self._held = self._held, b""
        apdu = Apdu(command) if len(command) >= 4 else None
        if self.t0 and apdu and apdu.ins == _GET_RESPONSE:
            return self._hand_over(held, apdu.le or 256) if held else NOT_ALLOWED
        response = self._handler(command) if self._handler else None
        if apdu is None or not apdu.well_formed:
            return response or WRONG_LENGTH
        response = response or self.respond(apdu)
        length = len(response) - 2
        if not self.t0 or not length:
            return response
        if apdu.data or length > 256:
            return self._hand_over(response, 0)
        return response if apdu.le == length else bytes([0x6C, length & 0xFF])

    def respond(self, apdu: Apdu) -> bytes:
        """Answer one well-formed command. Subclasses add their own."""
        if apdu.ins == SELECT:
            if apdu.data not in (b"", b"\x3f\x00", _DIRECTORY):
                return NO_SUCH_FILE
            return b"\x6f\x15\x84\x0e" + _DIRECTORY + b"\xa5\x03\x88\x01\x01" + OK
        if apdu.ins == _GET_CHALLENGE:
            return self._prng.take(apdu.le) + OK if apdu.le in (4, 8) else WRONG_LENGTH
        return UNKNOWN_INSTRUCTION

    def _hand_over(self, response: bytes, count: int) -> bytes:
        left = len(response) - 2 - count
        if left == 0:
            return response
        if left < 0:
            self._held = response
            return bytes([0x6C, len(response) - 2])
        self._held = response[count:]
        return response[:count] + bytes([0x61, left if left < 256 else 0])


def read_binary(content: bytes, offset: int, le: "int | None") -> bytes:
    """Answer READ BINARY. Asking past the end gets 6Cxx, with the length that is left."""
    left = len(content) - offset
    if left <= 0:
        return WRONG_OFFSET
    if le is None:
        return WRONG_LENGTH
    if left < le < 256:
        return bytes([0x6C, left])
    return content[offset : offset + le] + OK
