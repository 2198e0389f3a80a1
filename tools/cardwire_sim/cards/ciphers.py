"""The cryptography of DESFire and NTAG 424 DNA, built on the runtime's single-block cipher.

That cipher is imported when one is made, so this file loads where there is none.
"""

import binascii
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ECB = 1  # cryptolib has no name for it


def xor(left: bytes, right: bytes) -> bytes:
    """Combine two strings of one length."""
    return bytes([a ^ b for a, b in zip(left, right)])


def crc32(data: bytes) -> bytes:
    """The cards' CRC, which lacks the usual final inversion."""
    return (binascii.crc32(data) ^ 0xFFFFFFFF).to_bytes(4, "little")


class Cipher:
    """CBC and CMAC over blocks of `size` bytes. An IV that is left out is zeros."""

    size: int
    _polynomial: int
    _forward: "Callable[[bytes], bytes]"
    _backward: "Callable[[bytes], bytes]"

    def encrypt(self, data: bytes, iv: bytes = b"") -> bytes:
        blocks = [iv or bytes(self.size)]
        for at in range(0, len(data), self.size):
            blocks.append(self._forward(xor(data[at : at + self.size], blocks[-1])))
        return b"".join(blocks[1:])

    def decrypt(self, data: bytes, iv: bytes = b"") -> bytes:
        blocks = [
            self._backward(data[at : at + self.size]) for at in range(0, len(data), self.size)
        ]
        return xor(b"".join(blocks), (iv or bytes(self.size)) + data)

    def cmac(self, data: bytes, iv: bytes = b"") -> bytes:
        """NIST SP 800-38B, except that the chain can start from `iv`."""
        subkey = self._double(self._forward(bytes(self.size)))
        if not data or len(data) % self.size:
            data = self.pad(data + b"\x80")
            subkey = self._double(subkey)
        masked = data[: -self.size] + xor(data[-self.size :], subkey)
        return self.encrypt(masked, iv)[-self.size :]

    def pad(self, data: bytes) -> bytes:
        """Fill the last block with zeros."""
        return data + bytes(-len(data) % self.size)

    def _double(self, block: bytes) -> bytes:
        carry, rest = divmod(int.from_bytes(block, "big") << 1, 1 << 8 * self.size)
        return (rest ^ carry * self._polynomial).to_bytes(self.size, "big")


class Aes(Cipher):
    """AES-128, from `cryptolib` on MicroPython and from pycryptodome on CPython."""

    size = 16
    _polynomial = 0x87

    def __init__(self, key: bytes) -> None:
        if sys.implementation.name == "micropython":
            from cryptolib import aes  # type: ignore[import-not-found]

            # One of its objects works in one direction only.
            self._forward, self._backward = aes(key, _ECB).encrypt, aes(key, _ECB).decrypt
        else:
            from Crypto.Cipher import AES

            cipher = AES.new(key, AES.MODE_ECB)
            self._forward, self._backward = cipher.encrypt, cipher.decrypt


class Des(Cipher):
    """Two-key triple DES, which is single DES if the key's halves are equal. CPython only."""

    size = 8
    _polynomial = 0x1B

    def __init__(self, key: bytes) -> None:
        # pycryptodome's DES3 refuses equal halves, which is what the factory key has.
        from Crypto.Cipher import DES

        outer, inner = DES.new(key[:8], DES.MODE_ECB), DES.new(key[8:], DES.MODE_ECB)
        self._forward = lambda block: outer.encrypt(inner.decrypt(outer.encrypt(block)))
        self._backward = lambda block: outer.decrypt(inner.encrypt(outer.decrypt(block)))
