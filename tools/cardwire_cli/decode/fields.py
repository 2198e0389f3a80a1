"""The vocabulary of the protocol tables: a field, how long it is, and what its value means."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from ..terminal import printable

Seen = Mapping[str, bytes]
"""The fields read so far, by name. For a reply, its command's fields come first."""

Size = Callable[[Seen, int], int]
"""Gives a field's size from what was seen and how many bytes are left. 0 leaves the field out."""

Words = Callable[[bytes], str | None]
"""Says what a value means, or gives None for a value that the protocol does not define."""

Secret = Callable[[Seen, bytes], Iterable[int]]
"""Gives the offsets within a value that must not be shown."""


@dataclass(frozen=True)
class Field:
    """One named run of bytes in a frame."""

    name: str
    size: int | Size = 1
    words: Words = lambda value: ""
    secret: Secret = lambda seen, value: ()

    def size_in(self, seen: Seen, left: int) -> int:
        """Give the size of the field in one frame."""
        return self.size if isinstance(self.size, int) else self.size(seen, left)


Layout = tuple[Field, ...]


def rest(but: int = 0, at_least: int = 0) -> Size:
    """Size a field as all that is left, `but` for the fields after it."""
    return lambda seen, left: max(left - but, at_least)


def counted(by: str) -> Size:
    """Size a field by the value of an earlier one."""
    return lambda seen, left: seen[by][0]


def only_if(present: Callable[[Seen, int], bool], *fields: Field) -> Layout:
    """Make `fields` depend on a condition."""

    def guarded(field: Field) -> Field:
        return replace(
            field, size=lambda seen, left: field.size_in(seen, left) if present(seen, left) else 0
        )

    return tuple(map(guarded, fields))


def optional(*fields: Field) -> Layout:
    """Let a frame end before `fields`, though not among them."""
    return only_if(lambda seen, left: left > 0 or fields[0].name in seen, *fields)


def number(
    name: str, size: int = 1, order: Literal["little", "big"] = "little", unit: str = ""
) -> Field:
    """Make a field that holds an unsigned number."""
    return Field(name, size, lambda value: f"{int.from_bytes(value, order)} {unit}".rstrip())


def signed(name: str) -> Field:
    """Make a field that holds a signed 32-bit number, low byte first."""
    return Field(name, 4, lambda value: str(int.from_bytes(value, "little", signed=True)))


def choice(name: str, meanings: Mapping[int, str]) -> Field:
    """Make a one-byte field with a meaning for each of its values."""
    return Field(name, 1, lambda value: meanings.get(value[0]))


def flags(name: str, meanings: Mapping[int, str], none: str) -> Field:
    """Make a one-byte field with a meaning for each of its bit masks."""
    return Field(
        name,
        1,
        lambda value: ", ".join(text for mask, text in meanings.items() if value[0] & mask) or none,
    )


def baud_rate(rates: Mapping[int, int]) -> Field:
    """Make a field that picks a baud rate by its code."""
    return choice("baud rate", {code: f"{rate} bit/s" for code, rate in rates.items()})


def text(name: str, size: int | Size) -> Field:
    """Make a field that holds ASCII text, perhaps padded with zeros."""

    def words(value: bytes) -> str:
        content = value.rstrip(b"\0")
        return f'"{printable(content.decode())}"' if content and content.isascii() else ""

    return Field(name, size, words)
