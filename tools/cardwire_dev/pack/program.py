"""Finds the names by which a program, and the modules that it imports, may reach the driver."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from cardwire_dev import BOARDS, LIB
from cardwire_dev.imports import modules_of, parse
from cardwire_dev.terminal_settings import features
from cardwire_terminal.settings import Settings

_PACKAGES = ("cardwire", "cardwire_terminal")
_BOARD_HELPER_NAMES = ("READERS", "dialect", "BUSES", "RATES", "RESET_LEVEL")
# The terminals call these only on a watchdog and on asyncio's events.
_NOT_THE_DRIVERS = {"reset", "wait"}
_UNUSED_BY_TERMINALS = {"__repr__", "__iter__", "__next__"}
_CLASSIC_WALLETS = "cardwire.wallet._sector"
_BY_NAME = ("getattr", "hasattr")
_UNREADABLE_CALLS = ("eval", "exec", "__import__")


@dataclass
class Mentions:
    """What a program mentions."""

    attributes: set[str] = field(default_factory=set)  # Names behind a dot, or in an import.
    words: set[str] = field(default_factory=set)  # Keywords, and strings that could be names.
    modules: set[str] = field(default_factory=set)  # Our import paths that it uses.
    switches: set[str] = field(default_factory=set)  # Words that count only for `packed with:`.
    left_out: set[str] = field(default_factory=set)  # Modules and methods that it cannot reach.
    has_star: bool = False  # It has `from cardwire import *`.
    warnings: list[str] = field(default_factory=list)

    def keep(self, names: Iterable[str]) -> None:
        """Count names as mentioned in every way. One with a dot is a module."""
        for name in names:
            self.attributes.update(name.split("."))
            self.words.add(name)
            if name.startswith("cardwire."):
                self.modules.add(name)

    def read(self, tree: ast.AST, origin: str = "") -> None:
        """Add what a module mentions. Give its `origin` to be warned of names that it computes."""
        nodes = list(ast.walk(tree))
        for node in nodes:
            self._read_node(node)
            if origin and _computes_a_name(node):
                self.warnings.append(
                    f"{origin}, line {getattr(node, 'lineno', 0)} works a name out as it runs. "
                    "If that can be one of the driver's, list the possible names in KEEP."
                )
        if self.has_star:
            self.attributes.update(node.id for node in nodes if isinstance(node, ast.Name))

    def read_terminals(self, tree: ast.AST) -> None:
        """Add what the packed terminals mention. None of their strings names a call."""
        if not any(module.partition(".")[0] == "cardwire" for module in self.modules):
            self.left_out |= _UNUSED_BY_TERMINALS
            if "classic" not in self.switches | self.words:
                self.left_out.add(_CLASSIC_WALLETS)
        theirs = Mentions()
        theirs.read(tree)
        self.attributes |= theirs.attributes - _NOT_THE_DRIVERS
        self.modules |= theirs.modules
        self.switches |= {one.arg or "" for one in ast.walk(tree) if isinstance(one, ast.keyword)}

    def _read_node(self, node: ast.AST) -> None:
        match node:
            case ast.Attribute(attr=name):
                self.attributes.add(name)
            case ast.keyword(arg=str(name)) | ast.Constant(value=str(name)):
                self.words.add(name)
            case ast.Import(names=aliases):
                self.modules.update(a.name for a in aliases if a.name.split(".")[0] in _PACKAGES)
            case ast.ImportFrom(module=str(module), names=aliases):
                if module.partition(".")[0] in _PACKAGES:
                    self.modules.add(module)
                    self.modules.update(f"{module}.{alias.name}" for alias in aliases)
                    self.attributes.update(alias.name for alias in aliases)
                    self.has_star |= aliases[0].name == "*"
            case ast.AsyncFor() | ast.comprehension(is_async=1) | ast.Name(id="aiter" | "anext"):
                self.attributes.update(("__aiter__", "__anext__"))
            case ast.Call(func=ast.Name(id=call), args=[_, ast.Constant(value=str(name)), *_]):
                if call in _BY_NAME:
                    self.attributes.add(name)


def _computes_a_name(node: ast.AST) -> bool:
    match node:
        case ast.Call(func=ast.Name(id=call), args=[_, name, *_]) if call in _BY_NAME:
            return not isinstance(name, ast.Constant)
        case ast.Call(func=ast.Name(id=call)):
            return call in _UNREADABLE_CALLS
    return False


def mentions_of(
    program: Path,
    bus: str = "uart",
    keep: Iterable[str] = (),
    settings: Settings | None = None,
    board: Path | None = None,
) -> Mentions:
    """Read a program and all that it imports, except the terminals, which are packed first."""
    mentions, wanted_bus = Mentions(), bus
    found = modules_of(program)
    files = [program, *(file for file in found.files.values() if LIB not in file.parents)]
    for file in files:
        if BOARDS not in file.parents:
            tree = parse(file)
            mentions.read(tree, file.name)
            text = ast.unparse(_without_docstrings(tree)).lower()
            bus = "i2c" if "i2c" in text else bus
            # A program may open another bus than its board file's, or change the wiring.
            board = None if "rs485" in text or "cardwire_wiring" in text else board
    wants_i2c = bus == "i2c"
    # The board helper calls nothing of the driver's but the reader's constructor.
    if any(BOARDS in file.parents for file in files):
        mentions.attributes.update(_BOARD_HELPER_NAMES)
        mentions.switches.update(_wiring_options(board, wanted_bus))
    mentions.words.discard("i2c")
    mentions.keep([*keep, *["i2c"] * wants_i2c])
    mentions.switches.update(features(settings))
    if found.missing:
        mentions.warnings.append(
            f"These modules were not found, so they were not read: {', '.join(found.missing)}. "
            "If one of them uses the driver, put it beside the program."
        )
    return mentions


def _wiring_options(board: Path | None, bus: str) -> set[str]:
    """The optional parts that a board's wiring may need. With no board file, that is any."""
    lines = [ast.unparse(node) for node in parse(board).body] if board else []
    options = {name for name in ("irq", "reset") if f"USE_{name.upper()} = False" not in lines}
    if "import board" in lines or "from board " in "".join(lines) or not board:
        options.add("countio")  # That is how CircuitPython counts a meter's pulses.
    return options | ({"direction"} if bus == "rs485" or not board else set())


def _without_docstrings(tree: ast.AST) -> ast.AST:
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return tree
