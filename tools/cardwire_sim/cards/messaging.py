"""The card's side of secure messaging: none, EV1's chained IV, and EV2's counter.

A command is its code, a header that is always clear, and a body: the data as the mode wraps it.
"""

from ..refusal import require
from .ciphers import Aes, Cipher, crc32, xor
from .statuses import INTEGRITY_ERROR, LENGTH_ERROR

PLAIN, MAC, FULL = MODES = (0, 1, 3)
CRC_SIZE = 4

_MAC_SIZE = 8
_SUCCESS = b"\x00"
_TO_CARD, _FROM_CARD = b"\xa5\x5a", b"\x5a\xa5"
_LAST_COUNT = 0xFFFF


class Session:
    """No authentication: all is plain. `key_number` is the key that the host has proved."""

    key_number: "int | None" = None

    def body_size(self, mode: int, size: int) -> int:
        """How long a command's body is, for `size` bytes of data."""
        return size

    def receive(
        self, head: bytes, body: bytes, mode: int, size: "int | None", trailer: int = 0
    ) -> bytes:
        """Check a command, of which `head` is the code and the header, and return its data.

        The last `trailer` of its `size` bytes follow the CRC, where there is one. A size of None
        is taken from the body.
        """
        if size is None:
            size = self._data_size(body, mode)
        require(len(body) == self.body_size(mode, size), LENGTH_ERROR)
        return self._unwrap(head, body, mode, size, trailer)

    def _data_size(self, body: bytes, mode: int) -> int:
        return len(body)

    def _unwrap(self, head: bytes, body: bytes, mode: int, size: int, trailer: int) -> bytes:
        return body

    def unchecked(self, start: bytes, mode: int) -> bytes:
        """Return the data in the start of a command's body, whose MAC has yet to come."""
        return start

    def send(self, data: bytes, mode: int, open_ended: bool = False) -> bytes:
        """Wrap a reply's data. It is `open_ended` if the host did not say how much it wants."""
        return data


class Ev1Session(Session):
    """After AA or 1A. Every command and every reply moves `iv`, even a plain one."""

    def __init__(self, key_number: int, cipher: Cipher) -> None:
        self.key_number = key_number
        self.iv = bytes(cipher.size)
        self._cipher = cipher

    def body_size(self, mode: int, size: int) -> int:
        if mode == PLAIN or not size:
            return size
        if mode == MAC:
            return size + _MAC_SIZE
        return size + CRC_SIZE + -(size + CRC_SIZE) % self._cipher.size

    def _unwrap(self, head: bytes, body: bytes, mode: int, size: int, trailer: int) -> bytes:
        if mode != FULL or not size:
            mac = self._mac(head + body[:size])
            require(body[size:] in (b"", mac), INTEGRITY_ERROR)
            return body[:size]
        clear = self._cipher.decrypt(body, self.iv)
        self.iv = body[-self._cipher.size :]
        data = clear[: size - trailer]
        rest = clear[len(data) + CRC_SIZE : size + CRC_SIZE]
        require(clear == self._cipher.pad(data + crc32(head + data) + rest), INTEGRITY_ERROR)
        return data + rest

    def send(self, data: bytes, mode: int, open_ended: bool = False) -> bytes:
        if mode != FULL or not data:
            return data + self._mac(data + _SUCCESS)
        clear = data + crc32(data + _SUCCESS) + (b"\x80" if open_ended else b"")
        secret = self._cipher.encrypt(self._cipher.pad(clear), self.iv)
        self.iv = secret[-self._cipher.size :]
        return secret

    def _mac(self, message: bytes) -> bytes:
        self.iv = self._cipher.cmac(message, self.iv)
        return self.iv[:_MAC_SIZE]


class Ev2Session(Session):
    """After 71 or 77. `ti` names the transaction, and `counter` counts its commands."""

    def __init__(
        self, key_number: int, enc_key: bytes, mac_key: bytes, ti: bytes, counter: int = 0
    ) -> None:
        self.key_number = key_number
        self.ti = ti
        self.counter = counter
        self._enc, self._auth = Aes(enc_key), Aes(mac_key)

    def body_size(self, mode: int, size: int) -> int:
        if mode == FULL and size:
            size += Aes.size - size % Aes.size
        return size if mode == PLAIN else size + _MAC_SIZE

    def _data_size(self, body: bytes, mode: int) -> int:
        if mode == PLAIN:
            return len(body)
        require(len(body) > _MAC_SIZE and len(body) % Aes.size == _MAC_SIZE, LENGTH_ERROR)
        clear = self._enc.decrypt(body[:-_MAC_SIZE], self._iv(_TO_CARD))
        # Bad padding is left for `_unwrap` to find: the last block is taken to hold it.
        return max(clear.rfind(b"\x80"), len(clear) - Aes.size, 1)

    def _unwrap(self, head: bytes, body: bytes, mode: int, size: int, trailer: int) -> bytes:
        require(self.counter < _LAST_COUNT, INTEGRITY_ERROR)
        if mode != PLAIN:
            body, mac = body[:-_MAC_SIZE], body[-_MAC_SIZE:]
            require(mac == self._mac(head[:1], head[1:] + body), INTEGRITY_ERROR)
        if mode == FULL and size:
            body = self._enc.decrypt(body, self._iv(_TO_CARD))
            require(body == self._enc.pad(body[:size] + b"\x80"), INTEGRITY_ERROR)
        self.counter += 1
        return body[:size]

    def unchecked(self, start: bytes, mode: int) -> bytes:
        if mode != FULL:
            return start
        return self._enc.decrypt(start[: len(start) - len(start) % Aes.size], self._iv(_TO_CARD))

    def send(self, data: bytes, mode: int, open_ended: bool = False) -> bytes:
        if mode == FULL and data:
            data = self._enc.encrypt(self._enc.pad(data + b"\x80"), self._iv(_FROM_CARD))
        return data if mode == PLAIN else data + self._mac(_SUCCESS, data)

    def _iv(self, label: bytes) -> bytes:
        return self._enc.encrypt(label + self.ti + self.counter.to_bytes(2, "little") + bytes(8))

    def _mac(self, code: bytes, rest: bytes) -> bytes:
        whole = self._auth.cmac(code + self.counter.to_bytes(2, "little") + self.ti + rest)
        return bytes([whole[n] for n in range(1, Aes.size, 2)])


def ev2_keys(key: Cipher, a: bytes, b: bytes) -> "tuple[bytes, bytes]":
    """Derive a session's keys, for enciphering and for MACs, from RndA and RndB."""
    vector = b"\x00\x01\x00\x80" + a[:2] + xor(a[2:8], b[:6]) + b[6:] + a[8:]
    return key.cmac(_TO_CARD + vector), key.cmac(_FROM_CARD + vector)
