"""Names for the type checker. Nothing imports this file at run time."""

from collections.abc import Generator
from typing import Any, Generic, TypeAlias, TypeVar

T = TypeVar("T")
Bytes: TypeAlias = bytes | bytearray | memoryview

# (command, size of the reply's data, *fields), each field a byte's value or a run of bytes.
Request: TypeAlias = tuple[Any, ...]

# An operation. It yields a Request and is sent the reply's status, or yields a pause in ms.
Steps: TypeAlias = Generator[Request | int, int, T]

# Work in progress that yields how many microseconds it wants to be left alone.
Waits: TypeAlias = Generator[int, None, T]

class Result(Any, Generic[T]):  # type: ignore[misc]
    """A T from a blocking reader; an awaitable of T from an AsyncReader."""
