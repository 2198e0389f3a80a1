"""What a module says of itself."""

from . import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .dialect import Dialect
    from .types import AnyRunner, Result, Steps


class Info:
    """What a module says of itself: `name` and `version` as text, and the `raw` reply."""

    def __init__(self, dialect: "Dialect", raw: bytes) -> None:
        self.raw = raw
        words = printable(dialect.describe(raw)).rsplit(" ", 1)
        self.name, self.version = words[0].strip(), "".join(words[1:])

    def __repr__(self) -> str:
        return "<Info %s %s>" % (self.name, self.version)


def printable(raw: bytes) -> str:
    """Return the printable part of a text that a module sent."""
    return "".join([chr(byte) for byte in raw if 0x20 <= byte < 0x7F]).strip()


def read_info(runner: "AnyRunner", kind: "type[Info]" = Info) -> "Result[Info]":
    """Read the version."""
    exchange = runner.field.exchange

    def steps() -> "Steps[Info]":
        if (yield exchange.dialect.VERSION):
            raise exchange.status_error("reading the version failed")
        return kind(exchange.dialect, bytes(exchange.reply()))

    return runner.run(steps())
