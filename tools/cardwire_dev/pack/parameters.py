"""Gives a packed terminal's parameters shared names, since each distinct name costs heap.

No traceback shows a parameter's name, so this hides nothing from whoever reads one.
"""

import ast

from .source import Function


def share_parameter_names(statements: list[ast.stmt], keywords: set[str]) -> None:
    """Rename each required parameter that no call names. `keywords` are those of other files."""
    nodes = [node for statement in statements for node in ast.walk(statement)]
    # A name that is also an attribute costs nothing more as a parameter.
    kept = keywords | {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    kept |= {node.arg or "" for node in nodes if isinstance(node, ast.keyword)} | {"self"}
    for statement in statements:
        for function in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
            if isinstance(function, Function):
                _rename(function, kept)


def _rename(function: Function, kept: set[str]) -> None:
    inner = [node for statement in function.body for node in ast.walk(statement)]
    if any(isinstance(node, ast.ClassDef | Function) for node in inner):
        return  # Another library may call these by keyword.
    # `except ... as` and `import` bind names that are not Name nodes.
    bound = {node.name for node in inner if isinstance(node, ast.ExceptHandler | ast.alias)}
    kept = kept | {name for name in bound if name}
    required = function.args.args[: len(function.args.args) - len(function.args.defaults)]
    names = {one.arg: f"_{at}" for at, one in enumerate(required) if one.arg not in kept}
    for node in [*required, *inner]:
        if isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
