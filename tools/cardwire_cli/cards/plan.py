"""A restore, worked out and checked in full before its first write."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..errors import Failure


@dataclass
class Plan:
    """The writes to make, in order, by block or page; and the ones left out."""

    unit: str
    writes: dict[int, Callable[[], None]] = field(default_factory=dict)  # Each verifies itself.
    same: list[int] = field(default_factory=list)  # The card holds these already.
    unknown: list[int] = field(default_factory=list)  # The dump does not know these.
    notes: list[str] = field(default_factory=list)


def verify(is_right: bool, unit: str, number: int) -> None:
    """Fail unless what was written has been read back."""
    if not is_right:
        raise Failure(f"{unit} {number} reads back differently from what was written")
