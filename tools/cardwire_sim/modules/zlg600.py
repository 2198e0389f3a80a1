"""The standard ZLG600A, and the ZLG522S that has a part of its commands."""

from ..log import Command
from ..refusal import NO_REPLY, UNKNOWN_COMMAND, Refused, require
from .mifare522 import Mifare522
from .zlg import lettered
from .zlg_frames import decode_short, encode_short, short_length
from .zsn603 import Zsn603

DETECT_BUS, I2C_ONLY, UART_ONLY = 0, 1, 2
BAUD_RATES = (9600, 19200, 28800, 38400, 57600, 115200, 172800, 230400)

_MAX_DATA, _MAX_ZLG522S_DATA = 249, 66
_INFO_LENGTH = 20
_FORMAT_CHANGE_MS = 125
_SAM_RATES = {0x11: 9600, 0x13: 38400}
_ZLG522S_LETTERS = {1: "ABCEFG", 2: "ABCDEFGHIJLMNO"}

_COMMANDS = {
    code: entry
    for code, entry in Zsn603.COMMANDS.items()
    if entry[0] not in ("set_antenna", "set_address", "led", "beep")
}
_COMMANDS.update(
    lettered(1, {"K": ("set_frame_format", (1,)), "U": ("set_mode", (2,)), "V": ("get_mode", (0,))})
)
_COMMANDS.update(
    lettered(5, {"A": ("sam_reset", (1,)), "C": ("sam_reset", (1,)), "D": ("sam_warm_reset", (1,))})
)
_COMMANDS.update(lettered(6, {"T": ("read_id_card", (1, 2))}))


class Zlg600(Zsn603):
    """A ZSN603 with one antenna, two frame formats, and a bus that it detects after power-on."""

    COMMANDS = _COMMANDS
    SWITCHES = tuple(name for name in Zsn603.SWITCHES if name != "beep_waits") + (
        "busy_byte",
        "detect_window_ms",
        "ignores_unknown",
        "long_frames",
        "mode",
        "repeats_detection",
        "saves_detected_baud",
        "split_reads",
        "stored_key_slots",
        "zlg522s",
        "zsn603_statuses",
    )
    PTY_SWITCHES = {"detect_window_ms": (0, 100)}  # a pty does not keep the time between bytes
    ANTENNAS = 1

    boot_ms = 7
    reset_level = None
    failure_status = 0xFF
    zlg522s = False
    zsn603_statuses = False
    ignores_unknown = False
    mode = DETECT_BUS  # saved, and read at power-on
    long_frames = False  # saved
    detect_window_ms = (1, 10)  # from the start of the first 20 to the start of the second
    repeats_detection = False  # whether 20 20 is still answered once the rate is set
    saves_detected_baud = False  # whether U also saves the rate that was detected
    stored_key_slots = 8  # how many of the 16 slots the stored-key authentication takes
    busy_byte: "int | None" = None  # what I2C reads while it works; None refuses the address
    split_reads = False  # whether a second I2C read goes on where the first stopped

    _saved_baud = 0  # set aside while a detected rate is in use

    def restart(self) -> None:
        """Take the saved mode and rate, or begin to detect them."""
        super().restart()
        self.STATUS = Zsn603.STATUS if self.zsn603_statuses else Mifare522.STATUS
        self.bus_in_use = self.mode
        self.baud = self._saved_baud or self.baud
        self._saved_baud = 0

    def use_uart(self, baud: int) -> None:
        """Keep to the UART, at the rate that was detected, until the power goes."""
        self.bus_in_use = UART_ONLY
        self._saved_baud, self.baud = self.baud, baud

    def frame_length(self, head: bytes) -> int:
        if self.long_frames:
            return super().frame_length(head)
        return short_length(head, self._max_short_data())

    def _decode(self, frame: bytes) -> "Command | None":
        return super()._decode(frame) if self.long_frames else decode_short(frame)

    def encode(self, command: Command, status: int, data: bytes) -> bytes:
        if self.long_frames:
            return super().encode(command, status, data)
        if len(data) > self._max_short_data():
            status, data = self.failure_status, b""
        return encode_short(command.header, status, data)

    def execute(self, command: Command) -> bytes:
        """Run a command. On I2C, a change of the frame format is not answered."""
        reply = super().execute(command)
        if command.ok and command.name == "set_frame_format" and self.link.is_i2c:
            self.replied()
            self.link.pause(_FORMAT_CHANGE_MS)
            return b""
        return reply

    def _max_short_data(self) -> int:
        return _MAX_ZLG522S_DATA if self.zlg522s else _MAX_DATA

    def _dispatch(self, command: Command) -> "bytes | None":
        known = command.code in self.COMMANDS
        if known and self.zlg522s:
            known = chr(command.code & 0xFF) in _ZLG522S_LETTERS.get(command.code >> 8, "")
        if not known:
            raise Refused(NO_REPLY if self.ignores_unknown else UNKNOWN_COMMAND)
        return super()._dispatch(command)

    def do_info(self, data: bytes) -> bytes:
        """No data."""
        text = b"ZLG522S V1.00" if self.zlg522s else b"ZLG600A V1.00"
        return text + bytes(_INFO_LENGTH - len(text))

    def do_set_baud(self, data: bytes) -> None:
        """Rate code."""
        require(data[0] < len(BAUD_RATES))
        self._saved_baud = 0
        self._save_once_replied("baud", BAUD_RATES[data[0]])

    def do_set_frame_format(self, data: bytes) -> None:
        """0 for short frames, 1 for long ones."""
        require(data[0] <= 1)
        self._detection = None  # its replies would have the former format's header
        self._save_once_replied("long_frames", data[0] == 1)

    def do_set_mode(self, data: bytes) -> None:
        """The mode for the next power-on, and the address in its 8-bit form."""
        require(data[0] <= UART_ONLY)
        self.do_set_address(data[1:])
        self.mode = data[0]
        if self.saves_detected_baud:
            self._saved_baud = 0

    def do_get_mode(self, data: bytes) -> bytes:
        """No data."""
        return bytes([self.mode, self.address << 1])

    def do_authenticate_stored(self, data: bytes) -> None:
        """Key type, the last 4 UID bytes, slot, block."""
        require(data[5] < self.stored_key_slots)
        super().do_authenticate_stored(data)

    def do_read_id_card(self, data: bytes) -> bytes:
        """Request code, and an application family that may be left out."""
        return super().do_read_id_card(data + b"\x00")

    def do_sam_reset(self, data: bytes) -> bytes:
        """The code of the rate at which the card answers a reset."""
        require(data[0] in _SAM_RATES)
        return self._sam_answer_to_reset(_SAM_RATES[data[0]])
