"""`cardwire ndef`."""

import re
from dataclasses import asdict
from typing import Any

import click

from cardwire import ndef as driver
from cardwire.errors import AuthError, CardError, CardGone, Unsupported

from ..cards import tags
from ..cards.keyed_ndef import NOT_SET_UP, KeyedNdef
from ..cards.keys import PUBLIC_KEYS, Keyring
from ..dumps.model import CLASSIC_KINDS, blocks_for_sak
from ..errors import Failure
from ..hexinput import to_hex
from ..keyfile import Secrets
from ..link.connection import Connection, connected, treat_as_option, wait_option
from ..link.modules import Card
from ..records import describe, in_words
from ..show import show_keys_option
from ..terminal import note, print_result
from .options import with_secrets

_NO_SUCH_FILE = 0x6A82
_SCHEME = re.compile(r"[a-z][a-z0-9+.-]*:", re.IGNORECASE)
# These look as if they began with a scheme: example.com:8080/menu, and localhost:8080.
_HOST_AND_PORT = re.compile(r"([^:/]*\.[^:/]*|localhost):\d+([/?#]|$)", re.IGNORECASE)


@click.command()
@connected(sim_card="classic-ndef")
@click.option("--uri", "uris", multiple=True, help="Write a link. You can repeat this option.")
@click.option("--text", "texts", multiple=True, help="Write a text. It comes after any links.")
@click.option(
    "--language", default="en", metavar="CODE", help="The language of the texts. The default is en."
)
@click.option(
    "--format",
    "prepare",
    is_flag=True,
    help="First empty the card, or prepare a new one. A Classic card gets the public NDEF keys.",
)
@click.option(
    "--permanent",
    is_flag=True,
    help="Let --format prepare a blank Ultralight, which cannot be undone.",
)
@with_secrets
@show_keys_option
@treat_as_option
@wait_option
def ndef(
    link: Connection,
    as_json: bool,
    uris: tuple[str, ...],
    texts: tuple[str, ...],
    language: str,
    prepare: bool,
    permanent: bool,
    secrets: Secrets,
    show_keys: bool,
    kind: str | None,
    wait: int,
) -> None:
    """Read or write the links and texts that phones read.

    The command prints the card's NDEF message. With --uri or --text, it replaces the whole message
    first.
    """
    wanted = [*map(driver.uri, uris), *(driver.text(text, language) for text in texts)]
    card = link.card(wait, kind)
    if card.kind.startswith("classic"):
        found = _on_classic(card, secrets, wanted, prepare)
    elif card.kind == "ultralight":
        found = _on_tag(tags.Pages(card, secrets), wanted, prepare, permanent)
    elif wanted or prepare or secrets.keys or secrets.password:
        raise Failure(
            f"a card of kind {card.kind} is only read here, and with no keys; a phone's NFC app "
            f"can write a Type 4 tag{_other_side(card)}"
        )
    else:
        found = _on_cpu_card(card)
    if (wanted or prepare) and found != wanted:
        raise Failure("the message reads back differently from what was written")
    for uri in uris:
        if not _SCHEME.match(uri) or _HOST_AND_PORT.match(uri):
            note(
                f"Warning: the link {uri!r} does not begin with a scheme, such as https://, "
                "so phones will not open it."
            )
    records = [describe(record, show_keys) for record in found]
    print_result(
        as_json,
        {"uid": to_hex(card.uid), "records": [asdict(record) for record in records]},
        map(in_words, records) if records else ["The message is empty."],
    )


def _by_driver(
    target: Any, wanted: list[driver.Record], prepare: bool = False, permanent: bool = False
) -> Any:
    if prepare:
        driver.format(target, permanent=permanent)
    if wanted:
        driver.write(target, wanted)
    return driver.read(target)


def _other_side(card: Card) -> str:
    if blocks := blocks_for_sak(card.sak):
        kind = CLASSIC_KINDS[blocks].lower().replace(" ", "-")
        return f"; it is a Classic card too, and --treat-as {kind} uses that side"
    return "; if that kind is wrong, give --treat-as" if card.kind in ("unknown", "plus") else ""


def _on_cpu_card(card: Card) -> Any:
    try:
        return driver.read(card)
    except Unsupported as error:
        cause = str(error)
    except CardError as error:
        if error.status != _NO_SUCH_FILE:
            raise
        cause = "this card has no NDEF application (6A82)"
    raise Failure(cause + _other_side(card))


def _on_classic(card: Card, secrets: Secrets, wanted: list[driver.Record], prepare: bool) -> Any:
    ring = Keyring(tags.classic(card, secrets), secrets | PUBLIC_KEYS)
    if prepare:
        KeyedNdef(ring).format()
    if not secrets.keys:
        try:
            return _by_driver(card, wanted)
        except CardGone:
            raise
        except CardError as error:
            # If a key is the cause, the longer way finds one that fits, or says which is missing.
            if not (isinstance(error, AuthError) or error.status or NOT_SET_UP in str(error)):
                raise
    keyed = KeyedNdef(ring)
    if wanted:
        keyed.write(wanted)
    return keyed.read()


def _on_tag(pages: tags.Pages, wanted: list[driver.Record], prepare: bool, permanent: bool) -> Any:
    try:
        return _by_driver(pages.tag, wanted, prepare, permanent)
    except CardError as error:
        if NOT_SET_UP not in str(error):
            raise
    if not pages.is_container_blank():
        raise Failure(f"{NOT_SET_UP}, and its one-time page is locked or in other use")
    raise Failure(f"{NOT_SET_UP}; prepare it with --format --permanent")
