"""Reads the lines of a list or of the settings, in whatever encoding people saved them."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_LONGEST_LINE = 520


def lines_of(chunks: "Iterator[bytes]") -> "Iterator[bytes]":
    """Yield a file's lines, with UTF-16 turned into UTF-8 and endless ones cut short."""
    pattern, rest, is_after_cr = b"", b"", False
    for chunk in chunks:
        pattern = pattern or letter_pattern(chunk[:2])
        if len(pattern) > 1:
            chunk = _from_utf16(chunk, pattern.find(b"x"))
        if is_after_cr and chunk[:1] == b"\n":
            chunk = chunk[1:]
        is_after_cr = chunk[-1:] == b"\r"
        found = (rest + chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")).split(b"\n")
        rest = found.pop()[:_LONGEST_LINE]
        yield from found
    yield rest


def letter_pattern(head: bytes) -> bytes:
    """Return the letter x as a file that begins so holds it: in one byte, or in UTF-16."""
    if head == b"\xff\xfe" or head[1:] == b"\0":
        return b"x\0"
    return b"\0x" if head == b"\xfe\xff" or head[:1] == b"\0" else b"x"


def _from_utf16(chunk: bytes, low: int) -> bytes:
    codes = (chunk[at + low] | chunk[at + 1 - low] << 8 for at in range(0, len(chunk) - 1, 2))
    return "".join("?" if 0xD800 <= code < 0xE000 else chr(code) for code in codes).encode()
