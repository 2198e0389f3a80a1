"""A driver for five serial 13.56 MHz card-reader modules.

Each name loads its module on first use, so a program pays only for the parts that it touches.
"""

from ._runtime import clock as clock

# An `except` clause must be able to name these when the heap is exhausted.
from .errors import *  # noqa: F403

# __init__.pyi shows the same names to editors. Here they stand only inside long texts, because
# MicroPython's dir() tries every name and short string that it has seen, and would load them all.

# A reader is entered here alone: its name as users type it, and its class, whose folder is that in
# lower case. `cardwire.READERS` gives this as a dict.
_READERS = """zlg600a-dcp ZLG600DCP
mifare522 Mifare522
zlg500b ZLG500B
zsn603 ZSN603
jmy602a JMY602A"""

# Each module, and the public names in it.
_PLACES = """_info Info
_dialect Card
_events Event
access
asyncreader AsyncReader
classic Classic Key
credentials Site
desfire Desfire Ntag424
iso7816 Iso7816
journal Journal
ndef
psam Psam
purse Purse
tlv
uids
ultralight Ultralight
values
wallet Wallet WalletError"""


def __getattr__(name: str) -> object:
    readers = [row.split() for row in _READERS.split("\n")]
    if name == "READERS":
        return dict(readers)
    for row in _PLACES.split("\n") + [kind.lower() + " " + kind for _, kind in readers]:
        names = row.split()
        if name in names and name[0] != "_":
            path = "cardwire." + names[0]
            try:
                module = __import__(path, None, None, "*")
            except ImportError as error:
                if not str(error).endswith(repr(path)):
                    raise
                # dir() survives only an AttributeError, and may well try a folder's name.
                kind = AttributeError if name == names[0] else ImportError
                raise kind("cardwire is installed without " + name)
            globals()[name] = module if name == names[0] else getattr(module, name)
            return globals()[name]
    raise AttributeError("cardwire has no " + name)


# Only CPython has a __spec__, and only it asks a module for its __dir__.
if "__spec__" in globals():

    def __dir__() -> "list[str]":
        names = set(["READERS"] + list(globals()) + _READERS.split()[1::2] + _PLACES.split())
        return [name for name in names if name[0] != "_"]

else:
    __all__ = ("clock",)  # the rest would have to be loaded, and may not be installed
