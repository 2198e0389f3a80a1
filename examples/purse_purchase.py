"""Take one payment from a PBOC purse, with the PSAM in the reader's first slot.

Set the board's clock first. The purchase is on flash before the card is debited, so that after a
pulled card or a power cut the next tap finishes it and never pays twice. See docs/purse.md.
"""

import os
import time
from binascii import hexlify

from cardwire import AuthError, CardError, OutcomeUnknown, Psam, Purse
from cardwire.journal import Journal
from cardwire.purse import Receipt
from cardwire_board import open_reader

PRICE = 150  # fen

reader = open_reader()
psam = Psam(reader)


def finish(purse: Purse, pending: bytes) -> "Receipt | None":
    """Return the receipt of this card's cut purchase, if that has paid for this sale."""
    try:
        receipt: Receipt | None = purse.finish(psam, pending)
        if not receipt or receipt.amount == PRICE:
            return receipt
    except (OutcomeUnknown, AuthError):
        pass  # the card can no longer tell, which must not bar it for ever
    with open("for-the-office.txt", "a") as file:
        file.write(hexlify(pending).decode() + "\n")
    return None


def sell(purse: Purse) -> None:
    """Take the price, unless a cut purchase has."""
    path = "purchase-" + purse.number()
    journal = Journal(path)

    def remember(pending: bytes) -> None:
        for _ in range(2):  # in both of its files, so that one bad bit loses nothing
            journal.save(pending)

    receipt = finish(purse, journal.data) if journal.data else None
    receipt = receipt or purse.purchase(psam, PRICE, time.localtime(), remember=remember)
    print("Paid", receipt.amount, "leaving", receipt.balance)
    for name in os.listdir():
        if name.startswith(path):
            os.remove(name)


print("Hold a purse card to the reader")
for event in reader.events():
    if event.kind == "arrived":
        try:
            sell(Purse(event.card))
            break
        except OutcomeUnknown:
            print("Please tap again")
        except CardError as error:
            print("Not paid:", error)
