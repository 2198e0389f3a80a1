"""Say which NTAG or Ultralight a tag is, then write two pages and read them back.

This overwrites pages 4 and 5, and with them any NDEF message.
"""

from cardwire import Ultralight
from cardwire_board import open_reader

PAGE = 4

print("Hold an NTAG or Ultralight to the reader")
tag = Ultralight(open_reader().wait())
model = tag.model()
print(model.name, "with", model.pages, "pages")
tag.write(PAGE, b"cardwire")
print("Two pages read", tag.read(PAGE, 2))
