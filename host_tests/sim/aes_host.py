"""Talks to the AES cards through a simulated module. All cryptography here is sphragis's."""

import struct

import pytest
from Crypto.Cipher import AES
from Crypto.Util.Padding import unpad
from sim_host import Host, h
from sphragis.apdu import ApduError
from sphragis.ev2 import authenticate_ev2_first, native_apdu

from cardwire_sim import DesfireCard
from cardwire_sim.cards.stored import BackupFile, StandardFile, ValueFile

ZEROS = bytes(16)
KEYS = [bytes([0xA0 + number]) * 16 for number in range(5)]
AID = "0A0B0C"
SELECT_NDEF = "00A4040C07D276000085010100"
STANDARD, BACKUP, VALUE = 1, 2, 3
CREDIT, DEBIT, LIMITED_CREDIT, COMMIT, ABORT = 0x0C, 0xDC, 0x1C, 0xC7, 0xA7


class Gone(Exception):
    """The module got no answer from the card."""


def span(file, offset, length):
    return bytes([file]) + offset.to_bytes(3, "little") + length.to_bytes(3, "little")


def refusal(action, *args, **options):
    """The status with which the card refuses `action`."""
    with pytest.raises(ApduError) as caught:
        action(*args, **options)
    assert caught.value.sw >> 8 == 0x91
    return caught.value.sw & 0xFF


def furnished(generation=3, settings=0x0F, **options):
    """A DESFire whose files are read with key 1, written with 2, and both with 3."""
    card = DesfireCard(generation=generation, **options)
    files = card.add_application(0x0C0B0A, KEYS, settings).files
    files[STANDARD] = StandardFile(3, 0x1230, bytes(range(200)))
    files[BACKUP] = BackupFile(3, 0x1230, b"old receipt")
    files[VALUE] = ValueFile(3, 0x1230, value=100, lower=0, upper=1000, options=1)
    return card


class Tap:
    """A card on a JMY602A, with the application selected."""

    def __init__(self, card):
        self.card = card
        self.sim = Host("jmy602a")
        self.again()

    def again(self):
        self.sim.field.clear()
        self.sim.field.add(self.card)
        self.identity = self.sim.do((0x20, "00"))
        self.ats = self.sim.do((0x30, ""))
        self.select()
        return self

    def select(self):
        if isinstance(self.card, DesfireCard):
            return self.native(0x5A, AID)
        return self.transceive(h(SELECT_NDEF))

    def transceive(self, apdu):
        reply = self.sim.ask(0x31, apdu.hex())
        if not isinstance(reply, bytes):
            raise Gone
        return reply

    def native(self, code, data=b""):
        """Send a command as it is, and return the response in hex."""
        data = h(data) if isinstance(data, str) else data
        return self.transceive(native_apdu(code, data)).hex().upper()

    def login(self, number, key=None):
        self.session = authenticate_ev2_first(self, number, key or KEYS[number])
        return self.session

    def fetch(self, code, header):
        """Run a command whose reply is enciphered. sphragis leaves it so."""
        session = self.session
        secret = session.send_mac(code, header)
        iv = session._iv(h("5AA5"), session.cmd_ctr)
        return unpad(AES.new(session.k_enc, AES.MODE_CBC, iv).decrypt(secret), 16, "iso7816")

    def read(self, file, length, offset=0):
        return self.fetch(0xAD, span(file, offset, length))

    def write(self, file, data, offset=0):
        self.session.send_full(0x8D, span(file, offset, len(data)), data)

    def value(self):
        return struct.unpack("<i", self.fetch(0x6C, bytes([VALUE])))[0]

    def change(self, code, amount):
        self.session.send_full(code, bytes([VALUE]), struct.pack("<i", amount))

    def do(self, code, header=""):
        return self.session.send_mac(code, h(header))
