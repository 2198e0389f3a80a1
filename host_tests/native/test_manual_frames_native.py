"""The named methods send the manuals' frames, and decode the manuals' replies."""

import pytest

import cardwire
from cardwire import Card, Info, Key
from cardwire.zsn603.keys import AesKey
from cardwire.zsn603.mifare import Detection
from cardwire_sim import Clock
from manual_frames import FRAMES
from rig import CLASSES
from scenarios.native import CLASSES as NATIVE
from scenarios.native import Contact, Device, Iso14443, Mifare, Plus

h = bytes.fromhex
FF = Key(b"\xff" * 6)
AES = AesKey(b"\xff" * 16)
UID = h("14181CEB")
CARD = (UID, 0x0004, 0x08)
FOUND = (CARD, h("14181CEB FB880400 47C12437 E1001106"), 3)
SELECT_MF = h("00A40000023F0000")
FCI = h("6F15840E315041592E5359532E4444463031A503880101 9000")
ATR = h("3B69000057443751BACB181835")
ATS = h("067781028000")
PUPI = h("70053407")
FIVES = b"\x05" * 16
COUNTING = h("00112233445566778899AABBCCDDEEFF")


def detect(mifare):
    mifare.auto_detect(1, FF)
    return mifare.wait_detected(100)


# Section: the class, the call, and the manual's result. In the order of the sections' host frames.
ZSN603 = {
    "3.1.1": (Device, lambda c: c.info(), ("ZSN603", "V1.00")),
    "3.1.2": (Device, lambda c: c.configure(), None),
    "3.1.3": (Device, lambda c: c.close(), None),
    "3.1.4": (Device, lambda c: c.set_protocol("B"), None),
    "3.1.5": (Device, lambda c: c.store_key(1, FF), None),
    "3.1.6": (Device, lambda c: c.set_register(0x12, 0x3F), None),
    "3.1.7": (Device, lambda c: c.get_register(0x12), 0x3F),
    "3.1.8": (Device, lambda c: c.set_baudrate(2400), None),
    "3.1.9": (Device, lambda c: c.set_antenna_mode(2), None),
    "3.1.10": (Device, lambda c: c.set_antenna(0), None),
    "3.1.11": (Device, lambda c: c.set_address(0x02 >> 1), None),
    "3.1.12": (Device, lambda c: c.led(), None),
    "3.1.13": (Device, lambda c: c.beep(100, 3), None),
    "3.1.14": (Device, lambda c: c.read_eeprom(8, 8), bytes(8)),
    "3.1.15": (Device, lambda c: c.write_eeprom(2, b"\xff" * 4), None),
    "3.2.1": (Mifare, lambda c: c.request(), 0x0004),
    "3.2.2": (Mifare, lambda c: c.anticollision(), UID),
    "3.2.3": (Mifare, lambda c: c.select(UID), 0x08),
    "3.2.4": (Mifare, lambda c: c.halt(), None),
    "3.2.5": (Mifare, lambda c: c.authenticate(UID, 4, Key(slot=1)), None),
    "3.2.6": (Mifare, lambda c: c.authenticate(UID, 4, FF), None),
    "3.2.7": (Mifare, lambda c: c.read(4), h("7F4BD837AA99F3E0A5D993708F89E264")),
    "3.2.8": (Mifare, lambda c: c.write(4, bytes(range(16))), None),
    "3.2.9": (Mifare, lambda c: c.write_page(4, FIVES[:4]), None),
    "3.2.10": (Mifare, lambda c: c.decrement(4, 1, target=5), None),
    "3.2.11": (Mifare, lambda c: c.reset_field(1), None),
    "3.2.12": (Mifare, lambda c: c.activate(wake=False), CARD),
    "3.2.13": (Mifare, detect, FOUND),
    "3.2.14": (Mifare, lambda c: c.read_detected(), FOUND),
    "3.2.15": (Mifare, lambda c: c.set_value(5, 3), None),
    "3.2.16": (Mifare, lambda c: c.get_value(6), 1),
    "3.2.17": (Mifare, lambda c: c.transmit(h("1BFFFFFFFF")), bytes(2)),
    "3.2.18": (Mifare, lambda c: c.exchange(h("E050")), ATS),
    "3.3.1": (Contact, lambda c: c.sam_apdu(SELECT_MF), FCI),
    "3.3.2": (Contact, lambda c: c.sam_reset(), ATR),
    "3.3.3": (Contact, lambda c: c.sam_warm_reset(), ATR),
    "3.3.4": (Contact, lambda c: c.sam_off(), None),
    "3.3.5": (Contact, lambda c: c.sam_apdu(SELECT_MF, protocol=0), FCI),
    "3.4.1": (Iso14443, lambda c: c.request(), None),
    "3.4.2": (Iso14443, lambda c: c.anticollision(), None),
    "3.4.3": (Iso14443, lambda c: c.select(UID), None),
    "3.4.4": (Iso14443, lambda c: c.halt(), None),
    "3.4.5": (Iso14443, lambda c: c.rats(0x0A), h("0C75778002C1052F2F01BCD6")),
    "3.4.6": (Iso14443, lambda c: c.pps(), None),
    "3.4.7": (Iso14443, lambda c: c.deselect(), None),
    "3.4.8": (
        Iso14443,
        lambda c: c.apdu(SELECT_MF[:-1]),
        h("6F15840E31504159532E4444463031A503880101 9000"),
    ),
    "3.4.9": (Iso14443, lambda c: c.exchange(h("E050")), ATS),
    "3.4.10": (Iso14443, lambda c: c.reset_field(1), None),
    "3.4.11": (Iso14443, lambda c: c.activate(wake=False), CARD),
    "3.4.12": (Iso14443, lambda c: c.activate_b(wake=False), (PUPI, None, None)),
    "3.4.13": (Iso14443, lambda c: c.reset_field_b(1), None),
    "3.4.14": (Iso14443, lambda c: c.request_b(wake=False), (PUPI, bytes(4), h("0081C1"))),
    "3.4.15": (Iso14443, lambda c: c.attrib(PUPI), None),
    "3.4.16": (Iso14443, lambda c: c.halt_b(h("95224938")), None),
    "3.4.17": (Iso14443, lambda c: c.read_id_card(wake=False), h("2203F480A0816969")),
    "3.5.1": (Plus, lambda c: c.write_perso(0x9000, b"\xff" * 16), None),
    "3.5.2": (Plus, lambda c: c.commit_perso(permanent=True), None),
    "3.5.3": (Plus, lambda c: c.first_authenticate(0x4002, AES), None),
    "3.5.4": (Plus, lambda c: c.first_authenticate(0x4002, Key(slot=1)), None),
    "3.5.5": (Plus, lambda c: c.next_authenticate(0x4002, AES), None),
    "3.5.6": (Plus, lambda c: c.next_authenticate(0x4002, Key(slot=1)), None),
    "3.5.7": (Plus, lambda c: c.reset_authentication(), None),
    "3.5.8": (Plus, lambda c: c.read(4), FIVES),
    "3.5.9": (Plus, lambda c: c.write(4, FIVES), None),
    "3.5.10": (Plus, lambda c: c.increment(4, 0x01234567, target=5), None),
}
# Reader, section, the call, and the manual's result. A repeated section takes its next host frame.
OTHERS = [
    ("zlg600a-dcp", "4.1.2", lambda c: c.info(), None),
    ("zlg600a-dcp", "4.1.5", lambda c: c.field(True), None),
    ("zlg600a-dcp", "4.1.6", lambda c: c.field(False), None),
    ("zlg600a-dcp", "4.3.1", lambda c: c.authenticate(h("47AD0E5F"), 4, FF), None),
    ("zlg600a-dcp", "4.3.2", lambda c: c.read(4), COUNTING),
    ("zlg600a-dcp", "4.3.3", lambda c: c.write(4, COUNTING), None),
    ("zlg600a-dcp", "4.3.4", lambda c: c.set_value(5, 3), None),
    ("zlg600a-dcp", "4.3.5", lambda c: c.get_value(5), 4),
    # Captioned as a subtraction, but C1 adds by the same section's table.
    ("zlg600a-dcp", "4.3.6", lambda c: c.increment(5, 2), None),
    ("mifare522", "1.3.1 A", lambda c: c.info(), ("RC522", "V1.00")),
    ("mifare522", "1.3.1 B", lambda c: c.configure(), None),
    ("mifare522", "1.3.1 C", lambda c: c.close(), None),
    ("mifare522", "1.3.2 A", lambda c: c.request(), 0x0004),
    ("mifare522", "1.3.2 B", lambda c: c.anticollision(), h("10866E8E")),
    ("mifare522", "1.3.2 C", lambda c: c.select(h("10866E8E")), 0x08),
    ("mifare522", "1.3.2 D", lambda c: c.halt(), None),
    ("mifare522", "1.3.2 F", lambda c: c.authenticate(h("10866E8E"), 4, FF), None),
    ("mifare522", "1.3.2 G", lambda c: c.read(4), None),
    ("mifare522", "1.3.2 H", lambda c: c.write(4, FIVES), None),
    ("mifare522", "1.3.2 J", lambda c: c.decrement(20, 1, target=21), None),
    ("mifare522", "1.3.3 R", lambda c: c.read_blocks(4, 1, FF), None),
    ("mifare522", "1.3.3 W", lambda c: c.write_blocks(4, FIVES, FF), None),
    ("jmy602a", "5.5.1", lambda c: c.read(1, Key(h("AABBCCDDEEFF"))), None),
    ("jmy602a", "5.5.2", lambda c: c.read(1, FF), None),
    ("jmy602a", "5.5.2", lambda c: c.read(255, FF), None),
    ("jmy602a", "5.5.2", lambda c: c.write(1, h("1234567890ABCDEF") * 2, FF), None),
    ("jmy602a", "5.5.3", lambda c: c.activate(), None),
    ("jmy602a", "5.2.21", lambda c: c.halt(), None),
]


def _cases():
    """Give each call the frames of its section, and return the frames that are left over."""
    left = [(reader, by, h(text), where.split(" table")[0]) for reader, by, text, where in FRAMES]
    calls = [("zsn603", section, *rest) for section, rest in ZSN603.items()]
    calls += [(reader, section, NATIVE[reader][0], *rest) for reader, section, *rest in OTHERS]
    cases = []
    for reader, section, kind, call, expected in calls:
        mine = [frame for frame in left if (frame[0], frame[3]) == (reader, section)]
        host = next(frame for frame in mine if frame[1] == "host")
        replies = [frame for frame in mine if frame[1] == "reader"]
        for frame in (host, *replies):
            left.remove(frame)
        values = (reader, kind, call, host[2], [frame[2] for frame in replies], expected)
        cases.append(pytest.param(*values, id=f"{reader} {section}"))
    return cases, left


CASES, LEFT_OVER = _cases()


class Sent(BaseException):
    """Ends a call for which the manual prints no reply."""


class Script:
    """A serial port that answers with the given frames, 50 ms apart."""

    baudrate = 9600

    def __init__(self, clock, replies):
        self.clock, self.replies = clock, replies
        self.written, self.waiting = [], bytearray()

    @property
    def in_waiting(self):
        return len(self.waiting)

    def write(self, frame):
        self.written.append(bytes(frame))
        if not self.replies:
            raise Sent
        for count, reply in enumerate(self.replies):
            self.clock.after(1 + 50 * count, lambda reply=reply: self.waiting.extend(reply))
        return len(frame)

    def readinto(self, buffer):
        count = min(len(buffer), len(self.waiting))
        buffer[:count] = self.waiting[:count]
        del self.waiting[:count]
        return count


def plain(result):
    if isinstance(result, Info):
        return result.name, result.version
    if isinstance(result, Card):
        return result.uid, result.atqa, result.sak
    if isinstance(result, Detection):
        return plain(result.card), result.data, result.drivers
    return result


def test_no_frame_is_left_out():
    assert len(FRAMES) == 163
    assert LEFT_OVER == []


@pytest.mark.parametrize(("name", "kind", "call", "host", "replies", "expected"), CASES)
def test_frames(name, kind, call, host, replies, expected):
    clock = Clock()
    port = Script(clock, replies)
    with clock.install(cardwire.clock):
        reader = getattr(cardwire, CLASSES[name])(port)
        # The command must be the first frame, with sequence number 0.
        reader.runner.field.set_up_at = 0
        reader.runner.field.extras().is_surely_zsn603 = True
        if replies:
            assert plain(call(kind(reader))) == expected
        else:
            with pytest.raises(Sent):
                call(kind(reader))
    assert port.written == [host]
