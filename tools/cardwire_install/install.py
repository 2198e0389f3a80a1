"""The steps of `cardwire flash` and `cardwire pack`.

Whatever can be checked without the board is checked first, because connecting stops its program.
"""

import contextlib
import re
from collections.abc import Iterable

import click

from cardwire_cli.terminal import note, progress, say
from cardwire_cli.writing import warn_unless_ignored
from cardwire_terminal.allow_list import SPARE_BYTES
from cardwire_terminal.settings import SETTINGS_FILE
from cardwire_terminal.textfile import lines_of

from . import advice, checks
from .board_file import BoardFile
from .choices import Request, check_reader, names_in
from .connection import BoardLostError, Connection
from .copying import Changes
from .pack import PACKED_MODULES, pack
from .pack.parts import PARTS_SUFFIX
from .pack.program import mentions_of
from .staging import MQTT_CLIENT, Program, Staged, find_mqtt_client
from .targets import FOLDER, BoardFlash, Drive, Folder, Target
from .terminal_files import LIST_FILES, SECRET_FILES, TerminalFiles

_ROMFS = "/rom"
_IN_ROMFS = [f"lib/{name}.mpy" for name in PACKED_MODULES]
_LEAST_SPARE_BYTES = 8 * 1024  # A file system needs some blocks of its own.
_PASSWORD = re.compile(rb"^\W*\w*password *= *\S", re.IGNORECASE)


def pack_only(request: Request) -> None:
    """Write the packed driver to a folder, and say what it holds."""
    assert request.output
    program = Program(request)
    check_reader(request.reader, request.bus)
    board = BoardFile.load(program.board) if program.board else None
    bus = request.bus or (board.bus_of(request.reader) if board else "uart")
    settings = TerminalFiles(request, program.modules).settings
    mentions = mentions_of(program.file, bus, names_in(request.keep), settings, board)
    is_compiled = not (board and board.is_circuitpython)
    kept = pack(request.output, request.reader, mentions, compiled=is_compiled)
    click.echo(f"Kept for {program.file.name} on the {request.reader}:\n{kept}")
    _warn(mentions.warnings)
    for name in PACKED_MODULES:
        file, parts = request.output / f"{name}.mpy", request.output / (name + PARTS_SUFFIX)
        if file.exists():
            say(f"Wrote {file} ({file.stat().st_size:,} bytes), and its source beside it.")
        elif parts.exists():
            size = sum(part.stat().st_size for part in parts.iterdir())
            say(f"Wrote {file.with_suffix('.py')} and the folder {parts} ({size:,} bytes).")


def install(request: Request) -> None:
    """Put the driver and a program on a board, on its drive, or in a folder."""
    installer = _Installer(request)
    if request.folder:
        installer.install(Folder(request.folder))
        for name in installer.terminal.files.keys() & SECRET_FILES.values():
            warn_unless_ignored(request.folder / name)
        names = ", ".join(sorted(item.name for item in request.folder.iterdir()))
        say(f"Wrote these to the folder {request.folder}: {names}")
        ending = [
            "Before you upload them, delete any old cardwire files from the board's lib folder."
        ]
    elif request.drive:
        installer.install(Drive(request.drive))
        say(f"Installed {installer.program.file.name}.")
        ending = ["To see the program's output, open the board's serial console."]
    else:
        port = _install_on_port(installer, request)
        say(f"Installed {installer.program.file.name}{', and started it' * request.start}.")
        ending = advice.watching(port, request.start)
    for line in ("", *installer.wiring, "", *ending):
        say(line)


def _install_on_port(installer: "_Installer", request: Request) -> str:
    with contextlib.closing(Connection(request.port or "auto")) as connection:
        try:
            flash = BoardFlash(connection)
            flash.hold_watchdog(is_reset_later=request.start)
            installer.install(flash, connection)
        except BaseException:
            # Connecting has stopped the board's program, which may be a door.
            if not installer.has_begun:
                with contextlib.suppress(BoardLostError):
                    connection.restart()
            raise
        if request.start:
            connection.restart()
        return connection.port


class _Installer:
    def __init__(self, request: Request) -> None:
        self._request = request
        self.has_begun = False
        self.wiring: list[str] = []
        self.program = Program(request)
        check_reader(request.reader, request.bus)
        _check_destination(request)
        self._warnings = self.program.check_imports()
        self.terminal = TerminalFiles(request, self.program.modules)
        self._named_settings = self.terminal.settings
        board = BoardFile.load(self.program.board) if self.program.board else None
        if board:
            checks.check_firmware(request, board, None)
        checks.check_terminal(request, self.program, self.terminal, board, None)
        if self.program.mqtt_as:
            find_mqtt_client(self.program.mqtt_as)

    def install(self, target: Target, connection: Connection | None = None) -> None:
        request, terminal = self._request, self.terminal
        if target.firmware:
            say(f"Found {target.firmware}{f', at {connection.port}' if connection else ''}.")
        board, explanation = checks.choose_board(request, self.program, target)
        if explanation:
            say(explanation)
        bus = request.bus or board.bus_of(request.reader)
        check_reader(request.reader, bus)
        checks.check_firmware(request, board, target.firmware)
        self._warnings += terminal.complete(target.read)
        self._warnings += checks.check_terminal(request, self.program, terminal, board, target)
        say("Packing the driver." if request.pack else "Preparing the driver.")
        boot = target.read("boot.py") or b""
        staged = Staged(request, self.program, board, bus, self._named_settings, boot)
        _describe(staged, request)
        files = staged.files | terminal.files
        romfs = _romfs_files(request, target, files)
        changes = Changes(target, files, staged.main, (MQTT_CLIENT, *SECRET_FILES.values()))
        changes.check_room(self._spare_bytes(changes))
        _warn(self._warnings + staged.warnings)

        def write_romfs() -> None:
            if connection and romfs is not None:
                connection.deploy_romfs(romfs)

        size_kb = -(-sum(map(len, changes.to_write.values())) // 1024)
        say(f"Copying the {len(changes.to_write)} files that are new or changed ({size_kb} kB).")
        self.has_begun = True
        try:
            with progress("Copying", len(changes.to_write)) as advance:
                changes.apply(say, advance, write_romfs)
        except (click.ClickException, OSError, KeyboardInterrupt):
            if not request.folder:
                note("The board runs no program now. To finish, run the same command again.")
            raise
        _tidy_old_settings(target, request.remove_old_settings)
        has_contact = bool(terminal.settings and terminal.settings.door_contact)
        self.wiring = list(advice.wiring(board, request.reader, bus, terminal.kind, has_contact))

    def _spare_bytes(self, changes: Changes) -> int:
        """The room for what a terminal writes. A door copies its list, at up to twice the size."""
        list_bytes = len(changes.to_write.get(LIST_FILES["door"], b""))
        return SPARE_BYTES + 2 * list_bytes if self.terminal.kind else _LEAST_SPARE_BYTES


def _check_destination(request: Request) -> None:
    folder = request.folder
    if sum(map(bool, (request.port, request.drive, folder))) > 1:
        raise click.ClickException("give only one of a port, a drive and a folder")
    # Files that an earlier run left there could hide the new ones on the board.
    if folder and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise click.ClickException(f"{folder} is not an empty folder. Delete it, or name another.")
    if request.romfs and (request.drive or folder or not request.pack):
        raise click.ClickException("a ROMFS needs --pack, and a MicroPython board on a port")


def _describe(staged: Staged, request: Request) -> None:
    if len(staged.readers) > 1:
        say(f"The program gets these readers: {', '.join(staged.readers)}")
    if staged.own_modules:
        say(f"The program gets these modules: {', '.join(staged.own_modules)}")
    if request.output and "lib/cardwire.mpy" in staged.files:
        source = request.output / "cardwire.py"
        say(f"A traceback's lines in cardwire.py are those of {source}.")


def _romfs_files(
    request: Request, target: Target, files: dict[str, bytes]
) -> dict[str, bytes] | None:
    """Take the files for the ROMFS out of `files`. Return None if the ROMFS can stay as it is."""
    has_romfs = bool(target.firmware and target.firmware.has_romfs)
    if request.romfs and not has_romfs:
        raise click.ClickException("this firmware has no ROMFS, so install without that option")
    sizes = target.sizes([_ROMFS]) if has_romfs else {}
    held = [path.removeprefix(_ROMFS + "/") for path, size in sizes.items() if size != FOLDER]
    if has_romfs and not request.romfs:
        say("This firmware has a ROMFS, where the driver takes less heap. To use it, add --romfs.")
    # A driver in the ROMFS would hide any other, so that has to go.
    if not (request.romfs or any(re.match(r"(lib/)?cardwire[./]", path) for path in held)):
        return None
    if others := [path for path in held if path not in _IN_ROMFS]:
        raise click.ClickException(
            f"the ROMFS has to be written anew, which would erase {', '.join(others)}; if you do "
            "not need that, deploy an empty folder with `mpremote romfs deploy` first"
        )
    return {path: files.pop(path) for path in _IN_ROMFS if request.romfs and path in files}


def _tidy_old_settings(target: Target, may_remove: bool) -> None:
    """Remove the earlier copies of the settings, or warn of those that hold a password."""
    copies = [name for name in target.names(SETTINGS_FILE + ".") if name.split(".")[-1].isdigit()]
    for name in copies:
        if may_remove:
            target.remove(name)
            say(f"Removed {name} from the board.")
        elif any(map(_PASSWORD.match, lines_of(iter([target.read(name) or b""])))):
            note(
                f"Warning: {name} stays on the board, with its passwords. To remove it, run this "
                "command again with --remove-old-settings."
            )


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"Warning: {warning}")
