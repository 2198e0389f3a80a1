"""The error that the command line reports as it stands."""


class InputError(Exception):
    """Something the user gave cannot be used. The message says why, and never quotes a key."""
