"""`read`, `write` and `value`: single blocks and pages."""

from dataclasses import asdict

import click

from cardwire.errors import CardwireError

from ..cards import tags
from ..cards.keys import PUBLIC_KEYS, Keyring
from ..cards.restore_classic import write_block
from ..cards.restore_pages import write_page
from ..cards.sizes import IF_LARGER
from ..dumps import Dump
from ..dumps.model import CLASSIC_4K, PAGE_SIZE
from ..errors import Failure, InputError, Interrupted
from ..hexinput import parse_bytes, to_hex
from ..keyfile import Secrets
from ..link.connection import Connection, connected, treat_as_option, wait_option
from ..link.modules import Card
from ..report import report
from ..sectors import BLOCK_SIZE, is_trailer, sector_of
from ..show import draw_row, show_keys_option
from ..terminal import in_ranges, print_json, print_lines, print_result
from .options import Number, block_argument, with_secrets

_HIGHEST_VALUE = 2**31 - 1
_AMOUNT = click.IntRange(0, _HIGHEST_VALUE)


@click.command()
@connected()
@block_argument
@click.argument("count", type=Number(1, 256), default=1)
@with_secrets
@show_keys_option
@treat_as_option
@wait_option
def read(
    link: Connection,
    as_json: bool,
    block: int,
    count: int,
    secrets: Secrets,
    show_keys: bool,
    kind: str | None,
    wait: int,
) -> None:
    """Print blocks of a Classic card, or pages of a tag.

    BLOCK is the number of the first block or page, and COUNT is how many to print.
    """
    card = link.card(wait, kind, for_blocks=True)
    blocks = range(block, block + count)
    dump = (_read_pages if tags.has_pages(card) else _read_blocks)(card, secrets, blocks)
    rows = report(dump, show_keys).blocks[blocks.start : blocks.stop]
    if as_json:
        print_json({"uid": to_hex(card.uid), "blocks": [asdict(row) for row in rows]})
    else:
        print_lines(map(draw_row, rows))


@click.command()
@connected()
@block_argument
@click.argument("words", metavar="[HEX]...", nargs=-1)
@click.option(
    "--text", help="Write this text instead of HEX. It is stored as UTF-8 and padded with zeros."
)
@with_secrets
@treat_as_option
@wait_option
def write(
    link: Connection,
    as_json: bool,
    block: int,
    words: tuple[str, ...],
    text: str | None,
    secrets: Secrets,
    kind: str | None,
    wait: int,
) -> None:
    """Write blocks or pages, and read them back to check.

    BLOCK is the number of the first block or page, and HEX must fill whole blocks or pages. To
    protect the card, the command refuses to write block 0, a trailer, or a tag's lock, one-time and
    configuration pages.
    """
    if bool(words) == bool(text):
        raise click.UsageError("give the data either in hex or with --text")
    data = text.encode() if text else parse_bytes(" ".join(words), "the data")
    card = link.card(wait, kind, for_blocks=True)
    unit, size = ("page", PAGE_SIZE) if tags.has_pages(card) else ("block", BLOCK_SIZE)
    if len(data) % size and not text:
        raise InputError(f"the data has {len(data)} bytes, and a {unit} has {size}")
    pieces = {
        block + start // size: data[start : start + size].ljust(size, b"\0")
        for start in range(0, len(data), size)
    }
    (_write_pages if tags.has_pages(card) else _write_blocks)(card, secrets, pieces)
    line = f"Wrote and verified {in_ranges(unit, list(pieces))}."
    print_result(as_json, {"uid": to_hex(card.uid), "written": list(pieces)}, [line])


@click.command()
@connected()
@block_argument
@click.option(
    "--set",
    "new",
    type=click.IntRange(~_HIGHEST_VALUE, _HIGHEST_VALUE),
    metavar="N",
    help="Make the block a value block that holds N.",
)
@click.option("--add", type=_AMOUNT, metavar="N", help="Add this much to the value.")
@click.option("--subtract", type=_AMOUNT, metavar="N", help="Subtract this much from the value.")
@with_secrets
@treat_as_option
@wait_option
def value(
    link: Connection,
    as_json: bool,
    block: int,
    new: int | None,
    add: int | None,
    subtract: int | None,
    secrets: Secrets,
    kind: str | None,
    wait: int,
) -> None:
    """Print or change the number in a Classic's value block.

    A change is sent only once. If the error says that its outcome is unknown, read the value before
    you try again.
    """
    asked = {"write": new, "increment": add, "decrement": subtract}
    changes = {operation: number for operation, number in asked.items() if number is not None}
    if len(changes) > 1:
        raise click.UsageError("give only one of --set, --add and --subtract")
    card = link.card(wait, kind, for_blocks=True)
    ring = _ring(card, secrets, range(block, block + 1))
    _check_data_block(block)
    sector = ring.must_open(sector_of(block))
    key = sector.need_key("read", block)
    for operation, number in changes.items():
        change = getattr(ring.tag, "set_value" if operation == "write" else operation)
        allowed = sector.need_key(operation, block)
        try:
            change(block, number, key=allowed)
        except KeyboardInterrupt:
            raise Interrupted("interrupted; read the value to see whether it changed") from None
    try:
        number = ring.tag.get_value(block, key=key)
    except CardwireError as error:
        if changes:  # A bare error would invite a second debit.
            raise Failure(f"the value was changed, but not read back: {error}") from None
        raise
    print_result(as_json, {"uid": to_hex(card.uid), "block": block, "value": number}, [str(number)])


def _ring(card: Card, secrets: Secrets, blocks: range) -> Keyring:
    tag = tags.classic(card, secrets)
    if blocks.stop > tag.blocks:
        raise InputError(
            f"this card has no block {blocks[-1]}; its last is {tag.blocks - 1}; {IF_LARGER}"
        )
    # A key that was given is tried alone, so that success means that it is right.
    return Keyring(tag, secrets if secrets.keys else PUBLIC_KEYS)


def _check_data_block(block: int) -> None:
    if block == 0:
        raise InputError("block 0 holds the UID and the maker's data")
    if is_trailer(block):
        raise InputError(f"block {block} is a trailer, which only `restore --trailers` writes")


def _read_blocks(card: Card, secrets: Secrets, blocks: range) -> Dump:
    ring, dump = _ring(card, secrets, blocks), Dump.classic(CLASSIC_4K)
    for number in range(sector_of(blocks[0]), sector_of(blocks[-1]) + 1):
        sector = ring.must_open(number)
        for block in sorted(set(blocks) & set(sector.blocks)):
            if is_trailer(block):
                dump.put(block, sector.trailer())
            else:
                dump.put(block, ring.tag.read(block, key=sector.need_key("read", block)))
    return dump


def _read_pages(card: Card, secrets: Secrets, blocks: range) -> Dump:
    pages = tags.Pages(card, secrets)
    dump = pages.blank_dump()
    if blocks.stop > len(dump.blocks):  # A password may hide all but the first 16 pages.
        if pages.tag.model().name != "ultralight" or blocks.stop > tags.MOST_PAGES:
            raise InputError(f"this tag has no page {blocks[-1]}")
        dump = Dump.ultralight(tags.MOST_PAGES)
    pages.read_into(dump, blocks)
    return dump


def _write_blocks(card: Card, secrets: Secrets, pieces: dict[int, bytes]) -> None:
    ring = _ring(card, secrets, range(min(pieces), max(pieces) + 1))
    for block in pieces:
        _check_data_block(block)
    sector = ring.must_open(sector_of(min(pieces)))
    keys = {block: sector.need_key("write", block) for block in pieces}
    for block, data in pieces.items():
        write_block(ring, block, data, keys[block])


def _write_pages(card: Card, secrets: Secrets, pieces: dict[int, bytes]) -> None:
    pages = tags.Pages(card, secrets)
    model = pages.tag.model()
    if not set(pieces) <= set(model.user_pages):
        raise InputError(f"this {model.name} takes data in {in_ranges('page', model.user_pages)}")
    for page, data in pieces.items():
        write_page(pages, page, data)
