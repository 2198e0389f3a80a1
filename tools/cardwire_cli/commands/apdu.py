"""`cardwire apdu`."""

import click

from cardwire.iso7816 import Iso7816

from ..decode.card_fields import status_words
from ..errors import Failure, InputError
from ..hexinput import format_hex, parse_bytes, to_hex
from ..link.connection import Connection, connected, treat_as_option, wait_option
from ..terminal import print_json, say

_HEADER_SIZE = 4
_SUCCESSES = (0x9000, 0x9100, 0x91AF)  # The last two are a DESFire's "done" and "more to come".


@click.command()
@connected(sim_card="cpu")
@click.argument("words", metavar="APDU...", nargs=-1, required=True)
@click.option(
    "--sam",
    type=int,
    metavar="SLOT",
    help="Send to the SAM in this slot, instead of a card. The first slot is 0.",
)
@click.option("--keep-going", is_flag=True, help="Go on even if an APDU is answered with an error.")
@treat_as_option
@wait_option
def apdu(
    link: Connection,
    as_json: bool,
    words: tuple[str, ...],
    sam: int | None,
    keep_going: bool,
    kind: str | None,
    wait: int,
) -> None:
    """Send commands (APDUs) to a CPU card or a SAM.

    Each argument is a whole APDU in hex, so put quotes around one that has spaces. Each APDU is
    sent once, and the card is not reset between them.
    """
    commands = [parse_bytes(word, f"APDU {number}") for number, word in enumerate(words, 1)]
    if any(len(command) < _HEADER_SIZE for command in commands):
        raise InputError("an APDU has at least 4 bytes; if it has spaces, put quotes around it")
    session = Iso7816(link.card(wait, kind)) if sam is None else Iso7816.sam(link.reader, sam)
    answer = session.open()
    responses = []
    try:
        for number, command in enumerate(commands, 1):
            data, status = session.exchange(command)
            meaning = status_words(status.to_bytes(2, "big"))
            responses.append({"data": to_hex(data), "status": f"{status:04X}"})
            if not as_json:
                say("  ".join(filter(None, [format_hex(data), f"{status:04X}", meaning])))
            if status not in _SUCCESSES and not keep_going:
                raise Failure(f"APDU {number} of {len(commands)} was answered with {status:04X}")
    finally:
        if as_json and responses:  # What ran before a failure has run all the same.
            print_json({"answer": to_hex(answer), "responses": responses})
