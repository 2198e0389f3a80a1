"""What the packer learns about the driver and the terminals by reading their source.

A comment such as `# packed with: trace` marks an import as optional. So does such a line above a
method or an `if` statement. Each is kept only if one of the words is switched on.
"""

import ast
import inspect
import re
from collections.abc import Iterator
from functools import cache

import cardwire
from cardwire_cli.settingsfile import KINDS
from cardwire_install import BOARDS, LIB
from cardwire_install.imports import HELPER, TERMINALS, last_name, text_of

MARK = re.compile(r"# packed with: (.*)")
# This word is on unless the program only starts a terminal, and leaves the driver to that.
OWN_CALLS = "own_calls"


@cache
def _texts(package: str) -> list[str]:
    return [file.read_text("utf-8") for file in sorted((LIB / package).rglob("*.py"))]


def _nodes(package: str) -> Iterator[ast.AST]:
    return (node for text in _texts(package) for node in ast.walk(ast.parse(text)))


def marked_words(package: str) -> set[str]:
    """Every word that a mark in this package has."""
    return {word for text in _texts(package) for one in MARK.findall(text) for word in one.split()}


@cache
def defined_names() -> set[str]:
    """The names of all functions, methods and classes in the driver and the terminals."""
    nodes = (node for package in ("cardwire", TERMINALS) for node in _nodes(package))
    kinds = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef
    return {node.name for node in nodes if isinstance(node, kinds)}


@cache
def returned_classes() -> set[str]:
    """The names in the types that the driver's calls for programs return."""
    functions = (node for node in _nodes("cardwire") if isinstance(node, ast.FunctionDef))
    types = (ast.unparse(one.returns) for one in functions if one.returns)
    results = (text for text in types if "Result[" in text or "[R]" in text)
    names = {name for text in results for name in re.findall(r"\w+", text)}
    return {name for name in names if not name.endswith("Runner")}  # A runner is only a parameter.


@cache
def terminal_attributes() -> set[str]:
    """The public attributes of the terminals, any of which may lead a program to the driver."""
    files = (LIB / TERMINALS / f"{name}.py" for name in ("terminal", *KINDS))
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_bytes())))
    stored = (node for node in nodes if isinstance(node, ast.Attribute))
    return {one.attr for one in stored if isinstance(one.ctx, ast.Store) and one.attr[0] != "_"}


@cache
def reader_openers() -> dict[str, set[str]]:
    """The board helper's functions that import the driver, and the names that each mentions."""
    tree = ast.parse((BOARDS / HELPER / "__init__.py").read_text("utf-8"))
    return {
        function.name: {name for node in ast.walk(function) if (name := _name_behind_a_dot(node))}
        for function in tree.body
        if isinstance(function, ast.FunctionDef) and "import cardwire" in ast.unparse(function)
    }


def _name_behind_a_dot(node: ast.AST) -> str | None:
    if isinstance(node, ast.Call) and last_name(node.func) == "getattr":
        return text_of(node.args[1])
    return node.attr if isinstance(node, ast.Attribute) else None


@cache
def reader_keywords() -> set[str]:
    """The keywords that any reader takes."""
    return {word for kind in cardwire.READERS.values() for word in keywords_of(kind) or ()}


@cache
def marked_keywords() -> set[str]:
    """The keywords that bring code of their own."""
    functions = (node for package in ("cardwire", TERMINALS) for node in _nodes(package))
    lists = (node.kwonlyargs for node in functions if isinstance(node, ast.arguments))
    keywords = {one.arg for arguments in lists for one in arguments} | reader_keywords()
    return keywords & (marked_words("cardwire") | marked_words(TERMINALS))


def keywords_of(name: str) -> set[str] | None:
    """The keywords that one of the driver's public classes takes, or None for any other name."""
    kind = getattr(cardwire, name, None)
    if not isinstance(kind, type) or issubclass(kind, Exception):
        return None
    options = getattr(getattr(kind, "dialect", None), "OPTIONS", ())
    # A class may hand its `**options` on to a base class.
    makers = (vars(one)["__init__"] for one in kind.__mro__ if "__init__" in vars(one))
    return {*options, *(word for maker in makers for word in inspect.signature(maker).parameters)}
