"""Wait for a card, say what it is, then write block 4 and read it back.

This overwrites block 4 of a MIFARE Classic card that still has its factory key.
"""

from binascii import hexlify

from cardwire import Classic
from cardwire_board import open_reader

BLOCK = 4

reader = open_reader()
print("Hold a card to the reader")
card = reader.wait()
print("UID:", hexlify(card.uid).decode(), "kind:", card.kind)

tag = Classic(card)
tag.write(BLOCK, b"Hello, cardwire!")
print("Block", BLOCK, "reads", tag.read(BLOCK))
