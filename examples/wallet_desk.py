"""Issue and top up the cards for pile.py. Set SECRET in site_keys.py first.

A tap shows the balance. A tap with the button held adds AMOUNT; a new card first gets keys of its
own and a wallet. If a card is pulled away too soon, tap it again: the money is added just once.
"""

import asyncio

import site_keys
from cardwire import AsyncReader, Card, Wallet, WalletError
from cardwire.errors import CardwireError
from cardwire_board import open_button, open_reader

TERMINAL = 1000  # no pile or other desk may have this number
SECTOR = 1
AMOUNT = 5000


async def serve(card: Card, is_paying: bool) -> int:
    """Do what the tap asks for, and return the balance."""
    wallet = Wallet(TERMINAL, "desk", key=site_keys.key_for(card, SECTOR), sector=SECTOR)
    for cut in wallet.transactions():
        if cut.uid == card.uid and cut.outcome == "pending":
            # The same number again finishes the change, or finds that it is done.
            finish = wallet.issue if cut.kind == "issue" else wallet.top_up
            return int(await finish(card, cut.amount, cut.number))
    if not is_paying:
        return int(await wallet.balance(card))
    await site_keys.protect(card, SECTOR)
    try:
        return int(await wallet.top_up(card, AMOUNT, wallet.new_transaction()))
    except WalletError as error:
        if error.reason != "not issued":
            raise
    return int(await wallet.issue(card, AMOUNT, wallet.new_transaction()))


async def main() -> None:
    """Serve cards for ever."""
    site_keys.check_secret()
    button = open_button()
    async for event in AsyncReader(open_reader()).events():
        if event.kind == "arrived":
            try:
                print("Balance:", await serve(event.card, not button.value()))
            except CardwireError as error:
                print("Not done:", error)


asyncio.run(main())
