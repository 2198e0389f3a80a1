"""Every native command, against the simulated modules' real state."""

from cardwire import CardError, Classic, Iso7816, Key, OutcomeUnknown, Ultralight
from cardwire.jmy602a import commands as jmy602a
from cardwire.mifare522 import commands as mifare522
from cardwire.pn532 import commands as pn532
from cardwire.zlg500b import commands as zlg500b
from cardwire.zlg600 import commands as zlg600
from cardwire.zlg600dcp import commands as zlg600dcp
from cardwire.zsn603.contact import Contact
from cardwire.zsn603.device import Device
from cardwire.zsn603.iso14443 import Iso14443
from cardwire.zsn603.keys import AesKey
from cardwire.zsn603.mifare import Mifare
from cardwire.zsn603.plus import Plus
from cardwire_sim import ClassicCard, CpuCard, IdCard, PlusCard, Sam, TypeBCard, UltralightCard
from rig import OTHER_UID, UID, only

CLASSES = {
    "zlg600a-dcp": (zlg600dcp.Commands,),
    "mifare522": (mifare522.Commands,),
    "zlg500b": (zlg500b.Commands,),
    "jmy602a": (jmy602a.Commands,),
    "zsn603": (Mifare, Device, Contact, Iso14443, Plus),
    "zlg600": (Mifare, zlg600.Device, Contact, Iso14443, Plus),
    "pn532": (pn532.Commands,),
}
ZSN603_FAMILY = ("zsn603", "zlg600")
DATA = b"sixteen bytes..."
FACTORY = Key(b"\xff" * 6)
KEY_A = b"\xa0\xa1\xa2\xa3\xa4\xa5"
KEY_B = b"\xb0\xb1\xb2\xb3\xb4\xb5"
TRAILER = KEY_A + b"\xff\x07\x80\x69" + KEY_B
LONG_UID = b"\x04\x11\x22\x33\x44\x55\x66"
AES = bytes(range(16))
SELECT_MF = b"\x00\xa4\x00\x00\x02\x3f\x00\x00"
FCI = b"\x6f\x15\x84\x0e1PAY.SYS.DDF01\xa5\x03\x88\x01\x01"
CHALLENGE = b"\x00\x84\x00\x00\x08"
OK = b"\x90\x00"

# (reader, method) for each call that returned, and (reader, code) for the command that it ended on.
CALLED = set()
REACHED = set()


class Calls:
    """A module's native methods, run to their result. `.lazy` gives them as they are."""

    def __init__(self, rig, *kinds):
        self._rig = rig
        self._parts = [kind(rig.reader) for kind in kinds or CLASSES[rig.name]]

    def lazy(self, name):
        for part in self._parts:
            if hasattr(part, name):
                return getattr(part, name)
        raise AttributeError(name)

    def __getattr__(self, name):
        method = self.lazy(name)
        rig = self._rig

        def call(*args, **keywords):
            before = len(rig.sim.commands)
            result = rig.do(method(*args, **keywords))
            CALLED.add((rig.name, name))
            if len(rig.sim.commands) > before and rig.sim.commands[-1].ok:
                REACHED.add((rig.name, rig.sim.commands[-1].code))
            return result

        return call


def opened(rig):
    """Return a Classic card with sector 1 open, the methods, and what they take as a key."""
    plastic, _ = rig.tap()
    native = Calls(rig)
    if rig.name == "jmy602a":
        return plastic, native, (FACTORY,)
    authenticate(rig, native, FACTORY)
    return plastic, native, ()


def activate_b(rig):
    native = Calls(rig)
    if rig.name in ZSN603_FAMILY:
        native.set_protocol("B")
    return native.activate_b()


def authenticate(rig, native, key):
    if rig.name == "zlg500b":
        return native.authenticate(1, key)
    return native.authenticate(UID, 4, key)


@only("rp2", "-pn532")
def check_info(rig):
    info = Calls(rig).info()
    assert info.raw == rig.sim.commands[-1].reply
    if rig.name == "zlg600a-dcp":
        assert (info.specification, info.acquirer) == (0x0100, b"\x01" + bytes(7))
        assert info.features == ("contactless", "sam", "led", "buzzer")
    if rig.name == "jmy602a":
        assert (info.date, info.baudrate, info.address) == ("20110420", 19200, 0x50)
        assert (info.multi_card, info.detect_interval_ms) == (True, 100)


@only("rp2", "zlg600a-dcp|zlg500b|zsn603")
def check_buzzer_and_outputs(rig):
    native = Calls(rig)
    native.beep(200, 2)
    assert rig.sim.beeps == [(200, 2)]
    if rig.name == "zlg500b":
        native.buzzer(0, 250, 250, 2)
        assert rig.sim.commands[-1].data == b"\x00\xfa\xfa\x02"
        for level in (True, False):
            native.set_control(level)
            assert rig.sim.module.control is level
    else:
        native.led(True, "red")
        assert rig.sim.leds == {"led" if rig.name == "zsn603" else "red"}


@only("rp2", "-jmy602a", "-pn532")
def check_the_field_goes_off_and_on(rig):
    _, card = rig.tap()
    native, radio = Calls(rig), rig.sim.module.radio
    is_dcp = rig.name == "zlg600a-dcp"
    for _ in range(2):
        assert (native.field(False) if is_dcp else native.close()) is None
        assert not radio.on
        assert (native.field(True) if is_dcp else native.configure()) is None
        assert radio.on
    assert rig.do(Classic(card).read(4)) == bytes(16)


@only("rp2", "zlg500b|zsn603|jmy602a|zlg600")
def check_eeprom(rig):
    native, eeprom = Calls(rig), rig.sim.module.eeprom
    most = {"zlg500b": 238, "zsn603": 255, "jmy602a": 64, "zlg600": 246}[rig.name]
    data = bytes(range(1, most + 1))
    native.write_eeprom(len(eeprom) - most, data)
    assert eeprom[-most:] == data
    assert native.read_eeprom(len(eeprom) - most, most) == data
    assert native.read_eeprom(len(eeprom) - 1, 1) == data[-1:]


@only("rp2", "mifare522|zlg500b|zsn603|zlg600")
def check_selection_step_by_step(rig):
    for kinds in [(Mifare,), (Iso14443,)] if rig.name in ZSN603_FAMILY else [()]:
        rig.rewire()
        native = Calls(rig, *kinds)
        assert native.request() is None
        plastic = UltralightCard(LONG_UID)
        rig.field.add(plastic)
        assert native.request(wake=False) == 0x0044
        assert native.anticollision() == b"\x88" + LONG_UID[:3]
        assert native.select(b"\x88" + LONG_UID[:3]) == 0x04
        assert native.anticollision(2) == LONG_UID[3:]
        assert native.select(LONG_UID[3:], 2) == 0x00
        native.halt()
        assert plastic.state == "halt"
        assert native.request(wake=False) is None
        if rig.name != "mifare522":
            native.reset_field(10)
            assert plastic.state == "idle"
        rig.field.clear()
        for uid in (UID, OTHER_UID):
            rig.field.add(ClassicCard(uid))
        assert native.request() == 0x0004
        if rig.name == "zlg500b":
            assert rig.raises(CardError, native.lazy("anticollision"), several=False).status == 24
            assert native.anticollision(several=True) == UID
        else:
            assert native.anticollision(1, 8, OTHER_UID) == OTHER_UID


@only("rp2", "zlg600a-dcp|zsn603|jmy602a|zlg600")
def check_activation_gives_a_usable_card(rig):
    for kinds in [(Mifare,), (Iso14443,)] if rig.name in ZSN603_FAMILY else [()]:
        rig.rewire()
        native = Calls(rig, *kinds)
        assert native.activate() is None
        plastic = ClassicCard(UID)
        rig.field.add(plastic)
        card = native.activate()
        rig.do(Classic(card).write(4, DATA))
        assert (card.uid, plastic.block(4)) == (UID, DATA)
        if rig.name != "zlg600a-dcp":
            native.halt()
            assert native.activate(wake=False) is None
            assert native.activate().sak == 0x08


@only("rp2", "-pn532")
def check_blocks_and_values(rig):
    plastic, native, key = opened(rig)
    native.write(4, DATA, *key)
    assert plastic.block(4) == DATA == native.read(4, *key)
    if rig.name in ("mifare522", "zlg500b"):
        plastic.set_value(5, -70000)
    else:
        native.set_value(5, -70000, *key)
        assert native.get_value(5, *key) == -70000
    native.increment(5, 70100, *key)
    native.decrement(5, 1, *key)
    assert plastic.value(5) == 99
    if rig.name != "jmy602a":
        native.decrement(5, 9, target=6)
        assert (plastic.value(5), plastic.value(6)) == (99, 90)
    if rig.name in ("zlg500b", "jmy602a"):
        native.copy_value(5, 6, *key)
        assert plastic.value(6) == 99
    native.write(7, TRAILER, *key, permanent=True)
    assert plastic.block(7) == TRAILER


@only("rp2", "-pn532")
def check_a_lost_reply_never_debits_twice(rig):
    plastic, native, key = opened(rig)
    plastic.set_value(5, 10)
    rig.faults.lose_reply()
    rig.raises(OutcomeUnknown, native.lazy("decrement"), 5, 1, *key)
    assert plastic.value(5) == 9
    assert native.read(5, *key) == plastic.block(5)


@only("rp2", "-pn532")
def check_the_card_classes_are_not_misled(rig):
    plastic, card = rig.tap()
    plastic.set_block(8, DATA)
    tag, native = Classic(card), Calls(rig)
    rig.do(tag.read(8))
    if rig.name == "jmy602a":
        native.halt()
    else:
        authenticate(rig, native, FACTORY)
    before = len(rig.sim.commands)
    assert rig.do(tag.read(8)) == DATA
    if rig.name != "jmy602a":
        assert all(command.ok for command in rig.sim.commands[before:] if command.name == "read")


@only("rp2", "-zlg600a-dcp", "-pn532")
def check_stored_keys(rig):
    plastic, _ = rig.tap()
    plastic.set_block(4, DATA)
    plastic.set_trailer(1, KEY_A, b"\x78\x77\x88", KEY_B)
    native = Calls(rig)
    native.store_key(1, Key(KEY_B, "B"))
    stored = Key(slot=1, kind="B")
    if rig.name == "jmy602a":
        assert native.read(4, stored) == DATA
        return
    authenticate(rig, native, stored)
    assert native.read(4) == DATA
    if rig.name == "zlg500b":
        native.authenticate_own_slot(1, "B")
        assert native.check_write(UID, 4, DATA, "B") is True
        assert native.check_write(UID, 4, DATA.upper(), "B") is False
        assert rig.raises(CardError, native.lazy("check_write"), UID, 4, DATA).status == 1


@only("rp2", "mifare522|zlg500b|jmy602a")
def check_several_blocks(rig):
    plastic, native, _ = opened(rig)
    key = () if rig.name == "zlg500b" else (FACTORY,)
    if key:
        native.write_blocks(5, DATA + DATA.upper(), FACTORY)
    else:
        plastic.memory[80:112] = DATA + DATA.upper()
    assert plastic.block(6) == DATA.upper()
    assert native.read_blocks(4, 3, *key) == bytes(16) + DATA + DATA.upper()
    if rig.name == "jmy602a":
        assert native.read_sector(1, FACTORY)[16:54] == DATA + DATA.upper() + bytes(6)


@only("rp2", "zlg500b")
def check_values_in_two_steps(rig):
    plastic, native, _ = opened(rig)
    plastic.set_value(4, 50)
    native.begin_increment(4, 5)
    assert plastic.value(4) == 50
    native.transfer(4)
    native.begin_decrement(4, 15)
    native.transfer(5)
    native.restore(5)
    native.transfer(6)
    assert [plastic.value(block) for block in (4, 5, 6)] == [55, 40, 40]


@only("rp2", "-zlg600a-dcp", "-pn532")
def check_pages(rig):
    plastic, card = rig.tap(UltralightCard(LONG_UID, "ntag213"))
    native = Calls(rig)
    native.write_page(5, b"page")
    assert (native.read_pages(4) if rig.name == "jmy602a" else native.read(4))[4:8] == b"page"
    native.write_page(2, b"\x00\x00\x20\x00", permanent=True)
    assert plastic.page(2)[2] == 0x20
    rig.raises(CardError, native.lazy("write_page"), 5, b"lock")
    assert rig.do(Ultralight(card).read(5))[:4] == b"page"


@only("rp2", "zlg600a-dcp|zsn603|jmy602a|zlg600")
def check_a_cpu_card(rig):
    plastic = CpuCard()
    rig.field.add(plastic)
    native = Calls(rig, Iso14443) if rig.name in ZSN603_FAMILY else Calls(rig)
    card = native.activate()
    if rig.name != "zlg600a-dcp":
        assert native.rats() == plastic.ats
    if rig.name in ZSN603_FAMILY:
        native.pps()
    plastic.apdu_ms = 3000
    assert native.apdu(SELECT_MF) == FCI + OK
    plastic.apdu_ms = 10
    session = Iso7816(card)
    assert rig.do(session.open()) == plastic.ats
    assert rig.ran("rats") <= 1  # the native session was taken over
    rig.do(session.exchange(CHALLENGE))
    native.apdu(SELECT_MF)
    rig.raises(CardError, session.exchange, CHALLENGE)  # its selection is no longer its own
    rig.do(session.open())
    rig.faults.lose_reply()
    rig.raises(OutcomeUnknown, native.lazy("apdu"), CHALLENGE)
    assert plastic.application.commands.count(CHALLENGE) == 2
    if rig.name in ZSN603_FAMILY:
        native.deselect()
        assert plastic.state == "halt"
    if rig.name != "zlg600a-dcp":
        rig.do(session.open())
        rig.do(rig.reader.halt())
        assert plastic.state != "protocol"


@only("rp2", "zlg600a-dcp|zsn603|jmy602a|zlg600")
def check_a_sam(rig):
    native = Calls(rig)
    slot = (1,) if rig.name == "zlg600a-dcp" else ()
    rig.raises(CardError, native.lazy("sam_reset"), *slot)
    sam = rig.sim.sams[sum(slot)] = Sam(baud=38400 if rig.name == "jmy602a" else 9600)
    if rig.name == "jmy602a":
        native.set_sam_reset_rate(38400)
        rig.sim.power_cycle()
        rig.clock.advance(100_000)
        native.wake()
    assert native.sam_reset(*slot) == ((sam.atr, 0) if slot else sam.atr)
    response = native.sam_apdu(CHALLENGE, *slot)
    assert (len(response), response[-2:]) == (10, OK)
    session = Iso7816.sam(rig.reader, *slot)
    rig.do(session.exchange(CHALLENGE))
    if rig.name == "jmy602a":
        native.set_sam_rate(57600)
        assert sam.rate == 57600
        return
    if rig.name in ZSN603_FAMILY:
        assert native.sam_warm_reset() == sam.atr
        assert native.sam_apdu(SELECT_MF, protocol=0) == FCI + OK
        sam = rig.sim.sams[0] = Sam(protocol=1)
        native.sam_reset()
        assert native.sam_apdu(SELECT_MF, protocol=1) == FCI + OK
    native.sam_off(*slot)
    assert sam.rate == 0
    rig.raises(CardError, session.exchange, CHALLENGE)


@only("rp2", "zsn603|zlg600")
def check_raw_exchanges(rig):
    rig.tap(UltralightCard(LONG_UID, "ntag213"))
    assert Calls(rig).transmit(b"\x60") == b"\x00\x04\x04\x02\x01\x00\x0f\x03"
    for kind in (Mifare, Iso14443):
        rig.field.clear()
        plastic, _ = rig.tap(CpuCard())
        assert Calls(rig, kind).exchange(b"\xe0\x50", fwi=14, wtxm=2) == plastic.ats
        assert rig.sim.commands[-1].data == b"\xe0\x50\x09\x0e"


@only("rp2", "zsn603|zlg600")
def check_type_b(rig):
    plastic = TypeBCard()
    rig.field.add(plastic)
    native = Calls(rig)
    assert native.activate_b() is None
    native.set_protocol("B")
    assert native.request_b() == (plastic.uid, bytes(4), b"\x00\x81\xc1")
    native.halt_b(plastic.uid)
    assert native.request_b(wake=False) is None
    native.request_b(slots=4)
    native.attrib(plastic.uid)
    assert native.apdu(SELECT_MF) == FCI + OK
    native.reset_field_b(10)
    card = native.activate_b()
    assert (card.uid, card.kind) == (plastic.uid, "type-b")
    assert rig.do(Iso7816(card).exchange(SELECT_MF)) == (FCI, 0x9000)
    rig.field.clear()
    rig.field.add(IdCard(b"12345678"))
    assert native.read_id_card() == b"12345678"
    assert rig.tap()[1].uid == UID


@only("rp2", "zsn603|zlg600")
def check_a_plus_card_from_level_0_to_3(rig):
    plastic = PlusCard()
    rig.field.add(plastic)
    native, plus = Calls(rig), Calls(rig, Plus)

    def restart():
        native.reset_field(10)
        native.activate()
        native.rats()

    restart()
    for address in (0x9000, 0x9001, 0x9002, 0x9003, 0x4002, 0x4005):
        plus.write_perso(address, AES)
    plus.commit_perso(permanent=True)
    assert plastic.level == 1
    restart()
    plus.first_authenticate(0x9003, AesKey(AES), permanent=True)
    assert plastic.level == 3
    restart()
    native.store_key(2, AesKey(AES))
    plus.first_authenticate(0x4002, AesKey(AES))
    plus.write(5, DATA + DATA.upper(), encrypted=True, reply_mac=False)
    assert rig.sim.commands[-1].data[0] == 0xA0
    assert plus.read(4, 3, command_mac=False) == bytes(16) + DATA + DATA.upper()
    assert rig.sim.commands[-1].data[0] == 0x37
    plus.next_authenticate(0x4005, AesKey(AES, "B"))
    plus.next_authenticate(0x4002, Key(slot=2))
    plastic.set_value(4, 10)
    plus.increment(4, 5)
    plus.decrement(4, 3, target=5)
    assert (plastic.value(4), plastic.value(5)) == (15, 12)
    plus.reset_authentication()
    rig.raises(CardError, plus.lazy("read"), 4)
    plus.first_authenticate(0x4002, Key(slot=2))
    plus.write(0x4003, DATA, permanent=True)
    assert plastic.keys[0x4003] == DATA
    native.reset_field(10)
    native.authenticate(native.activate().uid, 6, AesKey(AES))
    assert rig.sim.commands[-1].data[5:-1] == AES


@only("rp2", "zsn603")
def check_antennas_and_registers_outlast_a_restart(rig):
    native, module = Calls(rig), rig.sim.module
    rig.sim.antennas[5].add(ClassicCard(UID))
    assert rig.poll() is None
    native.set_antenna(7)
    native.set_antenna(5)
    native.set_antenna_mode(2)
    native.set_register(0x12, 0x3F)
    native.set_register(0x13, 0x01)
    native.set_register(0x14, 0x02, keep=False)
    assert native.get_register(0x14) == 0x02
    assert rig.poll().uid == UID
    rig.sim.power_cycle()
    rig.clock.advance(100_000)
    assert rig.poll().uid == UID
    assert (module.antenna_mode, module.registers[0x12:0x15]) == (2, b"\x3f\x01\x00")


@only("rp2", "jmy602a")
def check_modes_sleep_and_the_card_pin(rig):
    rig.connect(irq=rig.sim.irq)
    native, module = Calls(rig), rig.sim.module
    card_present = native.lazy("card_present")
    CALLED.add((rig.name, "card_present"))
    native.set_multi_card(False)
    native.set_detect_interval(45)
    info = native.info()
    assert (info.multi_card, info.detect_interval_ms) == (False, 50)
    native.set_mode(antenna=False)
    assert not module.radio.on
    native.set_mode(auto_detect=True)
    assert card_present() is False
    rig.field.add(ClassicCard(UID))
    rig.clock.advance(60_000)
    assert card_present() is True
    native.idle()
    assert module.asleep
    native.wake()
    assert (module.asleep, module.detecting) == (False, True)
    native.idle()
    assert rig.poll().uid == UID
    assert module.detecting
    native.set_mode()
    rig.do(rig.reader.field(False))
    assert rig.poll().uid == UID
    assert not module.detecting
