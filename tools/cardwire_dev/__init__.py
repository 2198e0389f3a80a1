"""Tools for working on cardwire itself. They run from a checkout and are not in the wheel."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIB = ROOT / "lib"
TOOLS = ROOT / "tools"
BOARDS = ROOT / "boards"
EXAMPLES = ROOT / "examples"
BUILD = ROOT / "build"
