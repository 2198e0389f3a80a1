"""Explains the frames of every reader, for `cardwire decode` and for traces."""
