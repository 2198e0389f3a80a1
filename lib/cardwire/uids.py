"""UIDs as people write them, and as other systems number them."""

from binascii import hexlify, unhexlify

_SEPARATORS = " \t:-.\u00a0\u3000\uff1a"  # with the no-break, and the full-width space and colon


def to_text(uid: bytes) -> str:
    """Return two upper-case digits for each byte, in the order sent over the air."""
    return hexlify(uid).decode().upper()


def from_text(text: str) -> bytes:
    """Return the UID in hex of either case, run together or with its bytes set apart."""
    for separator in _SEPARATORS:
        text = text.replace(separator, " ")
    groups = [group[2:] if group.startswith("0x") else group for group in text.lower().split()]
    digits = "".join(groups)
    if not digits or any(digit not in "0123456789abcdef" for digit in digits):
        raise ValueError("a UID is hex digits, such as 04:A1:0B:3C")
    # Some programs drop a byte's leading zero. Only between separators can it be put back.
    if len(groups) in (4, 7, 10) and all(1 <= len(group) <= 2 for group in groups):
        digits = "".join(("0" + group)[-2:] for group in groups)
    elif len(digits) not in (8, 14, 20) or any(len(group) % 2 for group in groups):
        raise ValueError("a UID has 8, 14 or 20 hex digits, in pairs; this has %d" % len(digits))
    return unhexlify(digits)


def reverse(uid: bytes) -> bytes:
    """Return the bytes last first, as ZLG's manuals print a UID."""
    return bytes(reversed(uid))


def to_decimal(uid: bytes, order: str) -> int:
    """Return the UID as a number, its first byte the highest ("big") or the lowest ("little")."""
    if order not in ("big", "little"):
        raise ValueError('order must be "big" or "little"')
    return int.from_bytes(uid, order)  # type: ignore[arg-type]
