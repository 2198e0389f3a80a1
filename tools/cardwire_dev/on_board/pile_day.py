"""A day at the charging pile, judged by the relay, the meter and the cards' memory."""

from binascii import crc32
from struct import pack, unpack

import site_keys
from cardwire_sim import ClassicCard

from .day import Day

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .day import Script

_RECORD = "<BHIH3s"  # version and lock, sequence, balance, terminal, transaction
_TAP_MS = 1500


def _seal(card: ClassicCard, block: int, body: bytes) -> bytes:
    return body + pack("<I", crc32(body + card.uid + bytes((block,))))


def wallet_card(number: int, balance: int) -> ClassicCard:
    """Return a card as the desk would have issued it."""
    card: Any = ClassicCard(bytes((0xCA, 0, 0, number)))
    card.set_block(4, _seal(card, 4, pack(_RECORD, 0x10, 0, balance, 1000, b"\1\0\0")))
    card.set_trailer(1, site_keys.key_for(card, 1).secret)
    return card  # type: ignore[no-any-return]


def wallet_on(card: ClassicCard) -> "tuple[int, bool]":
    """Return the balance in a card's memory, and whether it is locked."""
    bodies = [(block, card.block(block)[:12]) for block in (4, 5)]
    whole = [
        unpack(_RECORD, body) for at, body in bodies if card.block(at) == _seal(card, at, body)
    ]
    newest = max(whole, key=lambda record: record[1])
    return newest[2], bool(newest[0] & 1)


def draw(day: Day, watt_hours: int) -> "Script":
    """Charge a car for as long as it gets power. The meter gives a pulse for each watt-hour."""
    for _ in range(watt_hours):
        if not day.board.relay.level:
            return
        day.board.meter.drive(0)
        day.metered += 1
        yield 30
        day.board.meter.drive(1)
        yield 30


def tap(day: Day, card: ClassicCard, power: int, balance: int, locked: bool) -> "Script":
    """Tap a card, and judge the relay and the card."""
    yield from day.tap(card, _TAP_MS)
    what = "power %s; the card has %d and is %s"
    day.expect(
        what % ("on" if power else "off", balance, "locked" if locked else "free"),
        (day.board.relay.level,) + wallet_on(card),
        (power, balance, locked),
    )


def restart(day: Day) -> "Script":
    """Cut the power, and wait until the pile takes cards again."""
    yield from day.restart()
    yield from day.skip(2000)


def _morning(day: Day, first: ClassicCard, second: ClassicCard) -> "Script":
    yield from day.at("07:00", "A driver taps, takes 0.04 kWh at 150 a kWh, and taps again.")
    yield from tap(day, first, 1, 5000, True)
    was_lit = bool(day.sim.leds)
    yield from draw(day, 40)
    yield from tap(day, first, 0, 4994, False)
    if day.sim.reader in ("zlg600a-dcp", "zsn603"):
        day.expect("the LED was lit meanwhile", (was_lit, bool(day.sim.leds)), (True, False))
    if day.sim.reader in ("zlg600a-dcp", "zsn603", "zlg500b"):
        day.expect("one beep, and then two", sum(count for _, count in day.sim.beeps), 3)

    yield from day.at("08:00", "A card is snatched away just as it is locked, and tapped again.")
    day.sim.faults.pull_card(16)
    yield from tap(day, first, 0, 4994, True)
    yield from tap(day, first, 1, 4994, True)
    yield from draw(day, 20)
    day.say("Another driver tries the pile meanwhile.")
    yield from tap(day, second, 1, 2000, False)
    day.say("The first is snatched away twice while paying: half written, then unconfirmed.")
    day.sim.faults.pull_card(8)
    yield from tap(day, first, 0, 4994, True)
    day.sim.faults.pull_card(16)
    yield from tap(day, first, 0, 4991, False)
    yield from tap(day, first, 0, 4991, False)

    yield from day.at("10:00", "The power fails after 0.12 kWh, of which 0.1 is on flash.")
    yield from tap(day, second, 1, 2000, True)
    yield from draw(day, 120)
    yield from restart(day)
    day.expect("the session goes on", day.board.relay.level, 1)
    yield from draw(day, 20)
    day.say("It fails again as the card is paying, with the card left lying there.")
    day.sim.faults.after(day.cut_power, when=("write", "write_blocks"))
    yield from tap(day, second, 0, 1982, False)
    yield from day.skip(2000)
    yield from tap(day, second, 0, 1982, False)


def _afternoon(day: Day, first: ClassicCard, second: ClassicCard) -> "Script":
    yield from day.at("13:00", "A driver takes 0.02 kWh, and leaves without paying.")
    yield from tap(day, first, 1, 4991, True)
    yield from draw(day, 20)
    yield from day.at("13:15", "The pile has noticed.")
    day.expect("power off", day.board.relay.level, 0)

    yield from day.at(
        "14:00", "A card with only 3 on it asks for 1 kWh, with the reader unplugged."
    )
    poor = wallet_card(3, 3)
    yield from tap(day, poor, 1, 3, True)
    day.sim.unplug()
    before = day.metered
    yield from draw(day, 1000)
    day.expect("the power stops at 0.02 kWh", day.metered - before, 20)
    day.sim.plug()
    yield 1500
    yield from day.skip(2000)
    day.say("It pays, and is then refused.")
    yield from tap(day, poor, 0, 0, False)
    yield from tap(day, poor, 0, 0, False)

    yield from day.at("16:00", "A forged card comes, with a fine balance and the factory's key.")
    forged = wallet_card(4, 99999)
    forged.set_trailer(1)
    yield from tap(day, forged, 0, 99999, False)

    yield from day.at("20:00", "After another power cut, the driver who left comes back.")
    yield from restart(day)
    day.sim.faults.lose_reply(when=("write", "write_blocks"))
    yield from tap(day, first, 0, 4988, False)


def _script(day: Day) -> "Script":
    first, second = wallet_card(1, 5000), wallet_card(2, 2000)
    yield 100
    yield from _morning(day, first, second)
    yield from _afternoon(day, first, second)
    yield from day.at("23:59", "The day ends. The meter counted %d Wh." % day.metered)
    paid = 7003 - wallet_on(first)[0] - wallet_on(second)[0]
    day.expect("all is paid but the 20 Wh of the power cut", paid, (day.metered - 20) * 150 // 1000)
    day.expect("the controller started 4 times", day.boots, 4)


def play(day: Day) -> None:
    """Play the whole day."""
    day.play("pile", _script(day))
