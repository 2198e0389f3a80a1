"""Print the UID of each card that comes, in the forms that other systems use."""

from cardwire import uids
from cardwire_board import open_reader

for event in open_reader().events():
    if event.kind == "arrived":
        card = event.card
        print(uids.to_text(card.uid), uids.to_decimal(card.uid, "little"), card.kind)
        if card.random_uid:
            print("This UID is random, and will differ next time")
    elif event.kind == "lost":
        print(event.error)
