"""BER-TLV, in which CPU cards answer. A tag is its bytes as one number, such as 0x9F0C."""

from ._core import check_bytes, check_int, const

_CONSTRUCTED = const(0x20)
_LONG_TAG = const(0x1F)
_MORE = const(0x80)
_LONGEST_TAG = const(3)
_LONGEST_LENGTH = const(4)
_MOST_DATA = const(0xFFFFFF)


def parse(data: bytes) -> "list[tuple[int, bytes]]":
    """Return the (tag, value) pairs of one level. Bad data is a ValueError."""
    data = check_bytes("TLV data", data, 0, _MOST_DATA)
    return [(tag, data[start:end]) for tag, _, start, end in _items(data, 0, len(data))]


def find(data: bytes, tag: int) -> "bytes | None":
    """Return the first value with this tag, at any depth, or None. Bad data is a ValueError."""
    data = check_bytes("TLV data", data, 0, _MOST_DATA)
    check_int("tag", tag, 1, 0xFFFFFF)
    ahead = _items(data, 0, len(data))  # a list and no recursion: a board's stack is small
    while ahead:
        found, constructed, start, end = ahead.pop(0)
        if found == tag:
            return data[start:end]
        if constructed:
            ahead = _items(data, start, end) + ahead
    return None


def _items(data: bytes, at: int, end: int) -> "list[tuple[int, int, int, int]]":
    """Return each item's tag, whether it is constructed, and where its value starts and ends."""
    items = []
    while at < end:
        start = at
        tag = first = data[at]
        at += 1
        if first in (0x00, 0xFF):  # padding
            continue
        more = first & _LONG_TAG == _LONG_TAG
        while more and at < end and at - start < _LONGEST_TAG:
            tag = tag << 8 | data[at]
            more = data[at] >= _MORE
            at += 1
        if more or at == end or data[at] == _MORE or data[at] > _MORE + _LONGEST_LENGTH:
            raise ValueError("bad TLV tag or length at byte %d" % start)
        length = data[at]
        at += 1
        if length > _MORE:
            size = length - _MORE
            length = int.from_bytes(data[at : at + size], "big")
            at += size
        if at + length > end:
            raise ValueError("the TLV at byte %d runs past the end of its data" % start)
        items.append((tag, first & _CONSTRUCTED, at, at + length))
        at += length
    return items
