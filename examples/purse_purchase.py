"""Take one payment from a PBOC purse, with the PSAM in the reader's first slot.

Set the board's clock first. The purchase is on flash before the card is debited, so that after a
pulled card or a power cut the next tap finishes it and never pays twice. See docs/purse.md.
"""

import time

from cardwire import Psam, Purse
from cardwire.errors import OutcomeUnknown
from cardwire.journal import Journal
from cardwire_board import open_reader

PRICE = 150  # fen

reader = open_reader()
psam = Psam(reader)
print("Hold a purse card to the reader")
for event in reader.events():
    if event.kind != "arrived":
        continue
    try:
        purse = Purse(event.card)
        pending = Journal("purchase-" + purse.number())
        receipt = pending.data and purse.finish(psam, pending.data)
        receipt = receipt or purse.purchase(psam, PRICE, time.localtime(), remember=pending.save)
    except OutcomeUnknown:
        print("Please tap again")
        continue
    print("Paid", receipt.amount, "leaving", receipt.balance)
    pending.save(b"")
    break
