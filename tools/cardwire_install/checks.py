"""Chooses a board file for a firmware, and refuses what cannot work on that board."""

import re
from collections.abc import Iterator

import click

from . import BOARDS, board_file
from .board_file import BoardFile
from .choices import DIALECTS, Request, names_in
from .mpy import FORMAT
from .staging import Program
from .targets import Firmware, Target, too_old
from .terminal_files import TerminalFiles

# The board file for each chip, by the word that ends a firmware's description of its board.
_CHIPS = {"RP2040": "pico", "RP2350": "pico", "ESP32": "esp32"}
_CHIPS |= {"ESP32S3": "esp32_s3", "ESP32C3": "esp32_c3"}
_UNIX_PORTS = ("linux", "darwin")
_OLDEST_CIRCUITPYTHON = (7, 0)


def board_of(firmware: Firmware | None) -> str:
    """The name of the project's board file for a firmware, or nothing if none is for it."""
    if not firmware:
        return ""
    chip = re.sub(r"\W", "", firmware.machine.rpartition(" with ")[2]).upper()
    if firmware.runtime == "circuitpython":  # Each board has its own names for the pins.
        return "pico_circuitpython" if "Raspberry Pi Pico" in firmware.machine else ""
    return _CHIPS.get(chip, "")


def choose_board(request: Request, program: Program, target: Target) -> tuple[BoardFile, str]:
    """Return the board file to install, and a sentence that explains the choice."""
    firmware, fitting = target.firmware, board_of(target.firmware)
    if own := program.own_board_file():
        return BoardFile.load(own), f"Using the board file {own}, which lies beside the program."
    if program.board:
        board = BoardFile.load(program.board)
        if fitting and (BOARDS / f"{board.name}.py").is_file() and board.name != fitting:
            raise click.ClickException(
                f"the board has {firmware}, which the pins of the board file {board.name} do not "
                f"fit. Give --board {fitting}, or leave --board out."
            )
        return board, ""
    is_unix = firmware and firmware.platform in _UNIX_PORTS
    usual = BoardFile.load(BOARDS / f"{fitting or 'pico'}.py") if fitting or is_unix else None
    if text := target.read(board_file.AT_THE_TOP) or target.read(board_file.ON_BOARD):
        installed = BoardFile(board_file.ON_BOARD, text.decode("utf-8-sig", "replace"))
        if not (usual and installed.agrees_with(usual)):
            return installed, f"Keeping the board's own pins, which are in {installed.name}."
        # The usual file may have more pins than an earlier release's had.
        reader, bus = (installed.value(name) or "" for name in ("READER", "BUS"))
        usual = BoardFile(usual.name, usual.text_for(reader.strip("'"), bus.strip("'")))
    if not usual:
        names = ", ".join(sorted(file.stem for file in BOARDS.glob("*.py")))
        problem = f"no board file is known for {firmware}" if firmware else "the board is unknown"
        raise click.ClickException(
            f"{problem}. Give --board with one of {names}, or with your own board file."
        )
    reason = ", because the unix port has no pins of its own" if is_unix and not fitting else ""
    return usual, f"Chose the board file {usual.name}{reason}."


def check_firmware(request: Request, board: BoardFile, firmware: Firmware | None) -> None:
    """Refuse a firmware that cannot load the driver in the form that was asked for."""
    if not request.folder and board.is_circuitpython != bool(request.drive):
        raise click.ClickException(
            "a CircuitPython board needs --drive path/to/CIRCUITPY, and no other board takes it"
        )
    if firmware and board.is_circuitpython and firmware.version < _OLDEST_CIRCUITPYTHON:
        raise too_old(str(firmware), "7.0")
    if firmware and not board.is_circuitpython and firmware.mpy_format != FORMAT:
        raise click.ClickException(
            f"{firmware} cannot load .mpy files of format {FORMAT}. Install with mip instead, as "
            "docs/install.md shows."
        )


def check_terminal(
    request: Request,
    program: Program,
    terminal: TerminalFiles,
    board: BoardFile | None,
    target: Target | None,
) -> list[str]:
    """Refuse a terminal that cannot work, and return warnings. The board may be unknown as yet."""
    read = target.read if target else lambda path: None
    if terminal.takes_aes_cards(read) and "apdu" not in DIALECTS[request.reader].ABILITIES:
        able = (name for name, dialect in DIALECTS.items() if "apdu" in dialect.ABILITIES)
        raise click.ClickException(
            f"the {request.reader} cannot read AES cards. Use other cards, or one of these "
            f"readers: {', '.join(able)}."
        )
    settings = terminal.settings
    has_client = program.mqtt_as or "mqtt_as" in names_in(request.on_board)
    # Settings that are on the board already have had their client installed with them.
    if request.settings and settings and settings.broker and not has_client:
        raise click.ClickException(
            "a broker needs the library mqtt_as. Add --mqtt-as path/to/mqtt_as. If the board has "
            "it already, add --on-board mqtt_as. See docs/terminals/fleet.md."
        )
    if settings and settings.wifi and board and board.is_circuitpython:
        raise click.ClickException("the network needs MicroPython, so leave wifi out")
    firmware = target.firmware if target else None
    if board and settings and settings.door_contact:
        contact = board.value("CONTACT")
        is_shared = request.bus == "rs485" and contact and contact == board.value("DIRECTION")
        if "CONTACT" not in board.text or contact == "None" or is_shared:
            raise click.ClickException(
                f"door_contact needs a pin CONTACT of its own in the board file {board.name}"
            )
    rates = DIALECTS[request.reader].RATES
    if settings and settings.reader_baud and settings.reader_baud not in rates:
        listed = ", ".join(map(str, sorted(rates)))
        raise click.ClickException(f"reader_baud must be one of {listed} for the {request.reader}")
    if firmware and terminal.kind:
        _check_abilities(terminal, firmware, terminal.takes_aes_cards(read))
    return list(_check_memory(request, terminal, board, firmware)) if board else []


def _check_abilities(terminal: TerminalFiles, firmware: Firmware, takes_aes: bool) -> None:
    if not firmware.has_asyncio:
        raise too_old(str(firmware), "1.21", f"a {terminal.kind}")
    if takes_aes and not firmware.has_aes:
        raise click.ClickException(f"{firmware} has no AES, so it cannot read AES cards")
    is_on_wifi = terminal.settings and terminal.settings.wifi
    if is_on_wifi and not firmware.has_wifi and firmware.platform not in _UNIX_PORTS:
        raise click.ClickException(
            f"{firmware} has no Wi-Fi. Leave wifi out of the settings, or use a board and a "
            "firmware that have it, such as the Pico W's."
        )


def _check_memory(
    request: Request, terminal: TerminalFiles, board: BoardFile, firmware: Firmware | None
) -> Iterator[str]:
    """Refuse a terminal that is known not to fit in the heap, and warn of one that may not."""
    if board.is_circuitpython and terminal.kind == "pile" and not request.pack:
        yield "A pile may run out of memory on CircuitPython. To give it more room, add --pack."
    # Without PSRAM, an ESP32 has room for a packed terminal and Wi-Fi, but not for TLS too.
    name, settings = board_of(firmware) if firmware else board.name, terminal.settings
    if not (settings and settings.broker and "esp32" in name) or (firmware and firmware.has_psram):
        return
    advice = (
        "Use a board with PSRAM and the firmware that has SPIRAM in its name. On a network that "
        "you trust, you can leave broker_certificate out instead."
    )
    if settings.broker_certificate and firmware and name == "esp32":
        raise click.ClickException(f"TLS needs PSRAM, and this ESP32's firmware has none. {advice}")
    if settings.broker_certificate:
        yield f"Without PSRAM, this board may have too little memory for TLS. {advice}"
    if not (request.pack and request.settings):
        yield "Without PSRAM, a terminal on a network fits only with --pack and --settings."
