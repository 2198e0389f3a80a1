"""A day at the door, judged by the relay and the cards."""

from cardwire_sim import ClassicCard, CpuCard, IdCard

from . import aes_cards
from .day import Day, write

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .day import Script

OPEN_MS = 3000
_TRAILER = 11
_FIRST, _SECOND = b"\x04\x11\x00\x00\x00\x00\x01", b"\x04\x22\x00\x00\x00\x00\x02"
# As Notepad saves "Unicode". The phone's UID of the moment is on it by mistake.
_LIST = "\ufeff# \u95e8\u7981\r\n08:11:22:33\r\n"


class AnyKeyCard(ClassicCard):
    """An emulator that plays along with whatever key it is given."""

    def _key_fits(self, sector: int, key_b: bool, key: bytes) -> bool:
        return True


def save_list(text: str) -> None:
    """Write the allow-list in UTF-16."""
    with open("allow.txt", "wb") as file:
        file.write(b"".join(ord(letter).to_bytes(2, "little") for letter in text))


def press(day: Day) -> "Script":
    """Hold the enrolment button for long enough."""
    day.board.button.drive(0)
    yield 700
    day.board.button.drive(1)


def list_taken_up(day: Day) -> "Script":
    """Wait for the door's two looks at a changed list."""
    for _ in range(2):
        yield from day.skip(5000)
        yield 300


def leave(day: Day) -> "Script":
    """Press the exit button, which must open the door."""
    before = len(day.pulses)
    day.board.exit.drive(0)
    yield 150
    day.board.exit.drive(1)
    yield from _opened(day, before)


def admitted(day: Day, card: "Any", ms: int = 900) -> "Script":
    """Tap a card that must open the door, once and for the right time."""
    before = len(day.pulses)
    yield from day.tap(card, ms)
    yield from _opened(day, before)


def _opened(day: Day, before: int) -> "Script":
    if len(day.pulses) > before:
        yield from day.skip(max(1, day.pulses[-1][0] + OPEN_MS - 200 - day.now()))
        yield 400
    lengths = [pulse[-1] - pulse[0] for pulse in day.pulses[before:]]
    day.expect("the door opens for 3 s", [-50 < ms - OPEN_MS < 250 or ms for ms in lengths], [True])


def refused(day: Day, card: "Any", ms: int = 900) -> "Script":
    """Tap a card that must not open the door."""
    before = len(day.pulses)
    yield from day.tap(card, ms)
    day.expect("the door stays shut", (len(day.pulses), day.board.relay.level), (before, 0))


def _aes_cards(day: Day, first: "Any", second: "Any") -> "Script":
    yield from day.at("07:30", "The button is pressed for a card that the desk has not issued.")
    yield from press(day)
    yield from refused(day, type(second)(second.uid), 1500)
    day.say("An issued NTAG 424 DNA comes in time.")
    yield from refused(day, second, 1500)
    yield from admitted(day, second)

    yield from day.at("09:00", "A clone of each comes, with all but the keys.")
    yield from refused(day, aes_cards.clone(first))
    yield from refused(day, aes_cards.clone(second))
    yield from day.at("09:10", "A Classic card comes with a listed UID, and accepts any key.")
    yield from refused(day, AnyKeyCard(first.uid))


def _classic_cards(day: Day, first: "Any", second: "Any") -> "Script":
    day.expect("the card has a key of its own", first.block(_TRAILER)[:6] != b"\xff" * 6, True)
    yield from day.at("07:30", "A second card is pulled away while its keys are being written.")
    yield from press(day)
    day.sim.faults.pull_card(3)
    yield from refused(day, second, 1500)
    day.say("It is tapped again in time.")
    yield from refused(day, second, 4000)  # The door must search for the half-written key.
    yield from admitted(day, second)

    yield from day.at("09:00", "A clone comes with the first card's UID.")
    yield from refused(day, ClassicCard(first.uid))
    yield from day.at("09:10", "An emulator comes with that UID, and accepts any key.")
    yield from refused(day, AnyKeyCard(first.uid))


def _morning(day: Day, first: "Any", second: "Any") -> "Script":
    yield from day.at("07:00", "A new card is tapped.")
    yield from refused(day, first)
    day.expect("three blinks for no", day.blinks, 3)
    yield from day.at("07:05", "The button is pressed, and the card is enrolled.")
    yield from press(day)
    yield from refused(day, first, 1500)
    yield from admitted(day, first)
    day.expect("two for the enrolment, and one for yes", day.blinks, 6)
    yield from (_aes_cards if day.uses_aes else _classic_cards)(day, first, second)

    yield from day.at("10:00", "A phone comes with a random UID that happens to be listed.")
    yield from refused(day, CpuCard(b"\x08\x11\x22\x33"))

    if day.sim.reader == "zlg600a-dcp":
        yield from day.at("10:30", "The button is pressed for a Chinese ID card.")
        yield from press(day)
        yield from refused(day, IdCard(b"resident"))
        day.logged("many cards have this UID")

    yield from day.at("11:00", "The button is pressed, and a stranger comes a minute later.")
    stranger = ClassicCard(b"\x66\x66\x66\x01")
    yield from press(day)
    yield from day.skip(60_000)
    yield from day.tap(stranger)
    yield from refused(day, stranger)


def _afternoon(day: Day, first: "Any", second: "Any") -> "Script":
    yield from day.at("12:30", "Noise on the line spoils a reply.")
    day.sim.faults.flip(-3, when=("read", "read_blocks", "apdu"))
    yield from admitted(day, first, 2500)

    yield from day.at("13:00", "The reader is torn off the wall while the door is open.")
    day.sim.field.add(second)
    yield 700
    day.expect("the door is open", day.board.relay.level, 1)
    day.sim.unplug()
    day.sim.field.clear()
    yield 1900
    day.expect("the door shuts early", day.board.relay.level, 0)
    day.say("Someone inside presses the exit button.")
    yield from leave(day)
    yield from day.at("13:30", "The reader is put back.")
    day.sim.power_cycle()
    day.sim.plug()
    yield 2000
    yield from admitted(day, second)

    yield from day.at("15:00", "The power fails while a third card is being added to the list.")
    third = _card(day, b"\x04\x33\x00\x00\x00\x00\x03")
    yield from press(day)
    day.flash.cut_at = day.flash.writes + 1
    yield from refused(day, third, 1500)
    day.expect("the controller has restarted", day.boots, 2)
    yield from admitted(day, first, 1500)  # The door is still looking beside the last card.

    yield from day.at("16:00", "The flash fails: no entry could be logged, but people can leave.")
    day.flash.is_full = True
    yield from refused(day, first)
    yield from leave(day)
    day.flash.is_full = False


def _evening(day: Day, first: "Any", second: "Any") -> "Script":
    yield from day.at("17:00", "The list gets names and hours, with the door running.")
    good = "04110000000001; Mon-Fri 08:00-18:00 # Zhang San\r\n04220000000002 # Li Si\r\n"
    save_list(good)
    yield from list_taken_up(day)
    yield from admitted(day, first)
    day.logged("admitted 04110000000001 (Zhang San)")

    yield from day.at("17:30", "A staff number is typed beside a UID. Later the power fails.")
    save_list("04220000000002 101204\r\n")
    yield from list_taken_up(day)
    day.logged("allow.txt, line 1: a UID beside a number")
    yield from day.restart()
    day.say("The last good list still counts.")
    yield from admitted(day, second)

    yield from day.at("18:00", "Zhang San comes too late.")
    yield from refused(day, first)
    day.logged("outside its hours")
    yield from day.at("19:00", "The list is mended, with yesterday as Li Si's last day.")
    save_list(good.replace("# Li", "; until 2027-02-28 # Li"))
    yield from list_taken_up(day)
    yield from refused(day, second)
    day.logged("its last day was 2027-02-28")
    day.say("The board loses its clock, which makes no card young again.")
    day.calendar.midnight = 0
    yield from refused(day, second)
    day.logged("the clock is not set")

    yield from day.at("21:00", "The heap runs out, and the door resets its board.")
    save_list(good)
    boots = day.boots
    day.break_driver(MemoryError("memory allocation failed"))
    yield 500
    yield from day.skip(10_000)
    yield 1500
    day.expect("the controller has restarted", day.boots, boots + 1)
    yield from admitted(day, second)


def _card(day: Day, uid: bytes) -> "Any":
    return aes_cards.issued(uid) if day.uses_aes else ClassicCard(uid)


def _script(day: Day) -> "Script":
    first, second = _card(day, _FIRST), _card(day, _SECOND)
    save_list(_LIST)
    if day.uses_aes:
        write("site.txt", aes_cards.secrets("door"))
    yield from _morning(day, first, second)
    yield from _afternoon(day, first, second)
    yield from _evening(day, first, second)
    yield from day.at("23:59", "The day ends.")
    day.expect("the door opened 11 times in all", len(day.pulses), 11)


def play(day: Day) -> None:
    """Play the day."""
    day.play("door", _script(day), cards="aes" if day.uses_aes else "classic")
