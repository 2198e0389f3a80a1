"""HMAC-SHA256, also on a board whose firmware has no SHA-256."""

from struct import pack, unpack_from

_HASH_BLOCK = 64
_WORD = 0xFFFFFFFF
# SHA-256's constants are worked out only on a board that lacks it. They are kept as bytes, because
# 72 large numbers would lie all over the heap, and cut its free room into small gaps.
_constants = bytearray()


def _sha256(data: bytes) -> bytes:
    try:
        import hashlib

        # CircuitPython has only hashlib.new, and MicroPython only hashlib.sha256.
        new = getattr(hashlib, "new", None)
        return bytes((new("sha256", data) if new else hashlib.sha256(data)).digest())
    except (ImportError, AttributeError, ValueError):  # as on CircuitPython before 10.1
        return _slow_sha256(data)


def _slow_sha256(data: bytes) -> bytes:
    """Return the SHA-256 of FIPS 180-4, whose names these are."""
    if not _constants:
        primes = [n for n in range(2, 312) if all(n % m for m in range(2, min(n, 18)))]
        roots = [_root(n, 2) for n in primes[:8]] + [_root(n, 3) for n in primes]
        _constants.extend(pack(">72I", *roots))
    state, k = list(unpack_from(">8I", _constants)), unpack_from(">64I", _constants, 32)
    data += b"\x80" + bytes((55 - len(data)) % _HASH_BLOCK) + pack(">II", 0, 8 * len(data))
    for start in range(0, len(data), _HASH_BLOCK):
        w = list(unpack_from(">16I", data, start))
        a, b, c, d, e, f, g, h = state
        for t in range(64):
            if t >= 16:
                x, y = w[t - 15], w[t - 2]
                sigmas = (_turns(x, 7, 18) ^ x >> 3) + (_turns(y, 17, 19) ^ y >> 10)
                w.append((w[t - 16] + w[t - 7] + sigmas) & _WORD)
            t1 = h + _turns(e, 6, 11, 25) + (g ^ e & (f ^ g)) + k[t] + w[t]
            t2 = _turns(a, 2, 13, 22) + (a & b | c & (a | b))
            a, b, c, d, e, f, g, h = (t1 + t2) & _WORD, a, b, c, (d + t1) & _WORD, e, f, g
        state = [(old + new) & _WORD for old, new in zip(state, (a, b, c, d, e, f, g, h))]
    return pack(">8I", *state)


def _turns(word: int, *counts: int) -> int:
    """Return the XOR of a word's rotations to the right."""
    doubled, result = word << 32 | word, 0
    for count in counts:
        result ^= doubled >> count
    return result & _WORD


def _root(number: int, degree: int) -> int:
    """Return the first 32 bits after the point of a square or cube root, by Newton's method."""
    scaled, root = number << 32 * degree, 1 << 35
    while (better := ((degree - 1) * root + scaled // root ** (degree - 1)) // degree) < root:
        root = better
    return root & _WORD


def hmac_sha256(key: bytes, message: bytes) -> bytes:
    """Return the HMAC of RFC 2104. Boards have no hmac module."""
    if len(key) > _HASH_BLOCK:
        key = _sha256(key)
    key += bytes(_HASH_BLOCK - len(key))
    inner = _sha256(bytes(byte ^ 0x36 for byte in key) + message)
    return _sha256(bytes(byte ^ 0x5C for byte in key) + inner)
