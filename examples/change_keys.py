"""Give a Classic sector two keys of its own: A may read it, and only B may write it.

Note the keys first, and keep the card still. A sector whose keys are lost cannot be opened again.
"""

from cardwire import Classic, Key
from cardwire_board import open_reader

SECTOR = 3
KEY_A = b"\x11\x22\x33\x44\x55\x66"  # choose your own
KEY_B = b"\xaa\xbb\xcc\xdd\xee\x01"
# Access conditions, from NXP's tables.
A_READS_B_WRITES = 0b100
B_CHANGES_KEYS = 0b011

print("Hold a Classic card with factory keys to the reader")
card = open_reader().wait()
Classic(card).write_trailer(SECTOR, KEY_A, KEY_B, (A_READS_B_WRITES,) * 3 + (B_CHANGES_KEYS,))

block = 4 * SECTOR
Classic(card, Key(KEY_B, "B")).write(block, b"written with B..")
print("Key A reads", Classic(card, Key(KEY_A)).read(block))
