"""What the tests of DESFire and NTAG 424 DNA share, in any interpreter."""

from cardwire import Site
from cardwire_sim import DesfireCard, Ntag424Card
from rig import only

try:
    Ntag424Card()
    HAS_AES = True
except ImportError:  # MicroPython's WebAssembly port
    HAS_AES = False

APDU_READERS = ("zlg600a-dcp", "zsn603", "jmy602a", "zlg600", "pn532")
KINDS = ("ev1", "ev3", "ntag424")
ZEROS = bytes(16)
UID = b"\x04\x11\x22\x33\x44\x55\x66"
# The last word of a line is the start of pycryptodome's CMAC of the first under the second.
SECRETS = """cardwire-site 1
desk 000102030405060708090a0b0c0d0e0f c1a1
door 101112131415161718191a1b1c1d1e1f d989
wallet 202122232425262728292a2b2c2d2e2f 3f73
"""
# The same site, once its door and wallet secrets have been replaced.
CHANGEOVER = """cardwire-site 2
desk 1 current 000102030405060708090a0b0c0d0e0f 8aad
door 2 current 303132333435363738393a3b3c3d3e3f 146d
door 1 old 101112131415161718191a1b1c1d1e1f fb72
wallet 2 current 404142434445464748494a4b4c4d4e4f cb6a
wallet 1 old 202122232425262728292a2b2c2d2e2f 2798
"""


def plastic_of(kind, uid=UID, **keywords):
    """Make a factory card that is lost on a module if anything needs chaining."""
    if kind == "ntag424":
        return Ntag424Card(uid, iso_chaining=False, **keywords)
    return DesfireCard(uid, int(kind[2]), iso_chaining=False, **keywords)


def site_of(*roles):
    return Site(Site(SECRETS).export(*roles))


def present(rig, plastic):
    """Take any card off the reader, put this one on, and return the driver's Card."""
    rig.field.clear()
    return rig.tap(plastic)[1]


def issued(rig, kind, uid=UID):
    plastic = plastic_of(kind, uid)
    card = present(rig, plastic)
    assert rig.do(site_of().issue(card)) is True
    return plastic, card


def is_wallet_write(command):
    """Say whether a module's command carries 24 bytes and a MAC to byte 2 of file 3."""
    return b"\x27\3\2\0\0\x18\0\0" in bytes(command.data)


def with_aes(*words):
    """Like `only`, for the readers with APDUs. The scenario does nothing where there is no AES."""

    def narrow(scenario):
        return only("|".join(APDU_READERS), *words)(scenario if HAS_AES else lambda rig: None)

    return narrow
