"""The errors that the command line reports as they stand. No message quotes a key."""


class Failure(Exception):
    """The command could not do its work. The message says why."""


class InputError(Failure):
    """Something the user gave cannot be used."""


class Interrupted(Failure):
    """Ctrl-C, where there is more to say about what it left behind."""
