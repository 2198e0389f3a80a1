"""Clears the way for an install: on the board itself, or from the PC on a CIRCUITPY drive."""

import os

_IS_FOLDER = 0x4000


def _mode(path: str) -> int:
    try:
        return int(os.stat(path)[0])
    except OSError:
        return 0


def remove(path: str) -> None:
    """Remove a file or a whole folder, if it is there."""
    mode = _mode(path)
    if mode & _IS_FOLDER:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    elif mode:
        os.remove(path)


def set_aside(path: str, replacement: bytes) -> None:
    """Keep a file that `replacement` would change, under the first free name of PATH.1, PATH.2."""
    if not _mode(path):
        return
    with open(path, "rb") as file:
        if file.read(len(replacement) + 1) == replacement:
            return
    number = 1
    while _mode(f"{path}.{number}"):
        number += 1
    os.rename(path, f"{path}.{number}")
    print(f"Kept the old {path} as {path}.{number}")
