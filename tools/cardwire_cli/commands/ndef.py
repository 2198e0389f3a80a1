"""`cardwire ndef`."""

from dataclasses import asdict

import click

from cardwire import ndef as driver

from ..cards.keys import Secrets
from ..cards.tags import Pages
from ..errors import Failure
from ..hexinput import to_hex
from ..link.connection import Connection, connected, wait_option
from ..records import describe, in_words
from ..terminal import print_result
from .options import password_option


@click.command()
@connected(sim_card="classic-ndef")
@click.option("--uri", "uris", multiple=True, help="Write a URI record. May be repeated.")
@click.option("--text", "texts", multiple=True, help="Write a text record, after any URIs.")
@click.option("--language", default="en", metavar="CODE", help="Of the texts. en if left out.")
@click.option(
    "--format",
    "prepare",
    is_flag=True,
    help="First empty the card, or prepare a new one. A Classic card gets the public NDEF keys.",
)
@click.option("--permanent", is_flag=True, help="Let --format set an Ultralight's one-time page.")
@password_option
@wait_option
def ndef(
    link: Connection,
    as_json: bool,
    uris: tuple[str, ...],
    texts: tuple[str, ...],
    language: str,
    prepare: bool,
    permanent: bool,
    password: bytes | None,
    wait: int,
) -> None:
    """Print a card's NDEF message, or replace it."""
    wanted = [*map(driver.uri, uris), *(driver.text(text, language) for text in texts)]
    card = link.card(wait)
    target = Pages(card, Secrets([], password)).tag if password else card
    if prepare:
        driver.format(target, permanent=permanent)
    if wanted:
        driver.write(target, wanted)
    found = driver.read(target)
    if (wanted or prepare) and found != wanted:
        raise Failure("the message reads back differently from what was written")
    records = [describe(record) for record in found]
    print_result(
        as_json,
        {"uid": to_hex(card.uid), "records": [asdict(record) for record in records]},
        map(in_words, records) if records else ["The message is empty."],
    )
