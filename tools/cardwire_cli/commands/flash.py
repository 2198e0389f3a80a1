"""`flash` and `pack`. Their code is loaded only when they run, so that the others start quickly."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from cardwire import READERS


def _program_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add what both commands need to know about the program."""
    options = (
        click.argument("program"),
        click.option("--reader", required=True, help=f"One of: {', '.join(READERS)}."),
        click.option("--bus", default="", help="uart, i2c or rs485. A new board gets uart."),
        click.option(
            "--board",
            default="",
            help="pico, esp32, esp32_s3, esp32_c3, pico_circuitpython, or your own board file.",
        ),
        click.option("--settings", type=Path, help="The settings of a door, a pile or a desk."),
        click.option("--keep", default="", help="Names that the program works out as it runs."),
    )
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@_program_options
@click.option(
    "--secrets",
    type=Path,
    multiple=True,
    help="A site's file, or a Classic secret. A terminal gets only the secret that it needs.",
)
@click.option("--list", "cards_list", type=Path, help="A door's allowed or a pile's blocked cards.")
@click.option("--certificate", type=Path, help="The certificate of the broker's authority.")
@click.option("--mqtt-as", type=Path, help="The folder of the MQTT client mqtt_as.")
@click.option("--replace-secrets", is_flag=True, help="Replace another site's or a newer secret.")
@click.option("--remove-old-settings", is_flag=True, help="Delete settings.txt.1 and the like.")
@click.option("--on-board", default="", help="Modules that the board has already.")
@click.option("--pack", is_flag=True, help="Install only the code that this program needs.")
@click.option("--romfs", is_flag=True, help="Put the packed driver in the firmware's ROMFS.")
@click.option("--output", "-o", type=Path, help="Also keep the packed driver and its source here.")
@click.option("--port", "-p", default="", help="The board's port. The default is the first on USB.")
@click.option("--drive", type=Path, help="The CIRCUITPY drive of a CircuitPython board.")
@click.option("--folder", type=Path, help="Write the files to this new folder, as for Thonny.")
@click.option("--no-start", is_flag=True, help="Do not restart the board afterwards.")
def flash(no_start: bool, **options: Any) -> None:
    """Put the driver and a program on a board.

    PROGRAM is your own file, or the name of an example, such as print_uids, read_write, door, pile
    or desk. The modules that it imports are installed with it. Without --board, the command asks
    the board what it is.
    """
    from cardwire_install.choices import Request
    from cardwire_install.install import install

    install(Request(start=not no_start, **options))


@click.command()
@_program_options
@click.option("--output", "-o", type=Path, default="build/pack", help="The folder to write to.")
def pack(**options: Any) -> None:
    """Make a small driver for one program.

    PROGRAM is your own file, or the name of an example. The driver holds only what that program
    needs on this reader. To install it as well, use `cardwire flash --pack` instead.
    """
    from cardwire_install.choices import Request
    from cardwire_install.install import pack_only

    pack_only(Request(**options))
