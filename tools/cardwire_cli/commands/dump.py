"""`cardwire dump`."""

from pathlib import Path

import click

from cardwire.errors import CardwireError

from ..cards.dumping import Dumper
from ..dumps import Dump, check_target, save
from ..errors import Failure, InputError, Interrupted
from ..hexinput import to_hex
from ..keyfile import Secrets
from ..link.connection import Connection, connected, treat_as_option, wait_option
from ..sectors import KEYS
from ..terminal import in_ranges, print_result
from ..writing import unused_name
from .options import with_secrets


@click.command()
@connected()
@click.argument("file", type=click.Path(path_type=Path))
@with_secrets
@click.option(
    "--force", is_flag=True, help="Replace FILE if it exists. A partial dump never replaces it."
)
@treat_as_option
@wait_option
def dump(
    link: Connection,
    as_json: bool,
    file: Path,
    secrets: Secrets,
    force: bool,
    kind: str | None,
    wait: int,
) -> None:
    """Save a Classic, Ultralight or NTAG card to FILE.

    The ending of FILE chooses the format: .nfc, .mct, .json, .eml, .bin, .mfd or .dump. The command
    tries your keys, and then the three well-known keys of new and NDEF cards. If it is interrupted,
    it saves what it has read.
    """
    check_target(file, force)
    card = link.card(wait, kind, for_blocks=True)
    dumper = Dumper(card, secrets, is_kind_given=bool(kind))
    failure = _run(dumper)
    image, unread = dumper.dump, dumper.unread()
    if image is None or not any(map(image.known, range(len(image.blocks)))):
        raise failure or Failure(f"nothing could be read; {dumper.advice()}")
    missing = in_ranges("sector" if image.is_classic else "page", unread)
    if unread and not failure:
        advice = dumper.advice()
        failure = Failure(f"{missing} could not be read in full; {advice}")

    # A part of a card never replaces a file that may hold all of it.
    saved, notes = _save(image, file, overwrite=force and not failure)
    notes += dumper.notes
    for kind in KEYS:
        if lacking := [n for n in image.sectors if n not in unread and not image.key(n, kind)]:
            notes.append(f"key {kind} of {in_ranges('sector', lacking)} is not known")
    facts = {"file": str(saved), "kind": image.kind, "uid": to_hex(card.uid)}
    lines = [f"Saved {'part of ' * bool(failure)}{image.kind} {facts['uid']} to {saved}"]
    lines += [f"Note: {note}" for note in notes]
    print_result(
        as_json, {**facts, "complete": not failure, "unread": unread, "notes": notes}, lines
    )
    if failure:
        raise type(failure)(f"{failure}; what was read is in {saved}")


def _run(dumper: Dumper) -> Failure | None:
    """Read the card, and give what cut the reading off."""
    try:
        dumper.run()
    except KeyboardInterrupt:
        return Interrupted("interrupted")
    except (CardwireError, Failure, OSError) as error:
        if dumper.dump is None:
            raise
        return Failure(str(error))
    return None


def _save(image: Dump, file: Path, overwrite: bool) -> tuple[Path, list[str]]:
    """Save as asked, or else beside that as .nfc, which can hold any dump."""
    try:
        return file, save(image, file, overwrite)
    except InputError as refusal:
        spare = unused_name(file.with_suffix(".nfc"))
        return spare, [str(refusal).partition("; ")[0], *save(image, spare)]
