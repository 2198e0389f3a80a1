"""The requests that change a Classic card."""

from .._zlg_writes import MOST_BLOCKS, add, write  # noqa: F401
