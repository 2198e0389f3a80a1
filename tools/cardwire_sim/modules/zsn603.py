"""The ZSN603: its device commands and auto-detection."""

from ..log import Command
from ..refusal import BAD_ARGUMENT, BAD_LENGTH, NO_CARD, UNKNOWN_COMMAND, Refused, require
from .zlg import ZlgModule, lettered, wakes
from .zlg_frames import MAX_LONG_DATA, decode_long, encode_long, long_length, renumbered
from .zsn603_cards import CARD_COMMANDS, ZsnCards

_BAUD_RATES = {0: 9600, 8: 2400, 9: 4800}
_TYPE_A, _TYPE_B = 0x00, 0x04
_REGISTERS = 0x40
_TYPE_B_REGISTER = 0x0D
_BOTH_DRIVERS = 3
_CARD_POWER_UP_US = 5000  # ISO 14443-3
_BEEP_UNIT_MS, _BEEP_PAUSE_MS = 100, 200
_SEND, _INTERRUPT, _CONTINUE, _THEN_HALT = 0x01, 0x02, 0x04, 0x08
_DETECT_LENGTHS = {0: (4,), ord("E"): (7,), ord("F"): (12, 22)}  # by the kind of authentication
_MAX_DATA_WHILE_DETECTING = 2
_DETECT_MS = 20

_COMMANDS = lettered(
    1,
    {
        "A": ("info", (0,)),
        "B": ("configure", (0,)),
        "C": ("close", (0,)),
        "D": ("set_protocol", (1,)),
        "E": ("load_key", (8, 18)),
        "F": ("set_register", (2,)),
        "G": ("get_register", (1,)),
        "H": ("set_baud", (1,)),
        "I": ("set_antenna_mode", (1,)),
        "K": ("set_antenna", (1,)),
        "L": ("set_address", (1,)),
        "M": ("led", (1,)),
        "N": ("beep", (1,)),
        "b": ("read_eeprom", (2,)),
        "c": ("write_eeprom", range(3, 258)),
    },
)
_COMMANDS.update(lettered(2, {"N": ("auto_detect", (4, 7, 12, 22)), "O": ("read_detected", (1,))}))
_COMMANDS.update(CARD_COMMANDS)


class Zsn603(ZsnCards):
    """A module with ZLG's long frame and eight antennas."""

    COMMANDS = _COMMANDS
    STATUS = {UNKNOWN_COMMAND: 0x15, BAD_LENGTH: 0x16, BAD_ARGUMENT: 0x17}
    SWITCHES = ZlgModule.SWITCHES + (
        "activation_sends_rats",
        "beep_waits",
        "configure_raises_field",
        "configure_resets",
        "empty_read_fails",
        "failure_status",
        "fetches_response",
        "max_page",
        "page_range",
        "push_sequence",
        "saves_settings",
        "status_high_first",
        "type_b_needs_register",
    )
    ADDRESS = 0x59
    I2C_MAX_HZ = 300000
    ANTENNAS = 8
    SAM_SLOTS = 1
    EEPROM_SIZE = 256
    IRQ = "interrupt"
    INFO = b"ZSN603 V1.00\x00"

    gap_ms = 4
    reset_level: "int | None" = 0
    failure_status = 0x18
    configure_raises_field = True
    configure_resets = False  # whether it undoes the antenna settings and the registers
    empty_read_fails = False  # whether O fails while no card has come
    push_sequence: "int | None" = None  # of a frame sent unasked; None for that of the command
    antenna_mode = _BOTH_DRIVERS

    def restart(self) -> None:
        """Go back to antenna 0. The baud rate and the address stay."""
        self.radio.power_up_us = 0  # the cards wake while it boots
        super().restart()
        self._default_settings()
        self.radio.power_up_us = 0 if self.configure_raises_field else _CARD_POWER_UP_US
        self.detecting = False
        self._detection: Command | None = None
        self._detected = b""
        self._resume_once_read = False

    def _default_settings(self) -> None:
        self.do_set_antenna(b"\x00")
        self.registers = bytearray(_REGISTERS)
        self._type_b_prepared_at = None
        if not self.saves_settings:
            self.antenna_mode = _BOTH_DRIVERS

    def frame_length(self, head: bytes) -> int:
        return long_length(head)

    def decode(self, frame: bytes) -> "Command | None":
        """Check the frame. Under auto-detection, only a short command is taken."""
        command = self._decode(frame)
        if command and self.detecting and len(command.data) > _MAX_DATA_WHILE_DETECTING:
            return None
        return command

    def _decode(self, frame: bytes) -> "Command | None":
        return decode_long(frame, self.address)

    def encode(self, command: Command, status: int, data: bytes) -> bytes:
        if len(data) > MAX_LONG_DATA:
            status, data = self.failure_status, b""
        return encode_long(command.header, status, data, self.status_high_first)

    def execute(self, command: Command) -> bytes:
        """Run a command, which ends auto-detection unless it asks for more."""
        self.cancel_timer()
        self.detecting = self._resume_once_read = False
        self.irq.drive(1)
        self._command = command
        reply = super().execute(command)
        if not self.link.is_i2c:
            self._spend_ms(self.gap_ms)  # on a UART only silence tells it that a frame has ended
        return reply

    def replied(self) -> None:
        """Go on detecting, or stop, once a detected card has been handed over."""
        super().replied()
        if self._resume_once_read and self._detection:
            self._resume_once_read = self.detecting = False
            if self._detection.data[0] & _CONTINUE:
                self._keep_detecting()

    def do_configure(self, data: bytes) -> None:
        """No data."""
        was_on = self.radio.on
        if self.configure_resets:
            self._default_settings()
        self._type_b_prepared_at = None
        super().do_configure(data)
        self.radio.switch(was_on or self.configure_raises_field)

    def do_set_protocol(self, data: bytes) -> None:
        """00 for Type A, 04 for Type B."""
        require(data[0] in (_TYPE_A, _TYPE_B))
        self.radio.type_b = data[0] == _TYPE_B

    def do_set_register(self, data: bytes) -> None:
        """Register, value."""
        require(data[0] < _REGISTERS)
        self.registers[data[0]] = data[1]
        if data[0] == _TYPE_B_REGISTER:
            self._type_b_prepared_at = None if data[1] else self.radio.type_a_frames

    def do_get_register(self, data: bytes) -> bytes:
        """Register."""
        require(data[0] < _REGISTERS)
        return bytes([self.registers[data[0]]])

    def do_set_baud(self, data: bytes) -> None:
        """Rate code."""
        require(data[0] in _BAUD_RATES)
        self._save_once_replied("baud", _BAUD_RATES[data[0]])

    def do_set_antenna_mode(self, data: bytes) -> None:
        """One bit for each of the two drivers."""
        require(1 <= data[0] <= 3)
        self.antenna_mode = data[0]
        self.flash_writes += self.saves_settings

    def do_set_antenna(self, data: bytes) -> None:
        """Channel. The cards on the last one lose power."""
        require(data[0] < self.ANTENNAS)
        radio, was_on = self.radio, self.radio.on
        if radio.field is not self.antennas[data[0]]:
            radio.switch(False)
            radio.field = self.antennas[data[0]]
            radio.switch(was_on)

    def do_set_address(self, data: bytes) -> None:
        """Address, in its 8-bit form."""
        require(data[0] and not data[0] & 1)
        self._save_once_replied("address", data[0] >> 1)

    def do_led(self, data: bytes) -> None:
        """1 for on, 0 for off."""
        require(data[0] <= 1)
        self._light("led", data[0])

    def do_beep(self, data: bytes) -> None:
        """Tenths of a second in the high nibble, count in the low one."""
        tenths, count = data[0] >> 4, data[0] & 0x0F
        require(tenths and count <= 7)
        self._beep(tenths * _BEEP_UNIT_MS, count, _BEEP_PAUSE_MS)

    def do_auto_detect(self, data: bytes) -> None:
        """Mode, drivers, request code, 0 or E or F; then key type, slot or key, block."""
        wakes(data[2])
        require(data[0] <= 0x0F and data[1] <= 3 and len(data) in _DETECT_LENGTHS.get(data[3], ()))
        self._detection = self._command
        self._detected = b""
        self._keep_detecting()

    def do_read_detected(self, data: bytes) -> bytes:
        """1 to go on detecting, 0 to stop. The reply is empty if no card has come."""
        require(data[0] <= 1)
        found, self._detected = self._detected, b""
        if data[0] and self._detection:
            self._keep_detecting()
        require(found or not self.empty_read_fails, NO_CARD)
        return found

    def _keep_detecting(self) -> None:
        self.detecting = True
        self._set_timer(_DETECT_MS, self._detect)

    def _detect(self) -> None:
        command = self._detection
        found = self._look(command.data) if command and self.link.is_free() else b""
        if not (command and found):
            self._keep_detecting()
            return
        self._detected = found
        mode = command.data[0]
        if mode & _INTERRUPT and not self.link.is_i2c:
            self.irq.drive(0)
        if self.link.is_i2c or mode & _SEND:
            self._resume_once_read = True
            if self.push_sequence is not None:
                header = renumbered(command.header, self.push_sequence)
                command = Command(command.code, command.data, header)
            self.link.push(self.encode(command, 0, found))

    def _look(self, settings: bytes) -> bytes:
        try:
            found = bytes([settings[1] or 1]) + self.do_activate(b"\x00" + settings[2:3])
            if settings[3]:
                key = settings[5:-1]
                if len(key) == 1:
                    key = self._stored_key(self._key_slot(settings[4], key[0]))
                self._authenticate(settings[4], key, settings[-1])
                found += self.radio.read(settings[-1])
        except Refused:
            return b""
        if settings[0] & _THEN_HALT:
            self.radio.halt()
        return found
