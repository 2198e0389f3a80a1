"""Talk to a CPU card: ask it for eight random bytes, with GET CHALLENGE."""

from binascii import hexlify

from cardwire import Iso7816
from cardwire.errors import CardError
from cardwire_board import open_reader

GET_CHALLENGE = 0x84

print("Hold a CPU card to the reader")
session = Iso7816(open_reader().wait())
try:
    print("Challenge:", hexlify(session.send(0x00, GET_CHALLENGE, 0, 0, le=8)).decode())
except CardError as error:  # any status word but 9000
    print("The card refused:", error)
