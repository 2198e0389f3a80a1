"""A driver for serial 13.56 MHz card-reader modules.

Each name loads its module on first use, so a program pays only for the parts that it touches.
"""

from ._core import clock as clock

# An `except` clause must be able to name these when the heap is exhausted.
from .errors import *  # noqa: F403

# The two tables below are texts, and not dicts, because of MicroPython's dir(). It asks a module
# for every name and short string that the interpreter has seen, which would load all of these.
# __init__.pyi shows the same names to editors.

# Each reader: its name as users type it, and its class. The class lives in the folder whose name
# is the class's in lower case. `cardwire.READERS` gives this table as a dict.
_READERS = """zlg600a-dcp ZLG600DCP
mifare522 Mifare522
zlg500b ZLG500B
zsn603 ZSN603
jmy602a JMY602A
zlg600 ZLG600
pn532 PN532"""

# Each other module, and the public names that it defines.
_MODULES = """_core.dialect Card
_core.events Event
_core.info Info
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
wallet Wallet WalletError
"""

_not_installed: "type[Exception]" = ImportError


def __getattr__(name: str) -> object:
    global _not_installed
    if name == "__dir__":
        # MicroPython's dir() begins with this name, and survives no error but an AttributeError.
        _not_installed = AttributeError
    if name == "READERS":
        return dict(map(str.split, _READERS.split("\n")))
    for row in (_MODULES + _READERS).split("\n"):
        names = row.split()
        if row in _READERS:
            names[0] = names[1].lower()
        if name in names and name[0] != "_":
            path = "cardwire." + names[0]
            try:
                module = __import__(path, None, None, "*")
            except ImportError as error:
                if not str(error).endswith(repr(path)):
                    raise  # it is installed, and something that it needs is not
                kind = AttributeError if name == names[0] else _not_installed
                raise kind("cardwire is installed without " + name)
            globals()[name] = module if name == names[0] else getattr(module, name)
            return globals()[name]
    raise AttributeError("cardwire has no " + name)


# Only CPython has a __spec__, and only it asks a module for its __dir__.
if "__spec__" in globals():

    def __dir__() -> "list[str]":
        names = set(["READERS"] + list(globals()) + _READERS.split()[1::2] + _MODULES.split())
        return [name for name in names if name[0] != "_"]

else:
    __all__ = ("clock",)  # the rest would have to be loaded, and may not be installed
    # MicroPython calls this for `driver = cardwire` in a class's body. Any harmless function does.
    __set_name__ = hasattr
