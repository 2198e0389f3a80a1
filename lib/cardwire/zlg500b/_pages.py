"""The commands for Ultralight pages. The write is not in every firmware."""

READ = 0x46
WRITE = 0x76
transmit = None
