"""Numbers the names that no other file uses, since a board keeps each name's letters in its heap.

This is for the packed terminals and mqtt_as, and never for the driver. Classes keep their names,
because messages show them.
"""

import ast
from collections import Counter
from collections.abc import Iterator
from itertools import count

from .source import Function, bound_names, global_names

_FIRST_NUMBER = 20  # The parameters have the lower ones.


def number_inner_names(statements: list[ast.stmt], kept: set[str]) -> None:
    """Rename a module's globals and private attributes, except those that others need `kept`."""
    module = ast.Module(statements, [])
    nodes = list(ast.walk(module))
    # A string could be given to `getattr`.
    strings = {node.value for node in nodes if isinstance(node, ast.Constant)}
    kept = kept | {text for text in strings if isinstance(text, str)}
    taken = kept | set(identifiers(module))
    _number_attributes(statements, nodes, kept, taken)
    _number_globals(statements, nodes, kept, taken)


def identifiers(tree: ast.AST) -> Iterator[str]:
    """Every name that code defines or uses."""
    for node in ast.walk(tree):
        for part in ("id", "attr", "name", "arg"):
            if isinstance(name := getattr(node, part, None), str):
                yield name


def _new_names(uses: list[str], taken: set[str]) -> dict[str, str]:
    """Number names by how often they are used. All files and kinds share the same numbers."""
    free = (name for number in count(_FIRST_NUMBER) if (name := f"_{number}") not in taken)
    return {name: next(free) for name, _ in Counter(uses).most_common()}


def _number_attributes(
    statements: list[ast.stmt], nodes: list[ast.AST], kept: set[str], taken: set[str]
) -> None:
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    own_classes = {kind.name for kind in classes}
    uses = [node for node in nodes if isinstance(node, ast.Attribute)]
    members = [member for kind in classes for member in kind.body]
    defined = {*bound_names(members), *(use.attr for use in uses if isinstance(use.ctx, ast.Store))}
    for kind in classes:
        if not own_classes.issuperset(map(ast.unparse, kind.bases)):
            defined -= set(identifiers(kind))  # It may share these with a base in another file.
    for member in members:
        if not isinstance(member, Function):
            defined -= set(identifiers(member))  # A class's body uses these without a dot.
    private = {name for name in defined - kept if name[0] == "_" and name[:2] != "__"}
    names = _new_names([use.attr for use in uses if use.attr in private], taken)
    for use in uses:
        use.attr = names.get(use.attr, use.attr)
    for member in members:
        if isinstance(member, Function):
            member.name = names.get(member.name, member.name)


def _number_globals(
    statements: list[ast.stmt], nodes: list[ast.AST], kept: set[str], taken: set[str]
) -> None:
    plain = [one for one in statements if isinstance(one, Function | ast.Assign)]
    others = [one for one in statements if one not in plain]
    for node in nodes:
        if isinstance(node, ast.ClassDef):  # Its attributes look like globals where they are set.
            others += [one for one in node.body if not isinstance(one, Function)]
    defined = set(bound_names(plain)) - set(bound_names(others)) - kept
    uses = [use for statement in statements for use in global_names(statement)]
    names = _new_names([use.id for use in uses if use.id in defined], taken)
    for use in uses:
        use.id = names.get(use.id, use.id)
    for node in nodes:
        if isinstance(node, ast.Global):
            node.names = [names.get(name, name) for name in node.names]
    for statement in statements:
        if isinstance(statement, Function):
            statement.name = names.get(statement.name, statement.name)
