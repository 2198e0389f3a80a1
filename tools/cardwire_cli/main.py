"""The entry point: gathers the commands, and turns every failure into one line."""

import io
import sys
from collections.abc import Sequence

import click

from .decode.command import decode
from .errors import InputError
from .show import show
from .terminal import printable

_FAILED = 1
_INTERRUPTED = 130


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cardwire", message="cardwire %(version)s")
@click.pass_context
def cli(context: click.Context) -> None:
    """Bench tool for serial 13.56 MHz card readers."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


cli.add_command(decode)
cli.add_command(show)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A card may hold text that this terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return cli.main(arguments, prog_name="cardwire", standalone_mode=False) or 0
    except click.ClickException as error:
        return _fail(" ".join(error.format_message().split()), error.exit_code)
    except click.Abort:
        return _fail("interrupted", _INTERRUPTED)
    except InputError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        return _fail(f"internal error, please report it: {type(error).__name__}: {error}")


def _fail(message: str, status: int = _FAILED) -> int:
    click.echo(f"cardwire: {printable(message)}", err=True)
    return status
