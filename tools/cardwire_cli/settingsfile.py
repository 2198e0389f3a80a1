"""Reads a terminal's settings on the PC, with the code that the board uses."""

from pathlib import Path

from cardwire_terminal.settings import SETTINGS_FILE, Settings

from .errors import InputError
from .textfile import read_limited

KINDS = ("door", "pile", "desk")


def load_settings(path: Path, kind: str) -> Settings:
    """Return the settings of a door, a pile or a desk, or raise InputError at the first mistake."""
    try:
        with path.open("rb") as file:
            content = read_limited(file)
        if not content:
            raise ValueError(
                f"{SETTINGS_FILE} is empty; to use the defaults, leave a comment in it"
            )
        return Settings(kind, iter([content]))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(str(error).replace(SETTINGS_FILE, str(path))) from None
