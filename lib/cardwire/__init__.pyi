"""What editors and type checkers see of the package, which loads these names on first use."""

from . import access as access
from . import journal as journal
from . import ndef as ndef
from . import tlv as tlv
from . import uids as uids
from . import values as values
from ._core import clock as clock
from ._core.dialect import Card as Card
from ._core.events import Event as Event
from ._core.info import Info as Info
from .asyncreader import AsyncReader as AsyncReader
from .classic import Classic as Classic
from .classic import Key as Key
from .credentials import Site as Site
from .desfire import Desfire as Desfire
from .desfire import Ntag424 as Ntag424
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
from .pn532 import PN532 as PN532
from .psam import Psam as Psam
from .purse import Purse as Purse
from .ultralight import Ultralight as Ultralight
from .wallet import Wallet as Wallet
from .wallet import WalletError as WalletError
from .zlg500b import ZLG500B as ZLG500B
from .zlg600 import ZLG600 as ZLG600
from .zlg600dcp import ZLG600DCP as ZLG600DCP
from .zsn603 import ZSN603 as ZSN603

READERS: dict[str, str]
