"""The device commands that mean the same on a ZSN603 and on a ZLG600."""

from .._core import R, check_bytes, check_int, const, generic, operation
from .._core.controls import check_flag, send_checked
from .._native.arguments import check_byte, check_eeprom_span, code_for, decode_unsigned
from .._native.device import ChipCommands
from ._commands import Zsn603Commands

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.field import Field
    from .._core.types import Result
    from ..classic import Key
    from .keys import AesKey

_SET_PROTOCOL = const(0x0144)
_SET_REGISTER = const(0x0146)
_GET_REGISTER = const(0x0147)
_SET_ANTENNA_MODE = const(0x0149)
_READ_EEPROM = const(0x0162)
_WRITE_EEPROM = const(0x0163)
_EEPROM_SIZE = const(256)
_LAST_REGISTER = const(0x3F)


@generic
class SharedDevice(Zsn603Commands[R], ChipCommands[R]):
    """Each module's `Device` adds the rest, since there one letter means different things."""

    def _fits(self, field: "Field") -> bool:
        return field.dialect.NAME == self._NAME

    @operation
    def set_protocol(self, kind: str) -> "Result[None]":
        """Talk to cards of Type "A" or Type "B". A poll goes back to Type A."""
        request = _SET_PROTOCOL, 0, code_for("kind", kind, {"A": 0x00, "B": 0x04})
        if kind == "B":
            self._extras.note_type_b()
        return self._send_to_card("setting the protocol", request)

    @operation
    def store_key(self, slot: int, key: "Key | AesKey") -> "Result[None]":
        """Keep a key in the chip, to be used as `Key(slot=slot, kind=key.kind)`."""
        key = self._check_key(key)
        if not key.secret:
            raise ValueError("give the key itself: a stored one cannot be read back")
        dialect = self._field.dialect
        request = self._extras.store_key(check_int("slot", slot, 0, dialect.KEY_SLOTS - 1), key)
        return self._send("storing the key", request)

    @operation
    def set_register(self, register: int, value: int, *, keep: bool = True) -> "Result[None]":
        """Set a register of the RF chip, and again after each set-up unless `keep` is False."""
        check_int("register", register, 0, _LAST_REGISTER)
        request = _SET_REGISTER, 0, register, check_byte("value", value)
        if check_flag("keep", keep):
            return self._send_setting("setting the register", request, 1)
        return self._send_to_card("setting the register", request)

    @operation
    def get_register(self, register: int) -> "Result[int]":
        """Return a register of the RF chip."""
        request = _GET_REGISTER, 1, check_int("register", register, 0, _LAST_REGISTER)
        return self._run(
            send_checked(self._field, "reading the register", request, True), decode_unsigned
        )

    @operation
    def set_antenna_mode(self, drivers: int) -> "Result[None]":
        """Drive the antenna from TX1 (1), TX2 (2) or both (3), from now on."""
        request = _SET_ANTENNA_MODE, 0, check_int("drivers", drivers, 1, 3)
        return self._send_setting("setting the antenna mode", request, may_be_saved=True)

    @operation
    def read_eeprom(self, address: int, length: int) -> "Result[bytes]":
        """Return up to 255 of the EEPROM's 256 bytes."""
        check_eeprom_span(address, length, _EEPROM_SIZE, 255)
        return self._send("reading the EEPROM", (_READ_EEPROM, length, address, length))

    @operation
    def write_eeprom(self, address: int, data: bytes) -> "Result[None]":
        """Write up to 255 of the EEPROM's 256 bytes."""
        data = check_bytes("data", data, 1, 255)
        check_eeprom_span(address, len(data), _EEPROM_SIZE, 255)
        return self._send("writing the EEPROM", (_WRITE_EEPROM, 0, address, len(data), data))
