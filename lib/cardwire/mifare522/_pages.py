"""The commands for Ultralight pages. The write is a sibling's: this module's manual has none."""

READ = 0x0247
WRITE = 0x0249
transmit = None
