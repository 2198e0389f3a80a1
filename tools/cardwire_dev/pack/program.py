"""Finds the names by which a program, and the modules that it imports, may reach the driver."""

import ast
import importlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import cardwire
from cardwire_dev import BOARDS, LIB
from cardwire_dev.imports import modules_of, parse
from cardwire_dev.terminal_settings import features
from cardwire_terminal.settings import Settings

from .source import file_of

_PACKAGES = ("cardwire", "cardwire_terminal")
_BOARD_HELPER_NAMES = ("READERS", "dialect", "BUSES", "RATES", "RESET_LEVEL")
# The terminals call these only on a watchdog and on asyncio's events.
_NOT_THE_DRIVERS = {"reset", "wait"}
# What stands behind these names and a dot in the terminals is never the driver's.
_TERMINALS_OWN = {"self", "settings", "_settings", "asyncio", "os"}
# A generator's `send` would otherwise keep Session's, with the meanings of all its status words.
_UNUSED_BY_TERMINALS = {"__repr__", "__iter__", "__next__", "Session.send"}
_FOR_CLASSIC_CARDS = {
    "cardwire.wallet._sector",
    *("Dialect.authenticate", "Dialect.read", "Dialect.write"),
    *("ZlgDialect.authenticate", "ZlgDialect.read", "ZlgDialect.write"),
}
# The terminals use the reader only through asyncio. These names lead a program to the blocking one.
_BLOCKING_READERS = {"module", "open_reader", "blocking"}
_FOR_BLOCKING_CALLS = {"Runner.run", "Runner.drive", "Reader.poll"}
_BY_NAME = ("getattr", "hasattr")
_UNREADABLE_CALLS = ("eval", "exec", "__import__")
# These calls take keywords that bring an optional part of the driver in.
_READER_OPTIONS = {"trace", "long_frames"}.union(
    *(getattr(cardwire, kind).dialect.OPTIONS for kind in cardwire.READERS.values())
)
_OPTIONS_OF = {"Wallet": {"site"}, "open_reader": _READER_OPTIONS}
_OPTIONS_OF |= dict.fromkeys(cardwire.READERS.values(), _READER_OPTIONS)


@dataclass
class Mentions:
    """What a program mentions."""

    attributes: set[str] = field(default_factory=set)  # Names behind a dot, or in an import.
    bare_calls: set[str] = field(default_factory=set)  # Apart from those: `reset` in `x.reset()`.
    strings: set[str] = field(default_factory=set)  # Those that could be given to `getattr`.
    words: set[str] = field(default_factory=set)  # Keywords, and all strings.
    modules: set[str] = field(default_factory=set)  # Our import paths that it uses.
    starred: set[str] = field(default_factory=set)  # What its `import *` statements bring in.
    warnings: dict[str, None] = field(default_factory=dict)  # In order, and each once.
    switches: set[str] = field(default_factory=set)  # Words that count only for `packed with:`.
    left_out: set[str] = field(default_factory=set)  # Modules and methods that it cannot reach.

    def has_terminal(self) -> bool:
        """Whether the program uses the package of terminals."""
        return any(module.startswith("cardwire_terminal") for module in self.modules)

    def keep(self, names: Iterable[str]) -> None:
        """Count names as mentioned in every way. One with a dot is a module."""
        for name in names:
            self.attributes.update(name.split("."))
            self.words.add(name)
            if name.startswith("cardwire."):
                self.modules.add(name)

    def read(self, tree: ast.AST, origin: str = "") -> None:
        """Add what a module mentions. With its `origin`, also look for what cannot be known."""
        nodes = list(ast.walk(tree))
        parents = {child: node for node in nodes for child in ast.iter_child_nodes(node)}
        for node in nodes:
            self._read_name(node, parents.get(node))
            self._read_node(node)
            if origin and (doubt := self._doubt_about(node)):
                self.warnings[f"{origin}, line {getattr(node, 'lineno', 0)} {doubt}"] = None
        self.attributes |= self.starred & {node.id for node in nodes if isinstance(node, ast.Name)}

    def read_terminals(self, tree: ast.AST) -> None:
        """Add what the packed terminals mention. None of their strings names a call."""
        if not any(module.partition(".")[0] == "cardwire" for module in self.modules):
            self.left_out |= _UNUSED_BY_TERMINALS
            if not (self.attributes | self.bare_calls) & _BLOCKING_READERS:
                self.left_out |= _FOR_BLOCKING_CALLS
            if "classic" not in self.switches | self.words:
                self.left_out |= _FOR_CLASSIC_CARDS
        theirs = Mentions()
        theirs.read(_WithoutOwnAttributes().visit(tree))
        self.attributes |= theirs.attributes - _NOT_THE_DRIVERS
        self.bare_calls |= theirs.bare_calls - _NOT_THE_DRIVERS
        self.modules |= theirs.modules
        self.switches |= {one.arg or "" for one in ast.walk(tree) if isinstance(one, ast.keyword)}

    def _read_name(self, node: ast.AST, parent: ast.AST | None) -> None:
        match node, parent:
            case ast.Attribute(attr=name), ast.Call(args=[], keywords=[]):
                self.bare_calls.add(name)
            case ast.Attribute(attr=name), _:
                self.attributes.add(name)
            case ast.keyword(arg=str(name)), _:
                self.words.add(name)
            case ast.Constant(value=str(name)), ast.Subscript(ctx=ast.Store()):
                self.words.add(name)  # This is how a keyword gets into `**options`.
            case ast.Constant(value=str(name)), _:
                self.words.add(name)
                self.strings.add(name)

    def _read_node(self, node: ast.AST) -> None:
        match node:
            case ast.Import(names=aliases):
                self.modules.update(a.name for a in aliases if a.name.split(".")[0] in _PACKAGES)
            case ast.ImportFrom(module=str(module), names=aliases):
                if module.partition(".")[0] in _PACKAGES:
                    self.modules.add(module)
                    self.modules.update(f"{module}.{alias.name}" for alias in aliases)
                    self.attributes.update(alias.name for alias in aliases)
                    if aliases[0].name == "*":
                        self.starred |= _names_behind_a_star(module)
            case ast.AsyncFor() | ast.comprehension(is_async=1) | ast.Name(id="aiter" | "anext"):
                self.attributes.update(("__aiter__", "__anext__"))
            case ast.Call(func=ast.Name(id=call), args=[_, ast.Constant(value=str(name)), *_]):
                if call in _BY_NAME:
                    self.attributes.add(name)

    def _doubt_about(self, node: ast.AST) -> str:
        """Say what cannot be known about a call or an import, and keep what can be kept for it."""
        if isinstance(node, ast.ImportFrom) and node.names[0].name == "*" and self.starred:
            return (
                "imports *. Before MicroPython 1.26, that brings in the driver's inner names too."
            )
        if not isinstance(node, ast.Call):
            return ""
        called = ast.unparse(node.func).rpartition(".")[2]
        is_by_name = called in _BY_NAME and len(node.args) > 1
        if called in _UNREADABLE_CALLS or (
            is_by_name and not isinstance(node.args[1], ast.Constant)
        ):
            return "works a name out as it runs. If the driver has it, add it to KEEP or --keep."
        unseen = [one for one in node.keywords if not (one.arg or isinstance(one.value, ast.Dict))]
        if unseen and called in _OPTIONS_OF:
            self.words |= _OPTIONS_OF[called]
            return f"passes ** to {called}, so the code for each of its keywords is kept."
        return ""


class _WithoutOwnAttributes(ast.NodeTransformer):
    """Drops `secrets` from `self.secrets`, since no class of the terminals extends the driver's."""

    def visit_For(self, node: ast.For) -> ast.AST | None:
        # The loop that merge.py puts first never runs, and has all kinds of names behind dots.
        return None if ast.unparse(node.iter) == "()" else self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = ast.unparse(node.value).rpartition(".")[2]
        return self.visit(node.value) if owner in _TERMINALS_OWN else self.generic_visit(node)


def _names_behind_a_star(module: str) -> set[str]:
    if module == "cardwire":  # Its other names are not loaded until they are asked for.
        return {"clock", *_names_behind_a_star("cardwire.errors")}
    names = vars(importlib.import_module(module)) if file_of(module) else {}
    return set(names.get("__all__") or (name for name in names if not name.startswith("_")))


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
            if bus != "i2c" and "i2c" in text:
                bus = "i2c"
                mentions.warnings[f"{file.name} mentions I2C, so a link for it is kept."] = None
            # A program may open another bus than its board file's, or change the wiring.
            board = None if "rs485" in text or "cardwire_wiring" in text else board
    # The board helper calls nothing of the driver's but the reader's constructor.
    if any(BOARDS in file.parents for file in files):
        mentions.attributes.update(_BOARD_HELPER_NAMES)
        mentions.switches.update(_wiring_options(board, wanted_bus))
    mentions.words.discard("i2c")
    mentions.keep([*keep, "i2c"] if bus == "i2c" else keep)
    mentions.switches.update(features(settings))
    if found.missing:
        warning = (
            f"These modules were not found, so they were not read: {', '.join(found.missing)}. "
            "If one of them uses the driver, put it beside the program."
        )
        mentions.warnings[warning] = None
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
