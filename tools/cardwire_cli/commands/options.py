"""The options and arguments of the commands that open a card."""

from collections.abc import Callable
from functools import reduce, wraps
from operator import or_
from pathlib import Path

import click

from ..keyfile import KEY_SIZE, Secrets, load_secrets, parse_secret

_PASSWORD_SIZE = 4


class Number(click.IntRange):
    """The number of a block, page or sector: in decimal, or in hex after 0x."""

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> int:
        text = str(value).strip().lower()
        try:
            number = int(text, 16 if text.startswith("0x") else 10)
        except ValueError:
            self.fail("it must be a number such as 10, or 0x0A in hex", param, ctx)
        return int(super().convert(number, param, ctx))


block_argument = click.argument("block", type=Number(0, 255))


def secret_option(name: str, size: int, **details: object) -> Callable[..., Callable[..., None]]:
    """Make an option that takes a key or a password in hex, and never quotes it in an error."""

    def parse(text: str) -> bytes:
        if secret := parse_secret(text, size):
            return secret
        raise click.UsageError(f"{name} takes {2 * size} hex digits")

    return click.option(name, type=parse, metavar="HEX", **details)  # type: ignore[arg-type]


key_option = secret_option(
    "--key",
    KEY_SIZE,
    multiple=True,
    help="A Classic card's key, which is tried as key A and as key B. You can repeat this option.",
)
password_option = secret_option("--password", _PASSWORD_SIZE, help="An NTAG's password.")
keys_option = click.option(
    "--keys",
    "key_files",
    type=click.Path(path_type=Path),
    multiple=True,
    help="A file of your keys, or a dump of the card. You can repeat this option.",
)


def gather(keys: tuple[bytes, ...], files: tuple[Path, ...], password: bytes | None) -> Secrets:
    """Give what --key, --keys and --password hold, in that order."""
    return reduce(or_, map(load_secrets, files), Secrets(list(keys), password))


def with_secrets(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --key, --keys and --password, as its argument `secrets`."""

    @wraps(command)
    def run(
        *link: object,
        key: tuple[bytes, ...],
        key_files: tuple[Path, ...],
        password: bytes | None,
        **others: object,
    ) -> None:
        command(*link, secrets=gather(key, key_files, password), **others)

    return key_option(keys_option(password_option(run)))
