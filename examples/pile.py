"""A charging pile: tap to start, tap again to stop and pay. wallet_desk.py issues the cards.

The pile locks a card before it gives power, and paying is what unlocks it. So the card itself
always tells whether its bill is paid, wherever a tap or the power was cut. See docs/pile.md.
"""

import asyncio

import site_keys
from cardwire import AsyncReader, Card, Wallet, uids
from cardwire.errors import CardError, CardwireError
from cardwire_board import open_meter, open_reader, open_relay
from pile_books import Session, drop_bill, find_bill
from unattended import Timer, log, run_forever

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TERMINAL = 1  # no other pile or desk may have this number
SECTOR = 1
IDLE_MS = 600_000  # with no pulse for this long, the car is full or gone
SAMPLE_S = 0.01  # a meter's pulse lasts 30 ms or more
START_UP_MS = 2000
STARTED, PAID, REFUSED = 1, 2, 3  # beeps


class Pile:
    """Two tasks: one counts the meter's pulses, and one serves cards."""

    def __init__(self, reader: "Any", relay: "Any", meter: "Any") -> None:
        self.reader, self.relay, self.meter = reader, relay, meter
        site_keys.check_secret()
        self.session = Session()
        self.drawing = Timer(IDLE_MS)
        if self.session.is_live():
            self.session.save()  # give no power that the flash could not record
            self.power_on("resumed")
        elif self.session.uid:
            self.power_off("restarted")

    def tasks(self) -> "tuple[Any, ...]":
        """Return the coroutines to run."""
        return self.watch_meter(), self.watch_cards()

    def power_on(self, how: str) -> None:
        """Give power to the session, which is on flash by now."""
        session = self.session
        log("%s %s with %d to spend" % (how, uids.to_text(session.uid), session.limit))
        self.drawing.start()
        self.relay.value(1)

    def power_off(self, why: str) -> None:
        """Stop the power and leave a bill. The pile is then free for the next driver."""
        self.relay.value(0)
        name, cost = uids.to_text(self.session.uid), self.session.cost()
        self.session.end()
        log("stopped %s (%s), owing %d" % (name, why, cost))

    async def watch_meter(self) -> None:
        """Count pulses, and end a session that has run out of money or draws nothing."""
        session = self.session
        level = self.meter.value()
        while True:
            before, level = level, self.meter.value()
            if session.uid and before and not level:
                session.count_pulse()
                self.drawing.start()
            if session.uid and not (session.is_live() and self.drawing.is_running()):
                self.power_off("idle" if session.is_live() else "balance used up")
                await self.signal()
            await asyncio.sleep(SAMPLE_S)

    async def watch_cards(self) -> None:
        """Serve each tap. A card that was left lying on the reader over a restart is no tap."""
        starting = Timer(START_UP_MS)
        starting.start()
        await self.signal()
        async for event in self.reader.events(interval_ms=100):
            if event.kind == "arrived" and not starting.is_running():
                try:
                    beeps = await self.serve(event.card)
                except CardwireError as error:
                    log("refused %s: %s" % (uids.to_text(event.card.uid), error))
                    beeps = REFUSED
                await self.signal(beeps)
            elif event.kind == "lost":
                log("reader lost: %s" % event.error)
            elif event.kind == "back":
                log("reader back")
                starting.start()
                await self.signal()

    async def serve(self, card: Card) -> int:
        """Take a card's payment or start its session, and return the number of beeps."""
        if card.uid == self.session.uid:
            self.power_off("tapped")
        wallet = open_wallet(card)
        balance, locked_by = await wallet.status(card)
        bill = find_bill(card.uid)
        if bill is not None:
            # A card that this pile no longer holds has paid, in a tap that was cut short.
            if locked_by == TERMINAL:
                balance = await wallet.settle(card, bill, wallet.new_transaction())
            log("%s has paid %d, and has %d left" % (uids.to_text(card.uid), bill, balance))
            drop_bill(card.uid)
            return PAID
        if self.session.uid or not balance:
            if locked_by == TERMINAL:  # by a start that was cut short, so it owes nothing
                await wallet.settle(card, 0, wallet.new_transaction())
            raise CardError("the pile is in use" if balance else "the card is empty")
        if locked_by != TERMINAL:
            balance = await wallet.lock(card, wallet.new_transaction())
        self.session.begin(card.uid, balance)
        self.power_on("started")
        return STARTED

    async def signal(self, beeps: int = 0) -> None:
        """Light the LED while the power is on, and beep, as far as the module can."""
        try:
            if beeps:
                await self.reader.beep(60, beeps)
            await self.reader.led(bool(self.session.uid))
        except CardwireError:
            pass  # no module has an LED without a buzzer, and charging needs neither


def open_wallet(card: Card) -> Wallet:
    """Return the wallet, with this card's own key."""
    wallet = Wallet(TERMINAL, "wallet", key=site_keys.key_for(card, SECTOR), sector=SECTOR)
    # The bills say what is owed. Cards that were pulled and never came back must not pile up here.
    for transaction in wallet.transactions():
        if transaction.outcome in ("pending", "unknown"):
            wallet.forget(transaction.number)
    return wallet


def main() -> None:
    """Run the pile for ever."""
    relay, meter = open_relay(), open_meter()
    reader = AsyncReader(open_reader(timeout_ms=300))
    run_forever(relay, lambda: Pile(reader, relay, meter).tasks())


if __name__ == "__main__":
    main()
