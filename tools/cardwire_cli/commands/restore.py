"""`cardwire restore`."""

from pathlib import Path

import click

from cardwire.errors import CardwireError

from ..cards import tags
from ..cards.keys import PUBLIC_KEYS, Keyring
from ..cards.plan import Plan
from ..cards.restore_classic import check_trailers, plan_classic
from ..cards.restore_pages import plan_pages
from ..dumps import load
from ..dumps.model import CLASSIC_EV1
from ..errors import Failure, InputError, Interrupted
from ..hexinput import to_hex
from ..keyfile import Secrets, secrets_in
from ..link.connection import Connection, connected, treat_as_option, wait_option
from ..terminal import in_ranges, print_result, progress
from .options import Number, with_secrets

_SIGNATURE_SECTORS = (16, 17)


@click.command()
@connected()
@click.argument("file", type=click.Path(path_type=Path))
@with_secrets
@click.option("--trailers", is_flag=True, help="Also write a Classic's keys and access bits.")
@click.option(
    "--permanent",
    is_flag=True,
    help="Also write access bits, lock bits and one-time bits that can never be changed again.",
)
@click.option(
    "--sector",
    "chosen",
    type=Number(0),
    multiple=True,
    metavar="N",
    help="Restore only this sector. You can repeat this option.",
)
@click.option("--dry-run", is_flag=True, help="Check everything, and write nothing.")
@treat_as_option
@wait_option
def restore(
    link: Connection,
    as_json: bool,
    file: Path,
    secrets: Secrets,
    trailers: bool,
    permanent: bool,
    chosen: tuple[int, ...],
    dry_run: bool,
    kind: str | None,
    wait: int,
) -> None:
    """Write the dump FILE to a card, and verify it.

    The command checks everything before the first write, and never writes block 0 or the UID. It
    tries the dump's keys, your keys, and the three well-known keys of new and NDEF cards.
    """
    image = load(file)
    if absent := sorted(set(chosen) - set(image.sectors)):
        raise InputError(f"{file}: it has no {in_ranges('sector', absent)}")
    if trailers and not image.is_classic:
        raise InputError(f"{file}: --trailers is for a Classic card, and this is an {image.kind}")
    sectors = sorted(set(chosen)) or image.sectors
    signed = [n for n in sectors if len(image.blocks) == CLASSIC_EV1 and n in _SIGNATURE_SECTORS]
    if not chosen:
        sectors = [number for number in sectors if number not in signed]
    if trailers:
        check_trailers(image, sectors)
    card = link.card(wait, kind, for_blocks=True)
    try:
        if tags.has_pages(card) == image.is_classic:
            raise Failure(
                f"the dump is of kind {image.kind}, and the card of kind {card.kind} "
                "(if that is wrong, give --treat-as)"
            )
        if image.is_classic:
            # The dump's keys are tried on their own sectors alone.
            keys = secrets | Secrets(placed=secrets_in(image).placed) | PUBLIC_KEYS
            ring = Keyring(tags.classic(card, secrets), keys)
            plan = plan_classic(ring, image, sectors, trailers, permanent)
        else:
            plan = plan_pages(tags.Pages(card, secrets), image, permanent)
        if not (plan.writes or plan.same):
            raise Failure(f"the dump has no complete {plan.unit} that could be written")
    except (CardwireError, Failure) as error:
        raise Failure(f"{error}; nothing was written") from None
    if not dry_run:
        _carry_out(plan)

    written = sorted(plan.writes)
    if signed and not chosen:
        plan.notes.append("sectors 16-17 hold an EV1's signature, and were left out")
    if plan.unknown:
        plan.notes.append(f"the dump does not know {in_ranges(plan.unit, plan.unknown)}")
    verb = "Would write" if dry_run else "Wrote and verified"
    summary = f"{verb} {in_ranges(plan.unit, written)}; {len(plan.same)} matched already."
    facts = {"uid": to_hex(card.uid), "dry_run": dry_run, "written": written}
    print_result(
        as_json,
        {**facts, "same": plan.same, "unknown": plan.unknown, "notes": plan.notes},
        [summary, *(f"Note: {note}" for note in plan.notes)],
    )


def _carry_out(plan: Plan) -> None:
    with progress("Writing", len(plan.writes)) as advance:
        for done, (number, write) in enumerate(plan.writes.items()):
            where = (
                f"stopped at {plan.unit} {number}, after {done} of {len(plan.writes)} writes; "
                "run it again to finish"
            )
            try:
                write()
            except KeyboardInterrupt:
                raise Interrupted(f"interrupted; {where}") from None
            except (CardwireError, Failure) as error:
                raise Failure(f"{error}; {where}") from None
            advance()
