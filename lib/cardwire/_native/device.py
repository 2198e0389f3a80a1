"""The native commands for the module itself that several modules have."""

from .._core import R, const, generic, operation
from .._core.controls import beep, led, store_key
from .._core.info import read_info
from . import Native

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.info import Info
    from .._core.types import Result
    from ..classic import Key


@generic
class ChipCommands(Native[R]):
    """For a module that lets its host start and stop the reader chip."""

    _CLOSE = 0x0143

    @operation
    def info(self) -> "Result[Info]":
        """Return the module's name and version."""
        return read_info(self.runner)

    @operation
    def configure(self) -> "Result[None]":
        """Restart the reader chip for Type A cards, with its field on. Kept settings follow."""
        return self._run(self._configure())

    @operation
    def close(self) -> "Result[None]":
        """Switch the reader chip off. The next card command configures it again."""
        return self._switch_off("closing", (self._CLOSE, 0))


@generic
class KeyStoreCommands(Native[R]):
    """For a module that stores keys."""

    @operation
    def store_key(self, slot: int, key: "Key") -> "Result[None]":
        """Keep a key in the module, to be used as `Key(slot=slot, kind=key.kind)`."""
        return store_key(self.runner, slot, key)


@generic
class BuzzerCommands(Native[R]):
    """For a module with a buzzer."""

    @operation
    def beep(self, ms: int = 100, count: int = 1) -> "Result[None]":
        """Sound the buzzer `count` times, for `ms` rounded up to the module's step."""
        return beep(self.runner, ms, count)


@generic
class BuzzerAndLedCommands(BuzzerCommands[R]):
    """For a module with a buzzer and an LED."""

    @operation
    def led(self, on: bool = True, colour: str = "green") -> "Result[None]":
        """Switch the "green" or the "red" LED. Where there is only one, both colours name it."""
        return led(self.runner, on, colour)
