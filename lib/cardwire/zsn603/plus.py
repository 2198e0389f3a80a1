"""The ZSN603's MIFARE Plus commands, for security levels 0 and 3: class 7 of its manual."""

from .._core import R, check_int, const, operation
from .._core.controls import check_flag
from .._core.dialect import ONCE, VARIABLE
from .._core.selection import trailer_of
from .._native.arguments import check_access, check_target, pack_amount, require_permanent
from ..classic import check_blocks
from ._commands import Zsn603Commands

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.types import Result
    from ..classic import Key
    from .keys import AesKey

_WRITE_PERSO = const(0x0742)
_COMMIT_PERSO = 0x0743 | ONCE
# Every level 3 command moves the card's counters on, so none may be repeated. Each
# authentication's next code is its form with a stored key.
_FIRST_AUTHENTICATE = 0x074A | ONCE
_NEXT_AUTHENTICATE = 0x074C | ONCE
_RESET_AUTHENTICATION = 0x074E | ONCE
_READ = 0x074F | ONCE
_WRITE = 0x0750 | ONCE | VARIABLE  # the manual's text gives it a block of reply, its example none
_VALUE = 0x0753 | ONCE

_READ_MODE = const(0x30)
_WRITE_MODE = const(0xA0)
_NO_COMMAND_MAC = const(0x04)
_INCREMENT = const(0xB7)
_DECREMENT = const(0xB9)
_LAST_BLOCK = const(255)
_LEVEL_SWITCH_KEYS = (0x9002, 0x9003)
_MOST_BLOCKS = const(3)


def _address(address: int) -> bytes:
    return check_int("address", address, 0, 0xFFFF).to_bytes(2, "little")


def _mode(encrypted: bool, reply_mac: bool) -> int:
    return (1 - check_flag("encrypted", encrypted)) << 1 | check_flag("reply_mac", reply_mac)


def _is_trailer(address: int) -> bool:
    return address <= _LAST_BLOCK and address == trailer_of(address)


class Plus(Zsn603Commands[R]):
    """The MIFARE Plus commands of a ZSN603, or of an AsyncReader around one.

    They need `Iso14443.activate` and `rats` first. An `address` is a block's number, or a key's
    address: sector n has its key A at `0x4000 + 2 * n`, and its key B at the next.
    """

    @operation
    def write_perso(self, address: int, data: bytes) -> "Result[None]":
        """Write a block or a key at level 0. It takes effect with `commit_perso`."""
        where = _address(address)
        data = check_blocks(data, 1)
        if address == 0:
            raise ValueError("block 0 holds the UID")
        if _is_trailer(address):
            check_access(data)
        return self._send_to_card("personalising", (_WRITE_PERSO, 0, where, data))

    @operation
    def commit_perso(self, *, permanent: bool = False) -> "Result[None]":
        """Take the card out of level 0 for good. It needs `permanent=True`."""
        require_permanent(permanent, "a card never returns to level 0")
        return self._send_to_card("committing", (_COMMIT_PERSO, 0))

    @operation
    def first_authenticate(
        self, address: int, key: "AesKey | Key", *, permanent: bool = False
    ) -> "Result[None]":
        """Start a session with the key at `address`: an AesKey, or `Key(slot=n)`.

        Keys 0x9002 and 0x9003 raise the card's level for good, and need `permanent=True`.
        """
        if address in _LEVEL_SWITCH_KEYS:
            require_permanent(permanent, "this key raises the card's security level for good")
        return self._authenticate(_FIRST_AUTHENTICATE, address, key)

    @operation
    def next_authenticate(self, address: int, key: "AesKey | Key") -> "Result[None]":
        """Prove another key within a session, which is quicker than a first authentication."""
        if address in _LEVEL_SWITCH_KEYS:
            raise ValueError("this key raises the card's level; use first_authenticate")
        return self._authenticate(_NEXT_AUTHENTICATE, address, key)

    def _authenticate(self, code: int, address: int, key: "AesKey | Key") -> "Result[None]":
        key = self._check_key(key)
        if key.secret and len(key.secret) != 16:
            raise ValueError("key must be an AesKey, or a stored one: Key(slot=n)")
        request = code if key.secret else code + 1, 0, _address(address), key.secret or key.slot
        return self._send_to_card("authentication", request)

    @operation
    def reset_authentication(self) -> "Result[None]":
        """End the session, and clear the card's counters."""
        return self._send_to_card("resetting the authentication", (_RESET_AUTHENTICATION, 0))

    @operation
    def read(
        self,
        address: int,
        count: int = 1,
        *,
        encrypted: bool = False,
        command_mac: bool = True,
        reply_mac: bool = True,
    ) -> "Result[bytes]":
        """Return up to three blocks, stepping over trailers. Plus S cards take only the defaults.

        The keywords concern the air between chip and card, not the wire to the host.
        """
        mode = _READ_MODE | _mode(encrypted, reply_mac)
        if not check_flag("command_mac", command_mac):
            mode |= _NO_COMMAND_MAC
        check_int("count", count, 1, _MOST_BLOCKS)
        return self._send_to_card("reading", (_READ, 16 * count, mode, _address(address), count))

    @operation
    def write(
        self,
        address: int,
        data: bytes,
        *,
        encrypted: bool = False,
        reply_mac: bool = True,
        permanent: bool = False,
    ) -> "Result[None]":
        """Write up to three blocks, stepping over trailers.

        Block 0, a trailer, a key or a configuration block goes alone, with `permanent=True`.
        """
        where = _address(address)
        special = address == 0 or address > _LAST_BLOCK or _is_trailer(address)
        data = check_blocks(data, 1 if special else _MOST_BLOCKS)
        if _is_trailer(address):
            check_access(data)
        if special:
            require_permanent(permanent, "this address holds the UID, keys or settings")
        mode = _WRITE_MODE | _mode(encrypted, reply_mac)
        return self._send_to_card(
            "writing", (_WRITE, 16, mode, where, len(data) // 16, data), lambda reply: None
        )

    @operation
    def increment(self, block: int, amount: int, target: "int | None" = None) -> "Result[None]":
        """Add to a value, and store the sum there or in `target`. It is sent only once."""
        return self._change(_INCREMENT, block, amount, target)

    @operation
    def decrement(self, block: int, amount: int, target: "int | None" = None) -> "Result[None]":
        """Subtract from a value, and store the rest there or in `target`. It is sent only once."""
        return self._change(_DECREMENT, block, amount, target)

    def _change(self, mode: int, block: int, amount: int, target: "int | None") -> "Result[None]":
        target = check_target(block, target)
        request = _VALUE, 0, mode, _address(block), _address(target), pack_amount(amount)
        return self._send_to_card("changing the value", request)
