"""Keep ten rides in a Classic value block, and spend one.

This overwrites block 5. A card pulled away mid-write can lose the value: for money, use Wallet.
"""

from cardwire import Classic
from cardwire.errors import OutcomeUnknown
from cardwire_board import open_reader

BLOCK = 5

print("Hold a Classic card to the reader")
tag = Classic(open_reader().wait())
tag.set_value(BLOCK, 10)
try:
    tag.decrement(BLOCK, 1)
except OutcomeUnknown:
    print("No reply. A second try could spend two rides, so ask the card")
print("Rides left:", tag.get_value(BLOCK))
