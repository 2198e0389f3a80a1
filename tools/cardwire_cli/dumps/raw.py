"""Raw dumps, the memory in order, and .eml, which is the same in hex."""

from cardwire.access import sector_blocks

from ..errors import InputError
from ..hexinput import Cells, format_hex, zero_filled
from ..sectors import BLOCK_SIZE, looks_like_trailer
from ..textfile import content_lines
from .model import (
    CLASSIC_1K,
    CLASSIC_KINDS,
    PAGE_SIZE,
    ULTRALIGHT_C_READABLE,
    ULTRALIGHT_KINDS,
    Dump,
    parse_cells,
    read_maker_block,
    ultralight_size,
    unless_zero,
)

# Proxmark puts these before the pages of an Ultralight or NTAG.
_VERSION, _LAST_PAGE, _SIGNATURE, _COUNTERS = slice(0, 8), 11, slice(12, 44), slice(44, 56)
_PREFIX_SIZE = 56
# Its older prefix has the version too, but neither the size nor the counters.
_OLD_PACK, _OLD_SIGNATURE = slice(13, 15), slice(16, 48)
_OLD_PREFIX_SIZE = 48
_CASCADE_TAG = 0x88
_PADDING = b"\x00\xff\r\n\x1a"


def read_raw(content: bytes) -> Dump:
    """Read a raw dump, of whichever card its size and first bytes show."""
    cells = tuple(content)
    # A Classic's bytes may pass for a UID's check bytes by chance; its first trailer tells.
    first_trailer = content[3 * BLOCK_SIZE :].ljust(BLOCK_SIZE, b"\0")
    is_classic = len(content) % BLOCK_SIZE == 0 and looks_like_trailer(first_trailer)
    dump = (is_classic and _as_classic(cells)) or _as_ultralight(cells) or _as_classic(cells)
    if dump is None:
        raise InputError(
            f"{len(content)} bytes that fit no card: a raw Classic dump has 320, 1024, 1152, 2048 "
            "or 4096, and an Ultralight or NTAG dump has all its pages, with the UID first"
        )
    return dump


def write_raw(dump: Dump) -> bytes:
    """Give the memory alone."""
    if not dump.is_classic and len(dump.blocks) not in ULTRALIGHT_KINDS:
        raise InputError(f"a raw dump of {len(dump.blocks)} pages could not be read back; use .nfc")
    return b"".join(map(zero_filled, dump.blocks))


def read_eml(text: str) -> Dump:
    """Read lines of hex, a block or a page each."""
    sizes: tuple[int, ...] = (BLOCK_SIZE, PAGE_SIZE)
    cells: list[int | None] = []
    for number, line in content_lines(text):
        row = parse_cells(line, sizes, f"line {number}")
        sizes = (len(row),)
        cells += row
    is_classic = sizes == (BLOCK_SIZE,)
    dump = _as_classic(tuple(cells)) if is_classic else _as_ultralight(tuple(cells))
    if dump is None:
        expected = "20, 64, 72, 128 or 256 blocks" if is_classic else "all its pages, the UID first"
        raise InputError(f"{len(cells) // sizes[0]} lines that fit no card: a dump has {expected}")
    return dump


def write_eml(dump: Dump) -> bytes:
    """Give a block or page a line, after Proxmark's prefix if they are pages."""
    content = write_raw(dump)
    if not dump.is_classic:
        prefix = bytearray(_PREFIX_SIZE)
        prefix[_LAST_PAGE] = len(dump.blocks) - 1
        prefix[_VERSION] = dump.version or prefix[_VERSION]
        prefix[_SIGNATURE] = dump.signature or prefix[_SIGNATURE]
        prefix[_COUNTERS] = dump.counters or prefix[_COUNTERS]
        content = bytes(prefix) + content
    rows = _rows(tuple(content), len(dump.blocks[0]))
    return "".join(format_hex(row, separator="") + "\n" for row in rows).encode()


def _rows(cells: Cells, size: int) -> list[Cells]:
    return [cells[start : start + size] for start in range(0, len(cells), size)]


def _ends_at(content: bytes, size: int) -> bool:
    """Tell whether `content` has `size` bytes and then only padding."""
    return len(content) >= size and not content[size:].strip(_PADDING)


def _as_classic(cells: Cells) -> Dump | None:
    content = zero_filled(cells)
    hint = read_maker_block(content[:BLOCK_SIZE].ljust(BLOCK_SIZE, b"\0"))[1] or CLASSIC_1K
    # Padding looks like sectors that were not read, so block 0 settles where the card ends.
    for count in CLASSIC_KINDS:
        size = count * BLOCK_SIZE
        if len(content) == size or (count >= hint and _ends_at(content, size)):
            dump = Dump(_rows(cells[:size], BLOCK_SIZE))
            trailers = (dump.blocks[sector_blocks(sector)[-1]] for sector in dump.sectors)
            if not any(looks_like_trailer(zero_filled(trailer)) for trailer in trailers):
                raise InputError(
                    "it has the size of a Classic dump, but no sector has valid access bits"
                )
            dump.forget_filler()
            return dump
    return None


def _as_ultralight(cells: Cells) -> Dump | None:
    dump = _bare_pages(cells) or _after_prefix(cells) or _after_old_prefix(cells)
    if dump:
        dump.forget_filler()
    return dump


def _bare_pages(cells: Cells) -> Dump | None:
    content = zero_filled(cells)
    if not _starts_with_uid(content):
        return None
    if len(content) == ULTRALIGHT_C_READABLE * PAGE_SIZE:
        return _tag(cells, None)
    sizes = [count for count in ULTRALIGHT_KINDS if _ends_at(content, count * PAGE_SIZE)]
    if len(sizes) > 1 and len(content) >= (sizes[-1] + 1) * PAGE_SIZE:
        raise InputError(
            "it has the pages of an Ultralight or NTAG, but is padded so that its size is ambiguous"
        )
    return _tag(cells[: sizes[-1] * PAGE_SIZE], None) if sizes else None


def _after_prefix(cells: Cells) -> Dump | None:
    content = zero_filled(cells)
    if not _starts_with_uid(content[_PREFIX_SIZE:]):
        return None
    end = _PREFIX_SIZE + (content[_LAST_PAGE] + 1) * PAGE_SIZE
    if not _ends_at(content, end):
        return None
    dump = _tag(cells[_PREFIX_SIZE:end], unless_zero(content[_VERSION]))
    dump.signature = unless_zero(content[_SIGNATURE])
    dump.counters = unless_zero(content[_COUNTERS])
    return dump


def _after_old_prefix(cells: Cells) -> Dump | None:
    prefix, pages = zero_filled(cells[:_OLD_PREFIX_SIZE]), cells[_OLD_PREFIX_SIZE:]
    content, version = zero_filled(pages), unless_zero(prefix[_VERSION])
    if not _starts_with_uid(content):
        return None
    size = ultralight_size(0, version) * PAGE_SIZE
    if size and _ends_at(content, size):
        dump = _tag(pages[:size], version)
    elif bare := _bare_pages(pages):
        dump = _tag(sum(bare.blocks, ()), version)
    else:
        return None
    dump.signature = unless_zero(prefix[_OLD_SIGNATURE])
    if version and dump.secret_pages and any(prefix[_OLD_PACK]):
        dump.put(dump.secret_pages[-1], prefix[_OLD_PACK] + bytes(2))
    return dump


def _tag(cells: Cells, version: bytes | None) -> Dump:
    pages = _rows(cells, PAGE_SIZE)
    dump = Dump.ultralight(ultralight_size(len(pages), version))
    dump.blocks[: len(pages)] = pages
    dump.version = version
    return dump


def _starts_with_uid(pages: bytes) -> bool:
    """Tell whether both check bytes of a 7-byte UID are in place."""
    return (
        len(pages) > 8
        and pages[3] == _CASCADE_TAG ^ pages[0] ^ pages[1] ^ pages[2]
        and pages[8] == pages[4] ^ pages[5] ^ pages[6] ^ pages[7]
    )
