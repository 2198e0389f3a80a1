"""Every name, import path and argument of release 0.1.0 still works.

signatures-0.1.0.txt was printed from that release.
"""

import importlib
import inspect
from functools import reduce
from pathlib import Path

import pytest

import cardwire
from cardwire import errors

SIGNATURES = (Path(__file__).parent / "signatures-0.1.0.txt").read_text().splitlines()
PLACES = {
    "asyncreader": "AsyncReader",
    "classic": "Classic Key",
    "errors": "CardwireError LinkError NoReply BadFrame CardError AuthError CardGone "
    "OutcomeUnknown Unsupported",
    "iso7816": "Iso7816",
    "jmy602a": "JMY602A",
    "journal": "Journal",
    "mifare522": "Mifare522",
    "psam": "Psam",
    "purse": "Purse",
    "ultralight": "Ultralight",
    "wallet": "Wallet WalletError",
    "zlg500b": "ZLG500B",
    "zlg600dcp": "ZLG600DCP",
    "zsn603": "ZSN603",
    **dict.fromkeys(("access", "ndef", "tlv", "uids", "values"), ""),
}


@pytest.mark.parametrize("module", PLACES)
def test_import_paths(module):
    place = importlib.import_module(f"cardwire.{module}")
    if module != "errors":  # which is always loaded; the others must resolve without an import
        assert cardwire.__getattr__(module) is place
    for name in PLACES[module].split():
        assert getattr(cardwire, name) is getattr(place, name)


def test_arguments():
    for line in SIGNATURES:
        module, _, rest = line.partition(":")
        path, _, arguments = rest.partition("(")
        found = reduce(getattr, path.split("."), importlib.import_module(module))
        now = [one for one in inspect.signature(found).parameters.values() if one.name != "self"]
        then = list(inspect.signature(eval(f"lambda {arguments[:-1]}: 0")).parameters.values())
        by_name = {one.name: one for one in now}
        for index, old in enumerate(then):
            new = by_name.pop(old.name)
            assert new.default == old.default, line
            if old.kind == old.POSITIONAL_OR_KEYWORD:
                assert (now[index], new.kind) == (new, old.kind), line
        assert all(added.default is not added.empty for added in by_name.values()), line


def test_the_errors_family():
    for parent, children in (
        (errors.CardwireError, "LinkError CardError OutcomeUnknown Unsupported"),
        (errors.LinkError, "NoReply BadFrame"),
        (errors.CardError, "AuthError CardGone WalletError"),
    ):
        assert {getattr(cardwire, name).__base__ for name in children.split()} == {parent}
