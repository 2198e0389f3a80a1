"""A door that opens for the cards in allow.txt, and stays shut on every fault.

Hold the button for half a second, and the next card within ten seconds is enrolled.

A UID is no secret, and is easily cloned. With USE_KEYS, and a SECRET in site_keys.py, the door
also asks each card for a key of its own. That stops casual copies only, because Classic's cipher
is broken. Read docs/door.md before you put this on a door.
"""

import asyncio

from allow_list import AllowList
from cardwire import AsyncReader, uids
from cardwire.errors import CardwireError
from cardwire_board import open_button, open_reader, open_relay
from unattended import Timer, log, run_forever

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cardwire import Card

ALLOW_LIST = "allow.txt"
USE_KEYS = False
SECTOR = 2
OPEN_MS = 3000
ENROL_MS = 10_000
TICK_S = 0.05
HOLD_TICKS = 10


class Door:
    """Two tasks: one decides about cards, and the other alone drives the relay."""

    def __init__(self, reader: "Any", relay: "Any", button: "Any") -> None:
        self.reader, self.relay, self.button = reader, relay, button
        self.keys: "Any" = None
        if USE_KEYS:
            import site_keys  # here, so that a door without keys does not pay for them

            site_keys.check_secret()
            self.keys = site_keys
        self.allowed = AllowList(ALLOW_LIST)
        self.opening = Timer(OPEN_MS)
        self.enrolling = Timer(ENROL_MS)

    def tasks(self) -> "tuple[Any, ...]":
        """Return the coroutines to run."""
        return self.watch_pins(), self.watch_cards()

    async def watch_pins(self) -> None:
        """Follow the timer with the relay, and begin an enrolment when the button is held."""
        held = HOLD_TICKS  # a button that is stuck, even from the start, enrols nobody
        while True:
            self.relay.value(self.opening.is_running())
            held = 0 if self.button.value() else min(held + 1, HOLD_TICKS + 1)
            is_enrolling = self.enrolling.is_running()  # looking is what lets a timer run out
            if held == HOLD_TICKS and not is_enrolling:
                log("waiting for a card to enrol")
                self.enrolling.start()
            await asyncio.sleep(TICK_S)

    async def watch_cards(self) -> None:
        """Serve each card once as it arrives."""
        async for event in self.reader.events():
            if event.kind == "arrived":
                await self.serve(event.card)
            elif event.kind == "lost":
                self.opening.stop()
                self.enrolling.stop()
                log("reader lost: %s" % event.error)
            elif event.kind == "back":
                log("reader back")

    async def serve(self, card: "Card") -> None:
        """Enrol, admit or refuse a card."""
        name = uids.to_text(card.uid)
        try:
            if card.random_uid:
                log("refused %s: a random UID, as phones give" % name)
            elif self.enrolling.is_running():
                await self.enrol(card)
                log("enrolled " + name)
            elif card.uid in self.allowed:
                if self.keys:
                    await self.keys.verify(card, SECTOR)
                log("admitted " + name)  # first, so that nobody enters without a record
                self.opening.start()
            else:
                log("refused %s: not on the list" % name)
        except CardwireError as error:
            log("refused %s: %s" % (name, error))

    async def enrol(self, card: "Card") -> None:
        """Prepare the card, and list it last. One that fails may try again in the time left."""
        if self.keys:
            await self.keys.personalise(card, SECTOR)
        self.allowed.add(card.uid)
        self.enrolling.stop()


def main() -> None:
    """Run the door for ever."""
    relay, button = open_relay(), open_button()
    reader = AsyncReader(open_reader(timeout_ms=300))
    run_forever(relay, lambda: Door(reader, relay, button).tasks())


if __name__ == "__main__":
    main()
