"""The commands for Ultralight pages."""

from .._command import ONCE

READ = 0x41
WRITE = 0x42 | ONCE  # it names no card, so the card is checked again before a repeat
transmit = None
