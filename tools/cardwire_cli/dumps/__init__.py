"""Card dumps: one model, in which an unknown byte stays unknown, and five file formats."""

from .files import check_target, load, parse, save
from .model import Dump

__all__ = ["Dump", "check_target", "load", "parse", "save"]
