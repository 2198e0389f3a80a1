"""A day at the door, judged by the relay and the cards."""

from cardwire_sim import ClassicCard, CpuCard

from .day import Day

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .day import Script

OPEN_MS = 3000
_TRAILER = 11
# As Notepad saves "Unicode". The phone's UID of the moment is on it by mistake.
_LIST = "\ufeff# \u95e8\u7981\r\n08:11:22:33\r\n"


class AnyKeyCard(ClassicCard):
    """An emulator that plays along with whatever key it is given."""

    def _key_fits(self, sector: int, key_b: bool, key: bytes) -> bool:
        return True


def load_list() -> str:
    """Read the allow-list as UTF-16."""
    with open("allow.txt", "rb") as file:
        data = file.read()
    return "".join(chr(data[at] | data[at + 1] << 8) for at in range(0, len(data) - 1, 2))


def save_list(text: str) -> None:
    """Write the allow-list in UTF-16."""
    with open("allow.txt", "wb") as file:
        file.write(b"".join(ord(letter).to_bytes(2, "little") for letter in text))


def press(day: Day) -> "Script":
    """Hold the enrolment button for long enough."""
    day.board.button.drive(0)
    yield 700
    day.board.button.drive(1)


def admitted(day: Day, card: "Any") -> "Script":
    """Tap a card that must open the door, once and for the right time."""
    before = len(day.pulses)
    yield from day.tap(card)
    if len(day.pulses) > before:
        yield from day.skip(max(1, day.pulses[-1][0] + OPEN_MS - 200 - day.now()))
        yield 300
    seconds = [round((pulse[-1] - pulse[0]) / 1000, 1) for pulse in day.pulses[before:]]
    day.expect("the door opens for 3 s", [3.0 if s == 3.1 else s for s in seconds], [3.0])


def refused(day: Day, card: "Any", ms: int = 900) -> "Script":
    """Tap a card that must not open the door."""
    before = len(day.pulses)
    yield from day.tap(card, ms)
    day.expect("the door stays shut", (len(day.pulses), day.board.relay.level), (before, 0))


def _morning(day: Day, first: ClassicCard, second: ClassicCard) -> "Script":
    yield from day.at("07:00", "A new card is tapped.")
    yield from refused(day, first)
    yield from day.at("07:05", "The button is pressed, and the card is enrolled.")
    yield from press(day)
    yield from refused(day, first, 1500)
    day.expect("the card has a key of its own", first.block(_TRAILER)[:6] != b"\xff" * 6, True)
    yield from admitted(day, first)

    yield from day.at("07:30", "A second card is pulled away while its keys are being written.")
    yield from press(day)
    day.sim.faults.pull_card(3)
    yield from refused(day, second, 1500)
    day.say("It is tapped again in time.")
    yield from refused(day, second, 2500)
    yield from admitted(day, second)

    yield from day.at("09:00", "A clone comes with the first card's UID.")
    yield from refused(day, ClassicCard(first.uid))
    yield from day.at("09:10", "An emulator comes with that UID, and accepts any key.")
    yield from refused(day, AnyKeyCard(first.uid))
    yield from day.at("10:00", "A phone comes with a random UID that happens to be listed.")
    yield from refused(day, CpuCard(b"\x08\x11\x22\x33"))

    yield from day.at("11:00", "The button is pressed, and a stranger comes a minute later.")
    stranger = ClassicCard(b"\x66\x66\x66\x01")
    yield from press(day)
    yield from day.skip(60_000)
    yield from day.tap(stranger)
    yield from refused(day, stranger)


def _afternoon(day: Day, first: ClassicCard, second: ClassicCard) -> "Script":
    yield from day.at("12:30", "Noise on the line spoils a reply.")
    day.sim.faults.flip(-3, when=("read", "read_blocks"))
    yield from admitted(day, first)

    yield from day.at("13:00", "The reader is torn off the wall while the door is open.")
    day.sim.field.add(second)
    yield 700
    day.expect("the door is open", day.board.relay.level, 1)
    day.sim.unplug()
    day.sim.field.clear()
    yield 1900
    day.expect("the door shuts early", day.board.relay.level, 0)
    yield from day.at("13:30", "The reader is put back.")
    day.sim.power_cycle()
    day.sim.plug()
    yield 2000
    yield from admitted(day, second)

    yield from day.at("15:00", "The power fails while a third card is being added to the list.")
    third = ClassicCard(b"\x33\x00\x00\x03")
    yield from press(day)
    day.flash.cut_at = day.flash.writes + 1
    yield from refused(day, third, 1500)
    day.expect("the controller has restarted", day.boots, 2)
    yield from admitted(day, first)

    yield from day.at("16:00", "The flash fails, so no entry could be logged.")
    day.flash.is_full = True
    yield from refused(day, first)
    day.flash.is_full = False

    yield from day.at("18:00", "Someone adds a name to the list without a #, and restarts.")
    good = load_list()
    save_list(good + "\r\nvisitor\r\n")
    yield from day.restart()
    yield from refused(day, first)
    yield from day.at("18:20", "The list is mended.")
    save_list(good)
    yield from day.skip(10_000)
    yield from admitted(day, second)


def _script(day: Day) -> "Script":
    first, second = ClassicCard(b"\x11\x00\x00\x01"), ClassicCard(b"\x04\x22\x00\x00\x00\x00\x02")
    save_list(_LIST)
    yield from _morning(day, first, second)
    yield from _afternoon(day, first, second)
    yield from day.at("23:59", "The day ends.")
    day.expect("the door opened 7 times in all", len(day.pulses), 7)


def play(day: Day) -> None:
    """Play the whole day."""
    day.play("door", _script(day), USE_KEYS=True)
