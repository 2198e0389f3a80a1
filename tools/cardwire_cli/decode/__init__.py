"""Explains the frames of the five readers, for `cardwire decode` and for traces."""
