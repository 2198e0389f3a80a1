"""What a reader does besides cards, under the same names on every module.

Each function is a method of Reader and AsyncReader. The requests are in each module's own
_controls.py, where one that the module lacks is None.
"""

from . import _checks, _load, const
from ._command import ONCE, forget_card, slow
from ._reader import VARIABLE
from ._sending import ask, send, set_up

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card, Reader
    from ._types import Result, Steps
    from .classic import Key

_SLOWEST_MS = const(500_000)


class Info:
    """What a module says of itself: `name` and `version` as text, and the `raw` reply."""

    def __init__(self, reader: "Reader", raw: bytes) -> None:
        self.raw = raw
        self.name, self.version = _requests(reader).describe(raw)

    def __repr__(self) -> str:
        return "<Info %s %s>" % (self.name, self.version)


def text(raw: bytes) -> str:
    """Return the printable part of a text that a module sent."""
    return "".join(chr(byte) for byte in raw if 0x20 <= byte < 0x7F).strip()


def name_and_version(raw: bytes) -> "tuple[str, str]":
    """Split a text such as "ZSN603 V1.00" at its last space."""
    words = text(raw).rsplit(" ", 1)
    return words[0], words[1] if len(words) > 1 else ""


def _requests(owner: "Any") -> "Any":
    return _load(owner._reader._PACKAGE + "._controls")


def _lacks(what: str) -> Exception:
    return _load("errors").Unsupported("this module " + what)


def done(steps: "Steps[Any]") -> "Steps[None]":
    """Run steps whose result says nothing."""
    yield from steps


def info(owner: "Any", kind: "type[Info]" = Info) -> "Result[Info]":
    """Return the module's name and version."""
    reader = owner._reader

    def steps() -> "Steps[Info]":
        request = _load(reader._PACKAGE + "._facts").PING
        return kind(reader, (yield from ask(reader, request, "reading the version")))

    return owner._run(steps())


def beep(owner: "Any", ms: int = 100, count: int = 1) -> "Result[None]":
    """Sound the buzzer `count` times, for `ms` rounded up to the module's step."""
    build = _requests(owner).beep
    if not build:
        raise _lacks("has no buzzer; the ZLG600A-DCP, the ZLG500B and the ZSN603 drive one")
    return owner._run(done(ask(owner._reader, build(ms, count), "the beep")))


def led(owner: "Any", on: bool = True, colour: str = "green") -> "Result[None]":
    """Switch the "green" or the "red" LED. Where there is only one, both colours name it."""
    build = _requests(owner).led
    if not build:
        raise _lacks("has no LED to switch; the ZLG600A-DCP and the ZSN603 do")
    level = flag("on", on)
    if colour not in ("green", "red"):
        raise ValueError('colour must be "green" or "red"')

    def steps() -> "Steps[None]":
        yield from ask(owner._reader, build(owner._reader, level, colour), "switching the LED")

    return owner._run(steps())


def flag(name: str, value: "Any") -> int:
    """Return True or False as 1 or 0. A text such as "off" would otherwise count as true."""
    if value not in (False, True):
        raise ValueError("%s must be True or False" % name)
    return int(value)


def field(owner: "Any", on: bool) -> "Result[None]":
    """Switch the RF field. The next poll or card operation switches it on again."""
    return owner._run(_field(owner._reader, flag("on", on)))


def _field(reader: "Any", on: int) -> "Steps[None]":
    if on and reader._set_up_at >= 0 and reader._selected:
        return  # it is on, and a restart would end the card's session
    forget_card(reader)
    reader._set_up_at = -1
    if on:
        yield from set_up(reader)
    else:
        yield from ask(reader, reader._set_up[0], "switching the field off")


def store_key(owner: "Any", slot: int, key: "Key") -> "Result[None]":
    """Keep a key in the module, to be used as `Key(slot=slot, kind=key.kind)`."""
    _checks.key_slot(owner._reader, slot)
    _checks.usable_key(owner._reader, key)
    if isinstance(key._secret, int):
        raise ValueError("give the key itself: a stored one cannot be read back")
    request = _requests(owner).store_key(slot, key)
    return owner._run(done(send(owner._reader, request, "storing the key")))


def halt(owner: "Any") -> "Result[None]":
    """Put the selected card to sleep, which ends its session. A poll wakes it again."""
    reader = owner._reader
    request = _load(reader._PACKAGE + "._facts").HALT
    if not request:
        raise _lacks("cannot halt or list cards; the other four can")

    def steps() -> "Steps[None]":
        session = reader._selected and reader._session
        forget_card(reader)
        # No card answers a halt, so its status tells nothing.
        yield request
        # A card in an ISO 14443-4 session ignores it. The session is its ATS, or an Iso7816.
        if isinstance(session, bytes) or hasattr(session, "exchange"):
            yield from _end_session(reader)

    return owner._run(steps())


def _end_session(reader: "Reader") -> "Steps[None]":
    deselect = getattr(_requests(reader), "DESELECT", None)
    if deselect:
        yield deselect
    else:
        yield from set_up(reader)


def cards(owner: "Any") -> "Result[list[Card]]":
    """Return every card in the field. Each can be used as if a poll had found it."""
    return owner._run(_load("_selection").survey(owner._reader, owner))


def forget_sams(reader: "Any") -> None:
    """End the sessions that Iso7816 objects have with SAMs, whose state is about to change."""
    getattr(reader, "_sam_sessions", {}).clear()


def command(
    owner: "Any", code: int, data: bytes = b"", *, repeatable: bool = False, slow_ms: int = 0
) -> "Result[bytes]":
    """Send any command, and return its reply's data. None of the usual guards apply.

    It is sent once unless `repeatable`, and may take `slow_ms` beyond the reader's timeout.
    """
    reader = owner._reader
    limits = _requests(owner)
    _checks.number("code", code, 0, limits.HIGHEST_CODE)
    data = _checks.data("data", data, 0, limits.MOST_SENT)
    flags = VARIABLE | slow(_checks.number("slow_ms", slow_ms, 0, _SLOWEST_MS))
    if not flag("repeatable", repeatable):
        flags |= ONCE

    def steps() -> "Steps[bytes]":
        forget_card(reader)
        forget_sams(reader)
        request = code | flags, limits.MOST_RECEIVED, data
        return (yield from send(reader, request, "command %02X" % code))

    return owner._run(steps())
