"""Checks on arguments. MicroPython would wrap or truncate a bad one silently."""

from . import _load, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Reader

_LONGEST_MS = const(86_400_000)  # well inside the span that the tick counter can measure


def number(name: str, value: "Any", low: int, high: int) -> int:
    """Return `value` if it is an integer from `low` to `high`."""
    if isinstance(value, bool) or not (isinstance(value, int) and low <= value <= high):
        raise ValueError("%s must be an integer from %d to %d" % (name, low, high))
    return value


def duration(name: str, value: "Any", low: int = 0) -> int:
    """Return `value` if it is a number of milliseconds, a day at most."""
    return number(name, value, low, _LONGEST_MS)


def data(name: str, value: "Any", shortest: int, longest: "int | None" = None) -> bytes:
    """Return a copy of `value` if it is `shortest` bytes, or that many up to `longest`."""
    if isinstance(value, (bytes, bytearray, memoryview)):
        copy = bytes(value)
        if shortest <= len(copy) <= (longest or shortest):
            return copy
    size = "%d to %d" % (shortest, longest) if longest else shortest
    raise ValueError("%s must be %s bytes" % (name, size))


def key_secret(secret: "Any", kind: "Any", slot: "Any") -> "bytes | int":
    """Return what a Key keeps: its six bytes, or its slot."""
    if kind not in ("A", "B"):
        raise ValueError('kind must be "A" or "B"')
    if slot is None:
        return data("a key", secret, 6)
    if secret is not None:
        raise ValueError("give a key's secret or its slot, not both")
    return number("slot", slot, 0, 31)


def key_slot(reader: "Reader", slot: "Any") -> int:
    """Return `slot` if this module can store a key there."""
    slots = _load(reader._PACKAGE + "._facts").KEY_SLOTS
    if not slots:
        raise _load("errors").Unsupported("this module stores no keys; the other four do")
    return number("slot", slot, 0, slots - 1)


def usable_key(reader: "Reader", key: "Any") -> None:
    """Check that `key` is a Key, and that this module has its slot."""
    if not isinstance(key, _load("classic").Key):
        raise ValueError("key must be a Key, such as Key(six_bytes)")
    if isinstance(key._secret, int):
        key_slot(reader, key._secret)
