"""What a DESFire or an NTAG 424 DNA keeps: keys and files, in directories.

Each class's `state()` is a tuple of plain values, from which an equal object can be made.
"""

import struct

from ..refusal import require
from .messaging import PLAIN
from .statuses import (
    AUTHENTICATION_ERROR,
    BOUNDARY_ERROR,
    PARAMETER_ERROR,
    PERMISSION_DENIED,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    State = tuple[Any, ...]

DES, DES3K, AES = 0x00, 0x40, 0x80  # as the cards code them, above a count or number of keys
KEY_SIZE = 16

# Where each right's key number stands in `File.rights`, and the two numbers that are no key.
READ, WRITE, READ_WRITE, CHANGE = 12, 8, 4, 0
FREE, NEVER = 0xE, 0xF

# The bits of `Directory.settings`. Its high nibble is the key that changes other keys.
MASTER_CHANGEABLE, FREE_LISTING, FREE_CREATION, SETTINGS_CHANGEABLE = 1, 2, 4, 8

LIMITED_CREDIT, FREE_GET_VALUE = 1, 2  # the bits of `ValueFile.options`
SUN_ENABLED = 0x40  # beside a file's mode


class Key:
    """A key. Only an NTAG 424 counts its `failures`, and those `in_a_row`."""

    def __init__(
        self,
        value: bytes = bytes(KEY_SIZE),
        version: int = 0,
        kind: int = AES,
        failures: int = 0,
        in_a_row: int = 0,
    ) -> None:
        if len(value) != KEY_SIZE:
            raise ValueError("a key has 16 bytes")
        self.value = bytes(value)
        self.version = version
        self.kind = kind
        self.failures = failures
        self.in_a_row = in_a_row

    def state(self) -> "State":
        return self.value, self.version, self.kind, self.failures, self.in_a_row


class File:
    """`mode` is 0 (plain), 1 (MAC) or 3 (full).

    The hex digits of `rights` are the keys to read, write, read and write, and change settings.
    """

    kind: int
    changed = False  # whether it waits for a commit

    def __init__(self, mode: int, rights: int) -> None:
        self.mode = mode
        self.rights = rights

    def admit(self, key_number: "int | None", rights: "tuple[int, ...]", mode: int) -> int:
        """Refuse a host that has none of `rights`. Return `mode`, or plain if access is free."""
        keys = [self.rights >> right & 0xF for right in rights]
        if key_number in keys:
            return mode
        require(min(keys) != NEVER, PERMISSION_DENIED)
        require(FREE in keys, AUTHENTICATION_ERROR)
        return PLAIN

    def settings(self) -> bytes:
        """The answer to GetFileSettings."""
        return struct.pack("<BBH", self.kind, self.mode, self.rights)

    def commit(self) -> None:
        """Make the transaction's changes last."""

    def abort(self) -> None:
        """Forget the transaction's changes."""

    def state(self) -> "State":
        return self.kind, self.mode, self.rights


class StandardFile(File):
    """A file of `data`. `sun` holds an NTAG 424's SUN settings, which have no effect here."""

    kind = 0

    def __init__(self, mode: int, rights: int, data: bytes, sun: bytes = b"") -> None:
        super().__init__(mode, rights)
        self.data = bytearray(data)
        self.sun = sun

    def settings(self) -> bytes:
        option = self.mode | (SUN_ENABLED if self.sun else 0)
        size = len(self.data).to_bytes(3, "little")
        return struct.pack("<BBH", self.kind, option, self.rights) + size + self.sun

    def state(self) -> "State":
        return super().state() + (bytes(self.data), self.sun)


class BackupFile(StandardFile):
    """A file whose `data` changes only at a commit."""

    kind = 1
    _draft = b""

    def stage(self, offset: int, data: bytes) -> None:
        """Write, for the commit to come."""
        draft = self._draft if self.changed else bytes(self.data)
        self._draft = draft[:offset] + data + draft[offset + len(data) :]
        self.changed = True

    def commit(self) -> None:
        if self.changed:
            self.data[:] = self._draft
        self.abort()

    def abort(self) -> None:
        self.changed = False


class ValueFile(File):
    """A `value` between two limits. `refundable` is what a LimitedCredit may give back."""

    kind = 2
    _refunded: bool

    def __init__(
        self,
        mode: int,
        rights: int,
        value: int = 0,
        lower: int = 0,
        upper: int = 0x7FFFFFFF,
        options: int = 0,
        refundable: int = 0,
    ) -> None:
        super().__init__(mode, rights)
        self.value = value
        self.lower = lower
        self.upper = upper
        self.options = options
        self.refundable = refundable
        self.abort()

    def credit(self, amount: int) -> None:
        self._move(amount, 1)

    def debit(self, amount: int) -> None:
        self._move(amount, -1)
        self._debited += amount

    def refund(self, amount: int) -> None:
        """LimitedCredit: once, and no more than the last transaction with debits took."""
        require(self.options & LIMITED_CREDIT and not self._refunded, PERMISSION_DENIED)
        require(amount <= self.refundable, BOUNDARY_ERROR)
        self._move(amount, 1)
        self._refunded = True

    def _move(self, amount: int, sign: int) -> None:
        require(amount >= 0, PARAMETER_ERROR)
        self._change += sign * amount
        require(self.lower <= self.value + self._change <= self.upper, BOUNDARY_ERROR)
        self.changed = True

    def commit(self) -> None:
        self.value += self._change
        if self.options & LIMITED_CREDIT and (self._debited or self._refunded):
            self.refundable = min(self._debited, 0x7FFFFFFF)
        self.abort()

    def abort(self) -> None:
        self._change = self._debited = 0
        self.changed = self._refunded = False

    def settings(self) -> bytes:
        figures = struct.pack("<iiiB", self.lower, self.upper, self.refundable, self.options)
        return super().settings() + figures

    def state(self) -> "State":
        return super().state() + (self.value, self.lower, self.upper, self.options, self.refundable)


_FILE_CLASSES = (StandardFile, BackupFile, ValueFile)  # by `kind`


class Directory:
    """An application, or the card's own level: a list of `keys`, and `files` by number."""

    def __init__(self, keys: "list[Key]", settings: int = 0x0F, kind: int = AES) -> None:
        self.keys = keys
        self.settings = settings
        self.kind = kind
        self.files: dict[int, File] = {}

    def check_rights(self, rights: int) -> None:
        """Refuse rights that name a key which is not here."""
        for right in (READ, WRITE, READ_WRITE, CHANGE):
            key_number = rights >> right & 0xF
            require(key_number < len(self.keys) or key_number >= FREE, PARAMETER_ERROR)

    def state(self) -> "State":
        keys = tuple([key.state() for key in self.keys])
        files = tuple([(number, self.files[number].state()) for number in sorted(self.files)])
        return keys, self.settings, self.kind, files

    @classmethod
    def from_state(cls, state: "State") -> "Directory":
        keys, settings, kind, files = state
        directory = cls([Key(*key) for key in keys], settings, kind)
        for number, file in files:
            directory.files[number] = _FILE_CLASSES[file[0]](*file[1:])
        return directory
