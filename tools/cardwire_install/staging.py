"""Works out the code that goes on a board: the driver, the board helper and the user's program."""

import re
import shutil
import tempfile
from pathlib import Path

import click

from cardwire_terminal.settings import Settings

from . import BOARDS, EXAMPLES, RELEASED_MODULES, board_file, imports
from .board_file import BoardFile
from .choices import Request, choose_file, names_in
from .library import driver_files, helper_files
from .mpy import CIRCUITPYTHON_SIGNATURE, MICROPYTHON_SIGNATURE
from .pack import clear_packed, compile_library, pack, remove_sources, simplify_library
from .pack.helper import compile_helper, words_of
from .pack.marks import OWN_CALLS
from .pack.mentions import Mentions
from .pack.mqtt_client import compile_mqtt_client
from .pack.program import mentions_of

MQTT_CLIENT = "lib/mqtt_as/__init__.mpy"

_IMPORTS = re.compile(rb"(?m)^[^#\n]*import")
_FOR_A_LATER_BOOT = {"set_clock"}  # The docs suggest reading a clock chip in boot.py.

_OWN_WIRING = (board_file.AT_THE_TOP, board_file.ON_BOARD)


class Program:
    """The user's `file`, and the `modules` that it imports."""

    def __init__(self, request: Request) -> None:
        self.file = choose_file("program", request.program, EXAMPLES)
        # The user's own board file may import modules too.
        self.board = choose_file("board", request.board, BOARDS) if request.board else None
        self.modules = imports.modules_of(self.file, *filter(None, [self.board]))
        beside = (file for path, file in self.modules.files.items() if _is_mqtt_client(path))
        self.mqtt_as = request.mqtt_as or next(beside, None)
        self._request = request

    def check_imports(self) -> list[str]:
        """Refuse a module that is neither found nor said to be on the board. Return warnings."""
        on_board = names_in(self._request.on_board)
        missing, absent, doubtful = (
            [name for name in names if name.split(".")[0] not in on_board]
            for names in (self.modules.missing, self.modules.absent, self.modules.doubtful)
        )
        if missing:
            package = missing[0].split(".")[0]
            raise click.ClickException(
                f"{self.file.name} needs {', '.join(missing)}, which was not found. Put it beside "
                f"the program. If the board has it already, add --on-board {package}."
            )
        warnings = [
            f"The optional module {name} was not found, and is left out." for name in absent
        ]
        warnings += [
            f"The module {name} was not found, and official firmware lacks it. Put it beside the "
            "program, or install it with mip."
            for name in doubtful
        ]
        warnings += [
            f"{name} works out the name of a module as it runs. Copy that module yourself."
            for name in self.modules.computed
        ]
        if any(RELEASED_MODULES in file.parents for file in self.modules.files.values()):
            warnings += [
                "This program gets the modules of release 0.2.0. See docs/terminals/upgrading.md."
            ]
        return warnings

    def own_board_file(self) -> Path | None:
        """The program's own cardwire_wiring.py. One in its `lib` folder gives way to --board."""
        beside, in_lib = (self.modules.files.get(path) for path in _OWN_WIRING)
        return beside or (None if self._request.board else in_lib)


class Staged:
    """The `files` for a board, by their paths there. `main` is the path of the program.

    `boot` is the board's boot.py, which may use any part of the board helper.
    """

    def __init__(
        self,
        request: Request,
        program: Program,
        board: BoardFile,
        bus: str,
        settings: Settings | None = None,
        boot: bytes = b"",
    ) -> None:
        self.main = "code.py" if board.is_circuitpython else "main.py"
        self.files = {board_file.ON_BOARD: board.text_for(request.reader, bus).encode()}
        self._request, self._program, self._board = request, program, board
        mentions = mentions_of(program.file, bus, names_in(request.keep), settings, board)
        self.readers = sorted(mentions.readers() | {request.reader})
        self.warnings = list(mentions.warnings if request.pack else mentions.library_warnings)
        with tempfile.TemporaryDirectory() as scratch:
            root, used = Path(scratch, "board"), None
            if request.pack:
                used = self._write_packed(root / "lib", mentions, boot)
            else:
                self._write_library(root / "lib")
            self._write_helper(root / "lib", used)
            if program.mqtt_as:
                # A program that uses the client itself may need any part of it.
                may_prune = request.pack and "mqtt_as" not in mentions.variables | mentions.strings
                compile_mqtt_client(
                    find_mqtt_client(program.mqtt_as), root / MQTT_CLIENT, may_prune
                )
            written = (file for file in sorted(root.rglob("*")) if file.is_file())
            self.files |= {file.relative_to(root).as_posix(): file.read_bytes() for file in written}
        self.own_modules = self._add_own_modules()
        self.files[self.main] = imports.read(program.file).encode()

    def _write_packed(self, lib: Path, mentions: Mentions, boot: bytes) -> set[str] | None:
        """Return the words that can reach the board helper, or None if any word may."""
        request, is_compiled = self._request, not self._board.is_circuitpython
        pack(lib, request.reader, mentions, compiled=is_compiled)
        if request.output:
            clear_packed(request.output)
            shutil.copytree(lib, request.output, dirs_exist_ok=True)
        if not is_compiled:
            return None
        used = None
        if OWN_CALLS not in mentions.switches and not _IMPORTS.search(boot):
            terminals = imports.parse(lib / f"{imports.TERMINALS}.py")
            used = words_of(terminals) | mentions.all_names() | _FOR_A_LATER_BOOT
        remove_sources(lib)
        return used

    def _write_library(self, lib: Path) -> None:
        ours = (path for path, file in self._program.modules.files.items() if imports.is_ours(file))
        terminals = [path.removeprefix("lib/") for path in ours if _is_of_terminals(path)]
        # CircuitPython's .mpy format is not MicroPython's, so it gets source.
        write = simplify_library if self._board.is_circuitpython else compile_library
        write(lib, driver_files(*self.readers) + terminals)

    def _write_helper(self, lib: Path, used: set[str] | None) -> None:
        if self._board.is_circuitpython:
            names = helper_files(is_circuitpython=True)
            self.files |= {f"lib/{name}": (BOARDS / name).read_bytes() for name in names}
        else:
            compile_helper(lib, used)

    def _add_own_modules(self) -> list[str]:
        added = []
        for path, file in self._program.modules.own_files().items():
            is_board_file = path in _OWN_WIRING and file == self._program.own_board_file()
            if is_board_file or _is_mqtt_client(path):
                continue  # These are installed in another form.
            if path in _OWN_WIRING or (self._request.pack and _is_of_terminals(path)):
                reason = "--board names another" if path in _OWN_WIRING else "--pack has its own"
                self.warnings.append(f"Your {file} is left out, because {reason}.")
                continue
            if path == self.main:
                raise click.ClickException(
                    f"the program becomes {path}, so rename the module {file}"
                )
            self.files[path] = self._content_of(file)
            added.append(path)
        return added

    def _content_of(self, file: Path) -> bytes:
        if file.suffix != ".mpy":
            return imports.read(file).encode()
        content, is_circuitpython = file.read_bytes(), self._board.is_circuitpython
        if content[:2] != (CIRCUITPYTHON_SIGNATURE if is_circuitpython else MICROPYTHON_SIGNATURE):
            runtime = "CircuitPython" if is_circuitpython else "MicroPython"
            raise click.ClickException(
                f"{file} was not compiled for {runtime}, so it cannot load it"
            )
        return content


def _is_of_terminals(path: str) -> bool:
    return imports.package_of(path) == imports.TERMINALS


def _is_mqtt_client(path: str) -> bool:
    return path.removeprefix("lib/") in ("mqtt_as.py", "mqtt_as/__init__.py")


def find_mqtt_client(source: Path) -> Path:
    """The file of mqtt_as, given that file, its folder, or the folder of its project."""
    for file in (source, source / "__init__.py", source / "mqtt_as/__init__.py"):
        if file.is_file() and "class MQTT_base" in imports.read(file):
            return file
    raise click.ClickException(f"{source} is not the folder mqtt_as of micropython-mqtt")
