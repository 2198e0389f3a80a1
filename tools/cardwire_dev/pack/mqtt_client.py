"""Compiles mqtt_as for a terminal. Packed, it loses the parts that a terminal never switches on."""

import ast
import tempfile
from pathlib import Path

from cardwire_dev.imports import parse
from cardwire_dev.interpreters import compile_file

from .source import Function, lines_of

# MQTT 5, the event interface, debugging and other boards. The compiler drops `if False:` blocks.
_ALWAYS_FALSE = {
    *("mqttv5", "self.mqttv5", "self._events", "self.DEBUG", "config['gateway']"),
    *("ESP8266", "PYBOARD"),
}
_UNUSED = {"MsgQueue", "MQTTException", "wan_ok", "broker_up", "_memory", "dprint", "disconnect"}


class _Pruner(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST | None:
        if isinstance(node, Function | ast.ClassDef) and node.name in _UNUSED:
            return None
        if isinstance(node, ast.Expr) and ast.unparse(node).startswith("self.dprint("):
            return None
        is_read = isinstance(getattr(node, "ctx", None), ast.Load)
        if is_read and ast.unparse(node) in _ALWAYS_FALSE:
            return ast.Constant(False)
        self.generic_visit(node)
        # The compiler would keep the names and the texts in a block that it drops.
        if isinstance(node, ast.If) and ast.unparse(node.test) == "False":
            node.body = []
        return node


def compile_mqtt_client(source: Path, target: Path, is_packed: bool) -> None:
    """Compile mqtt_as's `__init__.py`."""
    if not is_packed:
        compile_file(source, target, "mqtt_as")
        return
    tree = parse(source)
    _Pruner().visit(tree)
    with tempfile.TemporaryDirectory() as scratch:
        pruned = Path(scratch, "mqtt_as.py")
        pruned.write_text("".join(line + "\n" for _, line in lines_of(tree.body)), "utf-8")
        compile_file(pruned, target, "mqtt_as", optimize=3)
