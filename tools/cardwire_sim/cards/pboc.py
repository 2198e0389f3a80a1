"""The cryptography of a PBOC purchase. Needs pycryptodome."""

from collections.abc import Sequence

try:
    from Crypto.Cipher import DES
except ImportError as error:
    raise ImportError("the simulated purse needs pycryptodome: pip install pycryptodome") from error

_BLOCK = 8


def triple_des(key: bytes, block: bytes) -> bytes:
    """Encipher one block with two-key 3DES."""
    # Three single steps, because the library's 3DES refuses test keys whose halves are equal.
    left, right = DES.new(key[:_BLOCK], DES.MODE_ECB), DES.new(key[_BLOCK:], DES.MODE_ECB)
    return left.encrypt(right.decrypt(left.encrypt(block)))


def diversify(key: bytes, factors: Sequence[bytes]) -> bytes:
    """Derive a card's key from a master key. The last factor is applied first."""
    for factor in reversed(factors):
        key = triple_des(key, factor) + triple_des(key, bytes(byte ^ 0xFF for byte in factor))
    return key


def session_key(key: bytes, random: bytes, card_counter: bytes, terminal_counter: bytes) -> bytes:
    """Derive the key of one purchase."""
    return triple_des(key, random + card_counter + terminal_counter[-2:])


def mac(key: bytes, data: bytes) -> bytes:
    """Return the 4-byte MAC of `data` under a single DES key."""
    padded = data + b"\x80" + bytes(-(len(data) + 1) % _BLOCK)
    return DES.new(key, DES.MODE_CBC, iv=bytes(_BLOCK)).encrypt(padded)[-_BLOCK:][:4]


def tac(key: bytes, data: bytes) -> bytes:
    """Return the MAC of `data` under the two halves of `key`, folded together."""
    return mac(bytes(a ^ b for a, b in zip(key[:_BLOCK], key[_BLOCK:])), data)
