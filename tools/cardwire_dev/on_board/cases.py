"""Short stories that a day has no room for. Each has a board and a flash of its own."""

import os
import sys

import cardwire
from cardwire_sim import ClassicCard

from .day import Day, read
from .door_day import admitted, leave, refused, save_list
from .pile_day import draw, ready, takings, tap, top_up, wallet_card, wallet_on, write_record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .day import Script

_heard: "list[str]" = []


def _door_without_its_secret(day: Day) -> "Script":
    day.say("A door for AES cards is switched on without its site.txt.")
    save_list("14181CEB")
    yield 200
    day.logged("copy site.txt")
    yield from refused(day, ClassicCard())
    yield from leave(day)


def _door_with_a_misspelt_setting(day: Day) -> "Script":
    day.say("A door is switched on with a misspelt setting.")
    save_list("14181CEB")
    yield 200
    day.logged("a door has no setting open_secnods")
    yield from refused(day, ClassicCard())
    yield from leave(day)


def _faulty_hook(event: "dict[str, Any]") -> None:
    _heard.append(event["kind"])
    if event["kind"] == "refused":
        raise OSError("no network")
    if event["kind"] == "admitted":
        cardwire.clock.sleep_us(4_000_000)


def _door_with_a_faulty_hook(day: Day) -> "Script":
    day.say("The back end's hook raises at a refusal, and blocks for 4 s at an admission.")
    save_list("14181CEB")
    yield 500
    yield from refused(day, ClassicCard(b"1234"))
    day.logged("the hook raised OSError")
    yield from day.tap(ClassicCard())
    yield 7000
    day.expect("the door has opened, and shut", [len(pulse) for pulse in day.pulses], [2])
    day.logged("the hook blocked the board")
    yield from admitted(day, ClassicCard())
    day.expect("the hook rests", _heard, ["started", "list", "refused", "admitted"])


def _pile_without_a_number(day: Day) -> "Script":
    day.say("A pile is switched on without a terminal number.")
    yield 200
    day.logged("set terminal")
    yield from tap(day, wallet_card(1, 100), 0, 100, False)


def _refusals_after_a_sale(day: Day) -> "Script":
    day.say("A driver pays, and then a stranger's card is tapped until the log has forgotten it.")
    card, stranger = wallet_card(1, 100), ClassicCard()
    yield from ready(day)
    yield from tap(day, card, 1, 100, True)
    yield from draw(day, 7)
    yield from tap(day, card, 0, 99, False)
    day.is_quiet = True
    for _ in range(200):
        if "has paid" in read("log.txt") + read("log-older.txt"):
            yield from day.tap(stranger, 600)
    day.is_quiet = False
    day.expect("the log has lost the sale", "has paid" in read("log-older.txt"), False)
    day.expect("sales.csv has it", takings(), [(1, "paid")])


def _top_ups_of_unknown_outcome(day: Day) -> "Script":
    day.say("At the desk, 25 cards are snatched away as they are topped up.")
    cards = [wallet_card(number, 100) for number in range(26)]
    day.board.button.drive(0)
    day.is_quiet = True
    for card in cards[:25]:
        yield from top_up(day, card, 16, 900)
    day.is_quiet = False
    day.expect("the oldest are on record as unknown", takings(), [(5000, "unknown")] * 5)
    day.say("A new customer is served, and so is the last of them.")
    for card in (cards[25], cards[24]):
        yield from top_up(day, card, ms=900)
        day.expect("the card got its money once", wallet_on(card)[0], 5100)
    day.say("Another has been to a pile meanwhile, so its card no longer tells.")
    for sequence in (2, 3):
        write_record(cards[23], sequence, 5000, 7)
    yield from top_up(day, cards[23], ms=900)
    day.expect("that is on record", takings()[-1], (5000, "unknown"))
    yield from top_up(day, cards[23], ms=900)
    day.expect("it is served again", wallet_on(cards[23])[0], 10_000)


# For each demo: the application, the story, and the settings that differ.
_CASES: "dict[str, Any]" = {
    "door": (
        ("door", _door_without_its_secret, {"cards": "aes"}),
        ("door", _door_with_a_misspelt_setting, {"open_secnods": 5}),
        ("door", _door_with_a_faulty_hook, {"on_event": _faulty_hook}),
    ),
    "pile": (
        ("pile", _pile_without_a_number, {"terminal": None}),
        ("pile", _refusals_after_a_sale, {}),
        ("wallet_desk", _top_ups_of_unknown_outcome, {}),
    ),
}


def play(demo: str, reader: str, bus: str) -> None:
    """Play a demo's stories, and exit with 1 at the first wrong outcome."""
    for application, script, settings in _CASES[demo]:
        print()
        os.mkdir(script.__name__)
        os.chdir(script.__name__)
        day = Day(reader, bus)
        day.stops_when_wrong = True
        day.play(application, script(day), **settings)
        os.chdir("..")
        if day.wrong:
            sys.exit(1)
