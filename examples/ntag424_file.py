"""Write an NTAG 424 DNA's enciphered file and read it back, under the factory's key."""

from cardwire import Ntag424
from cardwire_board import open_reader

FILE = 3
KEY_NUMBER = 3  # which may read and write that file
FACTORY_KEY = bytes(16)

print("Hold an NTAG 424 DNA to the reader")
tag = Ntag424(open_reader().wait())
tag.authenticate(KEY_NUMBER, FACTORY_KEY)
tag.write(FILE, b"cardwire", offset=2, mode="full")
print("The", tag.version().name, "reads", tag.read(FILE, 8, offset=2, mode="full"))
