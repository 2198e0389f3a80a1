"""Reads a module of the driver without its docstrings and types, and with its constants folded."""

import ast
import importlib
import inspect
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from cardwire_install import LIB

from .marks import MARK

# These names exist for type checkers and for CPython. Without them the code does the same.
_OPERATION_MARKS = {"operation", "card_operation", "wait_operation"}
_SCAFFOLDING = {"TYPE_CHECKING", "const", "Generic", "R", "generic", *_OPERATION_MARKS}
_SMALL_INT = 1 << 30  # A larger number is an object on a 32-bit board, and is better made once.
_BEGINNING = re.compile(r" *@(\d+)")

Function = ast.FunctionDef | ast.AsyncFunctionDef
_Yield = ast.Yield | ast.YieldFrom
_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


def file_of(module: str) -> Path | None:
    """The source of a module such as "cardwire.ndef", or None if there is no such module."""
    base = LIB.joinpath(*module.split("."))
    for file in (base / "__init__.py", base.with_suffix(".py")):
        # On some file systems, "Wallet" would find the folder "wallet".
        if file.is_file() and module == module.lower():
            return file
    return None


class Source(ast.NodeTransformer):
    """A module's simplified `tree`.

    `operations` holds the functions that were marked as calls for programs. `optional` maps each
    import, `if` and method that has a mark (see marks.py) to the words of that mark. Given the only
    `dialect` that the code will meet, its numbers and abilities are folded too.
    """

    def __init__(self, module: str, file: Path, dialect: type | None = None) -> None:
        self.file = file
        self.package = module if file.stem == "__init__" else module.rpartition(".")[0]
        self.operations: set[ast.AST] = set()
        self.optional: dict[ast.AST, list[str]] = {}
        self._class = ""  # The last one that was begun.
        self._is_private = "._" in module
        self._constants = _constants_of(vars(importlib.import_module(module)))
        self._dialect_constants = _constants_of(dict(inspect.getmembers(dialect)))
        is_fixed = not hasattr(dialect, "LEARNS_ABILITIES")
        self._abilities = getattr(dialect, "ABILITIES", ()) if is_fixed else ()
        text = file.read_text("utf-8")
        self._lines = text.splitlines()
        self.tree: ast.Module = self.visit(ast.parse(text))
        self.tree.body = [node for node in self.tree.body if not self._is_needless(node)]

    def imported_module(self, node: ast.ImportFrom) -> str:
        """The full name of the module that a statement imports from."""
        return resolve_name("." * node.level + (node.module or ""), self.package)

    def _is_needless(self, node: ast.stmt) -> bool:
        """Whether a statement defines only scaffolding, or a constant that no program can name."""
        names = set(bound_names([node]))
        hidden = {name for name in self._constants if self._is_private or name.startswith("_")}
        return bool(names) and names <= _SCAFFOLDING | hidden

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        if words := MARK.fullmatch(self._lines[node.lineno - 2].strip()):
            self.optional[node] = words[1].split()
        if ast.unparse(node.test) == "TYPE_CHECKING":
            node.test, node.body = _literal(False), []
        self.generic_visit(node)
        # The compiler would keep the names and the texts in a block that it drops.
        if isinstance(node.test, ast.Constant):
            return node.body if node.test.value else node.orelse
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: Function) -> ast.AST:
        if _OPERATION_MARKS & {ast.unparse(mark) for mark in node.decorator_list}:
            self.operations.add(node)
        line_above = self._lines[min(one.lineno for one in (node, *node.decorator_list)) - 2]
        if words := MARK.fullmatch(line_above.strip()):
            self.optional[node] = words[1].split()
        node.decorator_list, node.returns = _without_scaffolding(node.decorator_list), None
        is_generator = _yields(line for line in node.body if not isinstance(line, Function))
        self.generic_visit(node)
        ends = (at for at, line in enumerate(node.body, 1) if isinstance(line, ast.Raise))
        node.body = node.body[: next(ends, None)]
        # MicroPython ignores a `yield` under `if False`, so the function would be no generator.
        folded = [line for line in ast.walk(node) if isinstance(line, ast.If) and _is_folded(line)]
        if is_generator and _yields([node]) == _yields(folded):
            node.body += ast.parse("yield from ()").body
        return node

    visit_AsyncFunctionDef = visit_FunctionDef  # noqa: N815

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        bases = [base.value if isinstance(base, ast.Subscript) else base for base in node.bases]
        node.bases = _without_scaffolding(bases)
        node.decorator_list = _without_scaffolding(node.decorator_list)
        self._class = node.name
        return self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if words := MARK.search("\n".join(self._lines[node.lineno - 1 : node.end_lineno])):
            self.optional[node] = words[1].split()
        if node.level:
            theirs = _constants_of(vars(importlib.import_module(self.imported_module(node))))
            self._constants |= {a.name: theirs[a.name] for a in node.names if a.name in theirs}
            needless = _SCAFFOLDING | self._constants.keys()
            node.names = [alias for alias in node.names if alias.name not in needless]
        return node if node.names else None

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return node.args[0] if ast.unparse(node.func) == "const" else node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if isinstance(node.ctx, ast.Load) and node.id in self._constants:
            return _literal(self._constants[node.id])
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        asks_for_ability = ast.unparse(node.comparators[0]).endswith("dialect.ABILITIES")
        if asks_for_ability and self._abilities and isinstance(node.left, ast.Constant):
            is_in = node.left.value in self._abilities
            return _literal(is_in == isinstance(node.ops[0], ast.In))
        return self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = ast.unparse(node.value)
        is_dialects = owner.endswith("dialect") or (owner == "self" and "Dialect" in self._class)
        if is_dialects and node.attr in self._dialect_constants:
            return _literal(self._dialect_constants[node.attr])
        return self.generic_visit(node)


def _is_small_int(value: object) -> bool:
    return isinstance(value, int) and abs(value) < _SMALL_INT


def _constants_of(namespace: dict[str, object]) -> dict[str, object]:
    # The terminals have many texts that are used once, and a name for each would cost heap.
    is_terminals = str(namespace.get("__name__")).startswith("cardwire_terminal")
    kinds = (str, bytes, float) if is_terminals else ()
    return {
        name: value
        for name, value in namespace.items()
        if name.isupper() and (isinstance(value, kinds) or _is_small_int(value))
    }


def _is_folded(branch: ast.If) -> bool:
    """Whether a condition holds True or False, so that the compiler may drop a branch."""
    constants = (node.value for node in ast.walk(branch.test) if isinstance(node, ast.Constant))
    return any(isinstance(value, bool) for value in constants)


def _yields(nodes: Iterable[ast.AST]) -> set[ast.AST]:
    return {one for node in nodes for one in ast.walk(node) if isinstance(one, _Yield)}


def _literal(value: object) -> ast.expr:
    return ast.parse(repr(value), mode="eval").body


def _without_scaffolding(nodes: list[ast.expr]) -> list[ast.expr]:
    return [node for node in nodes if ast.unparse(node) not in _SCAFFOLDING]


def bound_names(nodes: Iterable[ast.AST]) -> Iterator[str]:
    """The names that these nodes bind in their own scope."""
    for node in nodes:
        if isinstance(node, Function | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.alias):
            yield node.asname or node.name
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif not isinstance(node, ast.Lambda | _Comprehension):
            if isinstance(node, ast.ExceptHandler) and node.name:
                yield node.name
            yield from bound_names(ast.iter_child_nodes(node))


def global_names(node: ast.AST, local: frozenset[str] = frozenset()) -> Iterator[ast.Name]:
    """The names under a node that no function binds: they are its module's, or built in."""
    if isinstance(node, ast.Name) and node.id not in local:
        yield node
    inner = local
    if isinstance(node, Function | ast.Lambda):
        body = node.body if isinstance(node.body, list) else [node.body]
        inner |= {arg.arg for arg in ast.walk(node.args) if isinstance(arg, ast.arg)}
        inner |= set(bound_names(body))
        inner -= {name for line in body if isinstance(line, ast.Global) for name in line.names}
    elif isinstance(node, _Comprehension):
        inner |= set(bound_names(loop.target for loop in node.generators))
    for child in ast.iter_child_nodes(node):
        # Default values are worked out where the function is defined.
        yield from global_names(child, local if isinstance(child, ast.arguments) else inner)


def lines_of(statements: list[ast.stmt]) -> Iterator[tuple[ast.stmt | None, str]]:
    """Turn statements into lines of text, each with the statement that begins on it, if any."""
    tree = ast.Module(statements, [])
    marked: list[ast.stmt] = []  # A mark before each statement shows where its text begins.
    for node in list(ast.walk(tree)):
        match node:
            case ast.Assign(targets=[ast.Tuple()], value=ast.Tuple() as values):
                # MicroPython makes no tuple for `a, b = c, d`, but does if there are brackets.
                node.value = ast.Name(ast.unparse(values)[1:-1])
        for part in ("body", "orelse", "finalbody"):
            block = getattr(node, part, None)
            if not isinstance(block, list) or (part != "body" and not block):
                continue
            if part == "orelse" and len(block) == 1 and isinstance(block[0], ast.If):
                continue  # A mark would turn `elif` into two lines.
            setattr(node, part, [] if block else [ast.Pass()])
            for statement in block:
                getattr(node, part).extend([ast.Expr(ast.Name(f"@{len(marked)}")), statement])
                marked.append(statement)
    begun = None
    for line in filter(None, ast.unparse(ast.fix_missing_locations(tree)).splitlines()):
        if mark := _BEGINNING.fullmatch(line):
            begun = marked[int(mark[1])]
        else:
            yield begun, line
            begun = None


@cache
def library_text(module: str, file: Path) -> str:
    """A simplified module in which each statement keeps its line, so that tracebacks stay true."""
    lines: list[str] = []
    for statement, line in lines_of(Source(module, file).tree.body):
        number = (
            statement.lineno - len(getattr(statement, "decorator_list", ())) if statement else 0
        )
        lines += [""] * (number - 1 - len(lines)) + [line]
    return "\n".join(lines) + "\n"
