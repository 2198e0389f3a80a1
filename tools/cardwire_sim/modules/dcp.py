"""The ZLG600A-DCP."""

from ..cards.classic import xor
from ..log import Command
from ..refusal import BAD_ARGUMENT, BAD_LENGTH, NO_REPLY, UNKNOWN_COMMAND, Refused, require
from .zlg import ETX, ZlgModule

_NAK = b"\x15"
_MAX_DATA_UNIT = 265
_BAUD_RATES = (9600, 19200, 38400, 57600, 115200)
_GREEN, _RED = 0x80, 0x40
_FIRST_SAM, _CONTACTLESS = 0x10, 0xFF
_TYPE_A, _TYPE_M1, _TYPE_B = 0x0A, 0x1A, 0x0B
_SAK_CPU, _SAK_CLASSIC = 0x20, 0x08
_ENDLESS = 0xFFFF
_SEARCH_MS = 20

_NO_CONTACT_CARDS = 0x1001
_SAM_SILENT, _NO_SUCH_SLOT, _SAM_OFF = 0x2002, 0x2003, 0x2004
_NOT_ACTIVATED, _WAIT_OVER = 0x3005, 0x3006


class Zlg600Dcp(ZlgModule):
    """STX, length (2), command or status (2), data, XOR, ETX."""

    COMMANDS = {
        0x3001: ("set_baud", (1,)),
        0x3111: ("info", (0,)),
        0x3113: ("beep", (3,)),
        0x3114: ("led", (1,)),
        0x3190: ("field_on", (0,)),
        0x3191: ("field_off", (0,)),
        0x3222: ("sam_reset", (3,)),
        0x3223: ("sam_off", (1,)),
        0x3224: ("activate", (2,)),
        0x3226: ("apdu", range(2, _MAX_DATA_UNIT)),
        0x0246: ("authenticate", (12,)),
        0x0247: ("read", (1,)),
        0x0248: ("write", (17,)),
        0x024A: ("value", (7,)),
        0x0250: ("set_value", (5,)),
        0x0251: ("get_value", (1,)),
    }
    # The manual has no codes for a failed Mifare command, so one code stands for all.
    STATUS = {BAD_ARGUMENT: 0x0001, BAD_LENGTH: 0x0001, UNKNOWN_COMMAND: 0x0001}
    SWITCHES = ZlgModule.SWITCHES + (
        "atr_length_byte",
        "prefers_classic",
        "reset_level",
        "failure_status",
        "fetches_response",
        "beep_waits",
    )
    START = b"\x02"
    BAUD = 57600
    SAM_SLOTS = 2
    INFO = b"\x01\x00\x6c" + bytes(5) + b"\x01\x00" + bytes(6) + b"\x11ZLG600A-DCP V1.02"

    gap_ms = 4
    reset_level = 0
    failure_status = 0x3007
    prefers_classic = False  # whether a CPU card that also emulates a Classic is taken for one
    atr_length_byte = False  # whether the activation of an M1 card ends with an ATR length of 0

    def restart(self) -> None:
        """Go back to the default baud rate."""
        super().restart()
        self.baud = self.BAUD

    def frame_length(self, head: bytes) -> int:
        """Read the length. One that cannot be right ends the frame there."""
        length = int.from_bytes(head[1:3], "big")
        return length + 5 if len(head) >= 3 and 2 <= length <= _MAX_DATA_UNIT else 3

    def decode(self, frame: bytes) -> "Command | None":
        """Check ETX and the XOR."""
        if len(frame) < 7 or frame[-1:] != ETX or xor(frame[3:-1]):
            return None
        return Command(frame[3] << 8 | frame[4], frame[5:-2])

    def encode(self, command: Command, status: int, data: bytes) -> bytes:
        """Build a reply. It echoes nothing of the command."""
        unit = status.to_bytes(2, "big") + data
        return self.START + len(unit).to_bytes(2, "big") + unit + bytes([xor(unit)]) + ETX

    def complain(self, frame: bytes) -> bytes:
        """Answer NAK to a frame that is whole but for its XOR."""
        return _NAK if len(frame) >= 7 and frame[-1:] == ETX else b""

    def execute(self, command: Command) -> bytes:
        """Run a command, which cancels an activation that still waits."""
        self.cancel_timer()
        self._command = command
        return super().execute(command)

    def do_set_baud(self, data: bytes) -> None:
        """Rate code."""
        require(data[0] < len(_BAUD_RATES))
        self._once_replied["baud"] = _BAUD_RATES[data[0]]

    def do_beep(self, data: bytes) -> None:
        """Milliseconds (2), count."""
        ms = data[0] << 8 | data[1]
        self._beep(ms, data[2], ms)

    def do_led(self, data: bytes) -> None:
        """One bit for each LED."""
        self._light("green", data[0] & _GREEN)
        self._light("red", data[0] & _RED)

    def do_field_on(self, data: bytes) -> None:
        """No data."""
        self.radio.switch(True)

    def do_field_off(self, data: bytes) -> None:
        """No data."""
        self.radio.switch(False)

    def do_sam_reset(self, data: bytes) -> bytes:
        """A delay (2) that SAMs ignore, slot."""
        sam = self._reset_sam(self._slot(data[2]), None, _SAM_SILENT)
        return bytes([sam.protocol]) + sam.atr

    def do_sam_off(self, data: bytes) -> None:
        """Slot."""
        self._power_sam_off(self._slot(data[0]))

    def do_apdu(self, data: bytes) -> bytes:
        """Slot, APDU."""
        if data[0] == _CONTACTLESS:
            return self.radio.apdu(data[1:])
        return self._sam_apdu(self._powered_sam(self._slot(data[0]), _SAM_OFF), data[1:])

    def do_activate(self, data: bytes) -> bytes:
        """Milliseconds to wait for a card (2)."""
        delay_ms = data[0] << 8 | data[1]
        self._give_up_us = None if delay_ms == _ENDLESS else self.clock.now_us + delay_ms * 1000
        return self._search(_WAIT_OVER if delay_ms else _NOT_ACTIVATED)

    def _search(self, failure: int = _WAIT_OVER) -> bytes:
        for activate in (self._activate_a, self._activate_b):
            try:
                return activate()
            except Refused:
                self.radio.type_b = False
        require(self._give_up_us is None or self.clock.now_us < self._give_up_us, failure)
        self._set_timer(
            _SEARCH_MS, lambda: self.link.push(self._conclude(self._command, self._search))
        )
        raise Refused(NO_REPLY)

    def _activate_a(self) -> bytes:
        self.radio.type_b = False
        card, _ = self.radio.activate(True)
        if card.sak & _SAK_CPU and not (self.prefers_classic and card.sak & _SAK_CLASSIC):
            return bytes([_TYPE_A]) + _counted(card.uid) + _counted(self.radio.rats())
        return bytes([_TYPE_M1]) + _counted(card.uid) + bytes(int(self.atr_length_byte))

    def _activate_b(self) -> bytes:
        self.radio.type_b = True
        card = self.radio.request_b(True)
        return bytes([_TYPE_B]) + _counted(card.uid) + _counted(card.rats())

    def _slot(self, number: int) -> int:
        require(number >= _FIRST_SAM, _NO_CONTACT_CARDS)
        require(number - _FIRST_SAM < self.SAM_SLOTS, _NO_SUCH_SLOT)
        return number - _FIRST_SAM


def _counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data
