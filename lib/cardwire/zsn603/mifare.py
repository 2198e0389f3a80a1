"""The ZSN603's Mifare commands: class 2 of its manual."""

from .. import _checks, _load, _zlg_commands, const
from .._command import ONCE
from .._controls import flag
from .._reader import VARIABLE
from .._zlg_keys import key_type
from ._type_a import TypeA
from .keys import _either

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from .._types import Result
    from ..classic import Key
    from ._detection import Detection
    from .keys import AesKey

_AUTO_DETECT = const(0x024E)
_TRANSMIT = 0x0253 | VARIABLE | ONCE
_STORED_KEY = const(0x45)
_GIVEN_KEY = const(0x46)


class Mifare(TypeA):
    """The Mifare commands of a ZSN603, or of an AsyncReader around one."""

    _EXCHANGE = 0x0258
    _key = _either

    authenticate = _zlg_commands.authenticate
    read = _zlg_commands.read
    write = _zlg_commands.write
    write_page = _zlg_commands.write_page
    increment = _zlg_commands.increment
    decrement = _zlg_commands.decrement
    set_value = _zlg_commands.set_value
    get_value = _zlg_commands.get_value

    def transmit(self, frame: bytes) -> "Result[bytes]":
        """Send the card any frame, once and unguarded, and return its answer."""
        frame = _checks.data("frame", frame, 1, 254)
        return self._card("the exchange", (_TRANSMIT, 272, len(frame) + 1, frame), bytes)

    def auto_detect(
        self,
        block: "int | None" = None,
        key: "Key | AesKey | None" = None,
        *,
        wake: bool = False,
        drivers: int = 3,
        push: bool = True,
        interrupt: bool = True,
        repeat: bool = False,
        halt: bool = False,
    ) -> "Result[None]":
        """Have the chip look for cards by itself, and read `block` with `key` if they are given.

        On a UART it can `push` its find, and `interrupt` on INT; on I2C it always interrupts.
        After a find it can `halt` the card, and `repeat`. `drivers` is 1 for TX1, 2 for TX2,
        3 for both, or 0 for each in turn. Any other command ends the mode.
        """
        mode = flag("push", push) | flag("interrupt", interrupt) << 1
        if not self._reader._link.byte_us:
            mode = 0
        mode |= flag("repeat", repeat) << 2 | flag("halt", halt) << 3
        _checks.number("drivers", drivers, 0, 3)
        reading: "Any" = (0,)
        if block is not None or key is not None:
            secret = self._key(key)._secret
            how = _STORED_KEY if isinstance(secret, int) else _GIVEN_KEY
            reading = how, key_type(key), secret, _checks.number("block", block, 0, 255)
        request = (_AUTO_DETECT, 0, mode, drivers, _zlg_commands.request_code(wake)) + reading
        return self._run(_load("zsn603._detection").start(self._reader, request))

    def read_detected(self, go_on: bool = False) -> "Result[Detection | None]":
        """Return what auto-detection has found, if anything, and end it unless `go_on`."""
        steps = _load("zsn603._detection").read(self._owner, flag("go_on", go_on))
        return self._owner._run(steps)

    def wait_detected(self, timeout_ms: "int | None" = None) -> "Result[Detection | None]":
        """Return the next find of `auto_detect`, or None after `timeout_ms`.

        If the mode has ended, by a find or by another command, it is started again.
        """
        if timeout_ms is not None:
            _checks.duration("timeout_ms", timeout_ms)
        return _load("zsn603._detection").wait(self._owner, timeout_ms)
