"""Write a link that a phone opens, on an NTAG, an Ultralight or a Classic card.

This replaces whatever message the tag holds.
"""

from cardwire import ndef
from cardwire_board import open_reader

print("Hold a tag to the reader")
card = open_reader().wait()
ndef.format(card)
ndef.write(card, [ndef.uri("https://example.com/")])
for record in ndef.read(card):
    print("The tag links to", record.uri)
