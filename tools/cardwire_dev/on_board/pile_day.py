"""A day at the charging pile, judged by the relay, the meter and the cards' memory."""

from binascii import crc32
from hashlib import sha256
from struct import pack, unpack

from cardwire_sim import ClassicCard

from . import aes_cards
from .day import SECRET, Day, read, write

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .day import Script

_RECORD = "<BHIH3s"  # version and lock, sequence, balance, terminal, transaction
_COMMIT = b"\x90\xc7\0\0"
_TAP_MS = 2000


def _seal(card: ClassicCard, block: int, body: bytes) -> bytes:
    return body + pack("<I", crc32(body + card.uid + bytes((block,))))


def keys_of(card: ClassicCard) -> bytes:
    """Return keys A and B of a card's wallet, as docs/door.md derives them."""
    digest = b"cardwire1\x01" + card.uid
    for pad in (0x36, 0x5C):  # HMAC
        digest = sha256(bytes(byte ^ pad for byte in SECRET + bytes(32)) + digest).digest()
    return digest[:12]


def write_record(
    card: "Any", sequence: int, balance: int, terminal: int, is_locked: bool = False
) -> None:
    """Put a wallet's record in a card's memory."""
    body = pack(_RECORD, 0x10 | is_locked, sequence, balance, terminal, b"\1\0\0")
    if isinstance(card, ClassicCard):
        card.set_block(4 + sequence % 2, _seal(card, 4 + sequence % 2, body))
    else:
        aes_cards.wallet_file(card).data[2:14] = body


def wallet_card(number: int, balance: int, is_locked: bool = False, aes: bool = False) -> "Any":
    """Return a card as the desk would have issued it, or as pile 1 would have locked it."""
    uid = bytes((0xCA, 0, 0, number))
    card: Any = aes_cards.issued(b"\x04\0\0" + uid) if aes else ClassicCard(uid)
    write_record(card, 0, balance, 1 if is_locked else 1000, is_locked)
    if not aes:
        card.set_trailer(1, keys_of(card)[:6], key_b=keys_of(card)[6:])
    return card


def wallet_on(card: "Any") -> "tuple[int, bool]":
    """Return the balance in a card's memory, and whether it is locked."""
    if isinstance(card, ClassicCard):
        bodies = [(block, card.block(block)[:12]) for block in (4, 5)]
        whole = [body for at, body in bodies if card.block(at) == _seal(card, at, body)]
    else:
        whole = [bytes(aes_cards.wallet_file(card).data[2:14])]
    newest = max((unpack(_RECORD, body) for body in whole), key=lambda record: record[1])
    return newest[2], bool(newest[0] & 1)


def bill_of(card: "Any") -> str:
    """Return the name of a card's bill."""
    return "bill-%s.txt" % card.uid.hex().upper()


def _is_final_write(command: "Any") -> bool:
    """Know the command after which a wallet has changed: on an AES card, a write or a commit."""
    is_aes = command.name == "apdu" and (b"\x90\x8d\0\0" in command.data or _COMMIT in command.data)
    return is_aes or command.name in ("write", "write_blocks")


def draw(day: Day, watt_hours: int) -> "Script":
    """Charge a car for as long as it gets power. The meter gives a pulse for each watt-hour."""
    for _ in range(watt_hours):
        if not day.board.relay.level:
            return
        day.metered += 1
        yield from pulse(day)


def pulse(day: Day) -> "Script":
    """Give one pulse on the meter's wire."""
    day.board.meter.drive(0)
    yield 30
    day.board.meter.drive(1)
    yield 30


def tap(
    day: Day, card: "Any", power: int, balance: int, locked: bool, ms: int = _TAP_MS
) -> "Script":
    """Tap a card, judge the relay and the card, and let a moment pass."""
    yield from day.tap(card, ms)
    _judge(day, card, power, balance, locked)
    yield 500  # for the pile to see the card leave
    yield from day.skip(3000)


def _judge(day: Day, card: "Any", power: int, balance: int, locked: bool) -> None:
    what = "power %s; the card has %d and is %s"
    day.expect(
        what % ("on" if power else "off", balance, "locked" if locked else "free"),
        (day.board.relay.level,) + wallet_on(card),
        (power, balance, locked),
    )


def ready(day: Day) -> "Script":
    """Wait until a pile that has just been switched on takes cards."""
    yield 100
    yield from day.skip(2000)


def top_up(day: Day, card: "Any", written: "int | None" = None, ms: int = 500) -> "Script":
    """Tap at the desk, pulling the card away once `written` bytes are stored, and then wait."""
    if written:
        day.sim.faults.pull_card(written)
    yield from day.tap(card, ms)
    yield from day.skip(2000)


def restart(day: Day) -> "Script":
    """Cut the power, and wait until the pile takes cards again."""
    yield from day.restart()
    yield from day.skip(2000)


def takings() -> "list[tuple[int, str]]":
    """Return the amount of each line in the record of sales, and what it is."""
    rows = [line.split(",") for line in read("sales.csv").split("\n")[1:-1]]
    return [(int(row[5]), row[6]) for row in rows if len(row) == 7 and "torn" not in row[6]]


def _morning(day: Day, first: "Any", second: "Any") -> "Script":
    yield from day.at("07:00", "A driver taps, takes 0.04 kWh at 150 a kWh, and taps again.")
    yield from tap(day, first, 1, 5000, True)
    was_lit = bool(day.sim.leds)
    yield from draw(day, 40)
    day.say("The hand wobbles while paying, and the card is away for half a second.")
    day.sim.field.add(first)
    yield _TAP_MS
    day.sim.field.clear()
    yield 500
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
    day.say("The first is snatched away twice while paying: in the write, then unconfirmed.")
    day.sim.faults.pull_card(0 if day.uses_aes else 8)  # an AES card writes all or nothing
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
    day.sim.faults.after(day.cut_power, when=_is_final_write)
    yield from tap(day, second, 0, 1982, False)
    yield from day.skip(2000)
    yield from tap(day, second, 0, 1982, False)


def _afternoon(day: Day, first: "Any", second: "Any") -> "Script":
    yield from day.at("13:00", "A driver takes 0.02 kWh, and leaves without paying.")
    yield from tap(day, first, 1, 4991, True)
    yield from draw(day, 20)
    yield from day.at("13:15", "The pile has noticed.")
    day.expect("power off", day.board.relay.level, 0)

    yield from day.at(
        "14:00", "A card with only 3 on it asks for 1 kWh, with the reader unplugged."
    )
    poor = wallet_card(3, 3, aes=day.uses_aes)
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

    yield from day.at("16:00", "A clone of a card comes, with a fine balance but not the keys.")
    if day.uses_aes:
        forged = aes_cards.clone(second)
        write_record(forged, 9, 99999, 1000)
    else:
        forged = wallet_card(2, 99999)
        forged.set_trailer(1)
    yield from tap(day, forged, 0, 99999, False)

    yield from day.at("20:00", "After another power cut, the driver who left comes back.")
    yield from restart(day)
    day.sim.faults.lose_reply(when=_is_final_write)
    yield from tap(day, first, 0, 4988, False, 3500)


def _evening(day: Day, first: "Any", second: "Any") -> "Script":
    yield from day.at("21:00", "A driver whose bill was damaged taps while another is charging.")
    other = wallet_card(5, 100, is_locked=True, aes=day.uses_aes)
    write(bill_of(other), "")
    yield from tap(day, first, 1, 4988, True)
    yield from tap(day, other, 1, 100, False)
    day.say("Then one whose card was freed by a pile with this one's number.")
    write(bill_of(other), "15")
    yield from tap(day, other, 1, 100, False)
    day.logged("owed 15, but another terminal 1 freed it")
    if day.uses_aes:
        day.say("A clone of the charging card cannot even stop the power.")
        yield from tap(day, aes_cards.clone(first), 1, 4988, True)
    yield from draw(day, 20)
    day.say("The flash is full when the one who is charging pays.")
    day.flash.is_full, day.flash.needs_gone = True, "reserve.bin"
    yield from tap(day, first, 0, 4985, False)
    day.flash.is_full = False

    yield from day.at("22:00", "The relay sticks, and the meter counts with it off.")
    yield 500
    for _ in range(5):
        yield from pulse(day)
    day.logged("the meter counts with the relay off")

    yield from day.at("22:30", "The meter dies, and a driver tries for free power four times.")
    for _ in range(3):
        yield from tap(day, second, 1, 1982, True)
        yield from day.skip(120_000)
        yield from tap(day, second, 0, 1982, False)
    yield from tap(day, second, 0, 1982, False)
    day.logged("the meter seems dead")


def _script(day: Day) -> "Script":
    first, second = wallet_card(1, 5000, aes=day.uses_aes), wallet_card(2, 2000, aes=day.uses_aes)
    if day.uses_aes:
        write("site.txt", aes_cards.secrets("wallet"))
    yield 100
    yield from _morning(day, first, second)
    yield from _afternoon(day, first, second)
    yield from _evening(day, first, second)
    yield from day.at("23:59", "The day ends. The meter counted %d Wh." % day.metered)
    paid = 7003 - wallet_on(first)[0] - wallet_on(second)[0]
    day.expect("all is paid but the 20 Wh of the power cut", paid, (day.metered - 20) * 150 // 1000)
    day.expect("sales.csv agrees", sum(sale[0] for sale in takings() if sale[1] == "paid"), paid)
    day.expect("the controller started 4 times", day.boots, 4)


def play(day: Day) -> None:
    """Play the whole day."""
    day.play("pile", _script(day))
