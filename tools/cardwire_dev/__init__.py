"""Tools for working on cardwire itself. They run from a checkout and are not in the wheel."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIB = ROOT / "lib"
TOOLS = ROOT / "tools"
BOARDS = ROOT / "boards"
EXAMPLES = ROOT / "examples"
# The application modules of 0.2.0, such as `unattended`, which users' own programs may import.
RELEASED_MODULES = ROOT / "host_tests/examples/released/examples-0.2.0"
BUILD = ROOT / "build"
