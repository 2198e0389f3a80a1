"""Has a board keep a packed terminal's texts as interned strings, which take less heap.

An ordinary text is an object and a block of letters, and each is rounded up to 16 bytes. Interned
strings lie end to end, but the compiler interns only texts of up to ten bytes. So this adds the
longer ones to the table of interned strings in the .mpy file. When the board then loads a text, it
finds the interned one and uses that. MicroPython's page ".mpy files" describes the format.
"""

from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

_SIGNATURE = b"M\x06"  # The letter M, and the version of the format.
_HEADER_BYTES = 4
_LONGEST_INTERNED = 255
# The kinds of constant. Those below _STR have no data.
_STR, _BYTES, _TUPLE = 5, 6, 10


def intern_texts(file: Path) -> None:
    """Rewrite an .mpy file. The code in it stays the same."""
    data = file.read_bytes()
    if not data.startswith(_SIGNATURE):
        raise ValueError(f"{file} is not an .mpy file of version 6")
    stream = BytesIO(data)
    header = stream.read(_HEADER_BYTES)
    name_count, constant_count = _read_number(stream), _read_number(stream)
    names_start = stream.tell()
    for _ in range(name_count):
        length, is_built_in = divmod(_read_number(stream), 2)
        if not is_built_in:
            stream.read(length + 1)
    names_end = stream.tell()
    texts = dict.fromkeys(_read_texts(stream, constant_count))
    added = [_number(2 * len(one)) + one + b"\0" for one in texts if len(one) <= _LONGEST_INTERNED]
    counts = _number(name_count + len(added)) + _number(constant_count)
    names = data[names_start:names_end] + b"".join(added)
    file.write_bytes(header + counts + names + data[names_end:])


def _read_texts(stream: BytesIO, count: int) -> Iterator[bytes]:
    """Read this many constants, and yield the texts among them."""
    for _ in range(count):
        kind = stream.read(1)[0]
        if kind == _TUPLE:
            yield from _read_texts(stream, _read_number(stream))
        elif kind >= _STR:
            value = stream.read(_read_number(stream))
            if kind in (_STR, _BYTES):
                stream.read(1)  # A zero ends these.
            if kind == _STR:
                yield value


def _read_number(stream: BytesIO) -> int:
    """Each byte holds seven bits, the highest first. Its top bit says that another follows."""
    value = 0
    while True:
        byte = stream.read(1)[0]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value


def _number(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.insert(0, value & 0x7F | 0x80)
    return bytes(groups)
