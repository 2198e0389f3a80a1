"""The options and arguments of the commands that open a card."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path

import click

from ..cards.keys import Secrets
from ..keyfile import KEY_SIZE, load_keys, parse_secret

_PASSWORD_SIZE = 4

block_argument = click.argument("block", type=click.IntRange(0, 255))


def secret_option(name: str, size: int, **details: object) -> Callable[..., Callable[..., None]]:
    """Make an option that takes a key or a password in hex, and never quotes it in an error."""

    def parse(text: str) -> bytes:
        if secret := parse_secret(text, size):
            return secret
        raise click.UsageError(f"{name} takes {2 * size} hex digits")

    return click.option(name, type=parse, metavar="HEX", **details)  # type: ignore[arg-type]


key_option = secret_option(
    "--key", KEY_SIZE, multiple=True, help="A Classic key, tried as A and as B. May be repeated."
)
password_option = secret_option("--password", _PASSWORD_SIZE, help="An NTAG's password.")
keys_option = click.option(
    "--keys", "key_file", type=click.Path(path_type=Path), help="A file of Classic keys."
)


def with_secrets(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --key, --keys and --password, as its argument `secrets`."""

    @wraps(command)
    def run(
        *link: object,
        key: tuple[bytes, ...],
        key_file: Path | None,
        password: bytes | None,
        **others: object,
    ) -> None:
        keys = [*key, *(load_keys(key_file) if key_file else ())]
        command(*link, secrets=Secrets(keys, password), **others)

    return key_option(keys_option(password_option(run)))
