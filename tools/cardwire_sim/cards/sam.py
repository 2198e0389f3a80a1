"""A contact card in a module's SAM slot."""

from .application import Application

_RESET_US = 20000
_BITS_PER_CHARACTER = 12


class Sam:
    """A card that runs `application`, speaks T=`protocol` and answers a reset at `baud`."""

    def __init__(
        self,
        application: "Application | None" = None,
        *,
        atr: bytes = bytes.fromhex("3b69000057443751bacb181835"),
        protocol: int = 0,
        baud: int = 9600,
    ) -> None:
        self.application = application or Application()
        self.application.t0 = protocol == 0
        self.atr = atr
        self.protocol = protocol
        self.baud = baud
        self.apdu_ms = 10
        self.rate = 0  # the rate in use; 0 without power

    def reset(self, baud: "int | None" = None) -> int:
        """Power the card and return the microseconds taken. At a wrong `baud` it stays off."""
        self.application.reset()
        self.rate = self.baud if baud in (None, self.baud) else 0
        return _RESET_US + (self._transfer_us(self.atr) if self.rate else 0)

    def exchange(self, command: bytes) -> "tuple[bytes, int]":
        """Return the response and the microseconds taken."""
        response = self.application.exchange(command)
        return response, self.apdu_ms * 1000 + self._transfer_us(command + response)

    def _transfer_us(self, data: bytes) -> int:
        return len(data) * _BITS_PER_CHARACTER * 1000000 // self.rate
