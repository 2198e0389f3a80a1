"""Where the public names live that are not named after their module."""

from . import _load, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

_MODULES = {
    "Card": "_reader",
    "Event": "_events",
    "Info": "_controls",
    "WalletError": "wallet",
}
_READERS = ("ZLG600DCP", "Mifare522", "ZLG500B", "ZSN603", "JMY602A")


def find(name: str) -> "Any":
    """Load and return a public class."""
    if name in _READERS:
        raise ImportError("cardwire is installed without %s: install that reader too" % name)
    module = _load(_MODULES.get(name, "errors"))
    if name[0] == "_" or not hasattr(module, name):
        raise AttributeError("cardwire has no %s" % name)
    return getattr(module, name)
