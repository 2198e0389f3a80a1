"""A driver for five serial 13.56 MHz card-reader modules.

Each name loads its module on first use, so a program pays only for the parts that it touches.
"""

from ._runtime import clock as clock
from ._runtime import const

# Both tables are written as long texts because MicroPython's dir() tries every short string that
# it has seen as a name, and would so load all that they list.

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
errors CardwireError LinkError NoReply BadFrame CardError AuthError CardGone
errors OutcomeUnknown Unsupported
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

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from . import access as access
    from . import journal as journal
    from . import ndef as ndef
    from . import tlv as tlv
    from . import uids as uids
    from . import values as values
    from ._dialect import Card as Card
    from ._events import Event as Event
    from ._info import Info as Info
    from .asyncreader import AsyncReader as AsyncReader
    from .classic import Classic as Classic
    from .classic import Key as Key
    from .errors import AuthError as AuthError
    from .errors import BadFrame as BadFrame
    from .errors import CardError as CardError
    from .errors import CardGone as CardGone
    from .errors import CardwireError as CardwireError
    from .errors import LinkError as LinkError
    from .errors import NoReply as NoReply
    from .errors import OutcomeUnknown as OutcomeUnknown
    from .errors import Unsupported as Unsupported
    from .iso7816 import Iso7816 as Iso7816
    from .jmy602a import JMY602A as JMY602A
    from .journal import Journal as Journal
    from .mifare522 import Mifare522 as Mifare522
    from .psam import Psam as Psam
    from .purse import Purse as Purse
    from .ultralight import Ultralight as Ultralight
    from .wallet import Wallet as Wallet
    from .wallet import WalletError as WalletError
    from .zlg500b import ZLG500B as ZLG500B
    from .zlg600dcp import ZLG600DCP as ZLG600DCP
    from .zsn603 import ZSN603 as ZSN603

    READERS: dict[str, str]
else:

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
                return module if name == names[0] else getattr(module, name)
        raise AttributeError("cardwire has no " + name)

    # Only CPython has a __spec__, and only it asks a module for its __dir__.
    if "__spec__" in globals():

        def __dir__() -> "list[str]":
            names = set(["READERS", "clock"] + _READERS.split()[1::2] + _PLACES.split())
            return [name for name in names if name[0] != "_"]


del const
