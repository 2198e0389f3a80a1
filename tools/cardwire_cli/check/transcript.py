"""The file that `cardwire check` saves: each step's frames, with keys masked, and its result."""

import json
import re
from dataclasses import asdict, dataclass, field
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..link.modules import MODULES
from ..textfile import decode_text, read_limited
from .steps import STEPS

_FORMAT = "cardwire check 1"
_FRAME = re.compile(r"\d{1,9} [<>]( [0-9A-F]{2}| \*\*)+")


@dataclass
class StepRecord:
    """One step. A frame is its milliseconds from the step's start, > or <, and its bytes."""

    name: str
    result: str
    detail: str
    error: str | None
    frames: list[str]


@dataclass
class Transcript:
    """One run of the check."""

    simulated: bool
    source: str
    version: str
    reader: str
    baud: int
    handshake: bool
    address: int | None
    key_kind: str
    write: int | None
    long_frames: bool = False  # Earlier releases did not save this.
    steps: list[StepRecord] = field(default_factory=list)

    def as_json(self) -> dict[str, object]:
        """Give what the file holds."""
        return {"format": _FORMAT, **asdict(self)}


def driver_version() -> str:
    """Give the version of cardwire that is running."""
    try:
        return version("cardwire")
    except PackageNotFoundError:
        return "unknown"


def load_transcript(path: Path) -> Transcript:
    """Read a transcript, which may have been through a bug tracker and an editor."""
    try:
        with path.open("rb") as file:
            return _parse(json.loads(decode_text(read_limited(file))))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno} is not JSON: {error.msg}") from None
    except (TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"{path}: it is not a transcript of `cardwire check`") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(members: Any) -> Transcript:
    if members.pop("format") != _FORMAT:
        raise InputError(f"its format is not '{_FORMAT}'")
    transcript = Transcript(**{**members, "steps": [StepRecord(**s) for s in members["steps"]]})
    _check(transcript.reader in MODULES, "reader")
    _check(isinstance(transcript.simulated, bool), "simulated")
    _check(isinstance(transcript.baud, int) and transcript.baud > 0, "baud")
    _check(transcript.key_kind in ("A", "B"), "key_kind")
    _check(isinstance(transcript.write, int | None), "write")
    may_be_long = transcript.reader == "zlg600"
    _check(
        transcript.long_frames is False or (may_be_long and transcript.long_frames is True),
        "long_frames",
    )
    _check(transcript.steps, "steps")
    for step in transcript.steps:
        _check(step.name in STEPS, "name")
        step.frames = [" ".join(frame.upper().split()) for frame in step.frames]
        _check(all(map(_FRAME.fullmatch, step.frames)), "frames")
    return transcript


def _check(is_sound: object, member: str) -> None:
    if not is_sound:
        raise InputError(f"'{member}' holds a value that is not valid in a transcript")
