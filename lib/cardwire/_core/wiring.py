"""The keywords of a reader's constructor that describe its wiring."""

from . import check_int, const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .dialect import Dialect
    from .types import Wiring


def connect(dialect: "Dialect", wiring: "Wiring", name: str, value: "Any") -> None:
    """Check one keyword. Give an address to the dialect, and put anything else into `wiring`.

    A machine.Pin or a DigitalInOut becomes a function that reads it, or sets it to a level.
    """
    if name == "address":
        dialect.set_address(check_int(name, value, 1, 0x7F))
    elif name == "handshake":
        wiring["handshake"] = value
    elif not hasattr(value, "value"):
        raise ValueError("%s must be a machine.Pin or a DigitalInOut" % name)
    else:

        def digital_in_out(level: "int | None" = None) -> int:
            if level is not None:
                value.value = bool(level)
            return value.value

        wiring[name] = value.value if callable(value.value) else digital_in_out  # type: ignore[literal-required]
