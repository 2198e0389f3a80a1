"""Has the unix port describe itself as the board in ../board.json, with that much free flash."""

import json
import os as real_os  # The installer's own `import os` shares these globals.
import sys

from overlay import Overlay

with open("../board.json") as file:
    board = json.load(file)


def statvfs(path):
    free = board.get("free_blocks", 300)
    return (4096, 4096, 352, free, free)


def rename(old, new):
    """Fail just before the file that the board names comes into place."""
    if new == board.get("cut_at"):
        raise OSError(5)
    real_os.rename(old, new)


def reset():
    with open("../resets.txt", "a") as file:
        file.write("x")


version = tuple(board.get("version", (1, 28, 0, "")))
python = Overlay(sys.implementation, version=version, name=board.get("runtime", "micropython"))
uname = Overlay(None, machine=board["machine"])
sys.modules["os"] = Overlay(real_os, uname=lambda: uname, statvfs=statvfs, rename=rename)
sys.modules["machine"] = Overlay(None, reset=reset)
sys.modules["network"] = Overlay(None, WLAN=1) if board.get("wifi") else None
sys.modules["esp32"] = Overlay(None, idf_heap_info=lambda kind: board.get("psram", []))
for name in board.get("lacks", ()):
    sys.modules[name] = None
sys.modules["sys"] = Overlay(sys, implementation=python, platform="board")
