"""What the classes of native commands share: their constructor, and the ways to send."""

from struct import unpack

from . import _checks, _controls, _load, const
from ._command import ONCE, forget_card, slow
from ._reader import VARIABLE
from ._sending import ask, keep_setting, send, set_up

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card
    from ._types import Request, Result, Steps
    from .classic import Key

APDU_MS = const(4000)  # ISO 14443-4's longest frame waiting time, with the usual timeout
_SLOWEST_MS = const(500_000)


class Native:
    """Some of one module's commands, for a reader or an AsyncReader of that module."""

    _PACKAGE = ""
    _CLASS = 0x0200  # of the card commands, on ZLG's modules

    def __init__(self, reader: "Any") -> None:
        if not (hasattr(reader, "_run") and reader._reader._PACKAGE == self._PACKAGE):
            raise ValueError("these commands need a %s reader" % self._PACKAGE.upper())
        self._owner = reader
        self._reader = reader._reader

    def _key(self, key: "Any") -> "Any":
        """Return `key` if this module can use it."""
        _checks.usable_key(self._reader, key)
        return key

    def _run(self, steps: "Steps[Any]", decode: "Any" = None) -> "Any":
        """Run steps that give a reply's data, and return that decoded, or None if it is empty."""

        def decoded() -> "Steps[Any]":
            data = yield from steps
            return decode(data) if decode and data is not None else data or None

        return self._owner._run(decoded())

    def _ask(self, what: str, request: "Request", decode: "Any" = None) -> "Any":
        """Send a command that does not concern the field."""
        return self._run(ask(self._reader, request, what), decode)

    def _keep(self, what: str, request: "Request", fields: int = 0) -> "Any":
        """Send a setting, and have each set-up send it again. `fields` of it say what it sets."""

        def steps() -> "Steps[None]":
            forget_card(self._reader)
            yield from ask(self._reader, request, what)
            keep_setting(self._reader, request, fields)

        return self._run(steps())

    def _card(self, what: str, request: "Request", decode: "Any" = None) -> "Any":
        """Send a command after which the card classes must select their card again."""
        return self._run(self._card_steps(what, request), decode)

    def _card_steps(self, what: str, request: "Request") -> "Steps[bytes]":
        forget_card(self._reader)
        return (yield from send(self._reader, request, what))

    def _find(self, request: "Request", decode: "Any") -> "Any":
        """Send a command that looks for a card, and return None if there is none."""
        return self._run(self._find_steps(request), decode)

    def _find_steps(self, request: "Request") -> "Steps[bytes | None]":
        reader = self._reader
        forget_card(reader)
        if reader._set_up_at < 0:
            yield from set_up(reader)
        # A card that heard the first request would ignore a second, and seem not to be there.
        yield (request[0] | ONCE,) + request[1:]
        return self._found()

    def _found(self) -> "bytes | None":
        reader = self._reader
        if not reader._status:
            return bytes(reader._reply())
        if reader._is_empty(reader._status):
            return None
        raise _load("_refusals").refused(reader, "looking for a card failed")

    def _activated(self, data: bytes) -> "Card":
        """Return the Card in the reply to an activation, and note that it is selected."""
        reader = self._reader
        card = reader._identify()
        if not card:
            raise _load("_refusals").unreadable(reader)
        card._owner = self._owner
        reader._selected = card.uid
        return card

    def _keeping_card(self, what: str, request: "Request", opens: bool = False) -> "Any":
        """Send an ISO 14443-4 command, which leaves the card selected if it succeeds."""
        reader = self._reader

        def steps() -> "Steps[bytes]":
            selected = reader._selected
            session = selected and reader._session
            data = yield from self._card_steps(what, request)
            # An Iso7816 cannot know what this did to its session, so that one is not kept.
            if opens or isinstance(session, bytes):
                reader._selected = selected
                reader._session = data if opens else session
            return data

        return self._run(steps(), bytes if request[1] else None)

    def _sam(self, what: str, request: "Request", decode: "Any" = None) -> "Any":
        """Send a command after which an Iso7816 must open its SAM again."""

        def steps() -> "Steps[bytes]":
            _controls.forget_sams(self._reader)
            return (yield from ask(self._reader, request, what))

        return self._run(steps(), decode)

    def _apdu(self, code: int, apdu: bytes, slow_ms: int, *before: int) -> "Request":
        """Return the request that carries an APDU."""
        limits = _load(self._PACKAGE + "._controls")
        apdu = _checks.data("apdu", apdu, 1, limits.MOST_SENT - len(before))
        flags = ONCE | VARIABLE | slow(_checks.number("slow_ms", slow_ms, 0, _SLOWEST_MS))
        return (code | flags, limits.MOST_RECEIVED) + before + (apdu,)


def choice(name: str, value: "Any", codes: "dict[Any, int]") -> int:
    """Return the code of one of a few allowed values."""
    for allowed, code in codes.items():
        if value == allowed and type(value) is type(allowed):
            return code
    raise ValueError("%s must be one of %s" % (name, ", ".join(map(str, sorted(codes)))))


def byte(name: str, value: int) -> int:
    """Return `value` if it fits a byte."""
    return _checks.number(name, value, 0, 255)


def eeprom_span(address: int, length: int, size: int, most: int) -> None:
    """Check that `length` bytes, `most` at most, lie within an EEPROM of `size` bytes."""
    _checks.number("address", address, 0, size - 1)
    _checks.number("the length", length, 1, min(most, size - address))


def signed(data: bytes) -> int:
    """Decode a value block's number."""
    return unpack("<i", data)[0]


def unsigned(data: bytes) -> int:
    """Decode a number that is sent low byte first."""
    return int.from_bytes(data, "little")


# Methods that several of the classes take as their own.


def info(self: Native) -> "Result[_controls.Info]":
    """Return the module's name and version."""
    return _controls.info(self._owner)


def beep(self: Native, ms: int = 100, count: int = 1) -> "Result[None]":
    """Sound the buzzer `count` times, for `ms` rounded up to the module's step."""
    return _controls.beep(self._owner, ms, count)


def led(self: Native, on: bool = True, colour: str = "green") -> "Result[None]":
    """Switch the "green" or the "red" LED. Where there is only one, both colours name it."""
    return _controls.led(self._owner, on, colour)


def store_key(self: Native, slot: int, key: "Key") -> "Result[None]":
    """Keep a key in the module, to be used as `Key(slot=slot, kind=key.kind)`."""
    return _controls.store_key(self._owner, slot, key)


def halt(self: Native) -> "Result[None]":
    """Put the selected card to sleep, until a request with `wake=True`."""
    return self._card("halting", _load(self._PACKAGE + "._facts").HALT)


def switch_off(self: Native, what: str, request: "Request") -> "Result[None]":
    """Send a command that switches the field off, until the next card command."""
    reader = self._reader

    def steps() -> "Steps[bytes]":
        forget_card(reader)
        reader._set_up_at = -1
        return (yield from ask(reader, request, what))

    return self._run(steps())
