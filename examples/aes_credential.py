"""Issue the first DESFire or NTAG 424 DNA that comes, then tell the site's cards from all others.

It needs a site's secrets in site.txt; a real door gets only its own. See docs/secure-cards.md.
"""

from binascii import hexlify

from cardwire import CardwireError, Site
from cardwire_board import open_reader

with open("site.txt") as file:
    site = Site(file.read())

is_issued = False
print("Hold a factory card to the reader")
for event in open_reader().events():
    if event.kind != "arrived":
        continue
    try:
        if is_issued:
            print("Genuine:", hexlify(site.verify(event.card)).decode())
        else:
            site.issue(event.card)  # if this is cut short, the next tap finishes it
            is_issued = True
            print("Issued. Now try any card")
    except CardwireError as error:
        print("Refused:", error)
