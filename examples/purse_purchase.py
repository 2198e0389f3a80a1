"""Take one payment from a PBOC purse, with the PSAM in the reader's first slot.

Set the board's clock first. The purchase is on flash before the card is debited, so that after a
pulled card or a power cut the next tap finishes it and never pays twice. See docs/purse.md.
"""

import time
from binascii import hexlify

from cardwire import Psam, Purse
from cardwire.errors import AuthError, OutcomeUnknown
from cardwire.journal import Journal
from cardwire.purse import Receipt
from cardwire_board import open_reader

PRICE = 150  # fen

reader = open_reader()
psam = Psam(reader)


def finish(purse: Purse, pending: Journal) -> "Receipt | None":
    """Return the receipt of this card's cut purchase, if that has paid for this sale."""
    try:
        receipt: Receipt | None = purse.finish(psam, pending.data)
        if not receipt or receipt.amount == PRICE:
            return receipt
    except (OutcomeUnknown, AuthError):
        pass  # the card can no longer tell, which must not bar it for ever
    with open("for-the-office.txt", "a") as file:
        file.write(hexlify(pending.data).decode() + "\n")
    pending.save(b"")
    return None


print("Hold a purse card to the reader")
for event in reader.events():
    if event.kind != "arrived":
        continue
    try:
        purse = Purse(event.card)
        pending = Journal("purchase-" + purse.number())
        receipt = finish(purse, pending) if pending.data else None
        receipt = receipt or purse.purchase(psam, PRICE, time.localtime(), remember=pending.save)
    except OutcomeUnknown:
        print("Please tap again")
        continue
    print("Paid", receipt.amount, "leaving", receipt.balance)
    pending.save(b"")
    break
