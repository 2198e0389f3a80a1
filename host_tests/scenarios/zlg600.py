"""What only the ZLG600 family does: detecting the rate, two kinds of frame, and the ZLG522S."""

from cardwire import ZSN603, Classic, Iso7816, Ultralight, Unsupported
from cardwire.zsn603.device import Device as Zsn603Device
from cardwire_sim import CpuCard, Sam, UltralightCard
from rig import UID, only
from scenarios.classic import DATA, tap
from scenarios.native import CALLED, LONG_UID, REACHED, Calls

SHORT = ("zlg600", "-long_frames")


@only(*SHORT, "uart", "rp2", "blocking")
def check_the_frames_are_those_of_other_drivers(rig):
    rig.poll()
    sent = [frame for sender, frame in rig.sim.frames if sender == "host"]
    assert sent[:3] == [b"\x20", b"\x20", b"\x06\x01\x41\x00\xb9\x03"]


@only("zlg600", "uart")
def check_every_rate_is_detected_again_after_a_power_cut(rig):
    for rate in (9600, 19200, 28800, 38400, 57600, 115200, 172800, 230400):
        rig.rewire(host_baud=rate)
        plastic, tag = tap(rig)
        plastic.set_block(4, DATA)
        rig.sim.power_cycle()
        rig.clock.advance(100_000)
        assert rig.do(tag.read(4)) == DATA
        assert rig.sim.module.baud == rate


@only("zlg600", "rp2")
def check_the_mode_and_the_address(rig):
    native = Calls(rig)
    assert native.get_mode() == ("detect", 0x59)
    for fault in (None, "lose_reply", "lose_request"):
        if fault:
            getattr(rig.faults, fault)()
        address = rig.sim.module.address - 1
        native.set_mode(rig.bus, address)
        assert native.get_mode() == (rig.bus, address)
    REACHED.add((rig.name, 0x0155))  # `set_mode` ends by reading the mode back
    rig.sim.power_cycle()
    rig.clock.advance(100_000)
    assert rig.tap()[1].uid == UID


@only("zlg600", "rp2")
def check_the_frame_format_changes_only_when_that_is_meant(rig):
    was_long = "long_frames" in rig.words
    rig.raises(ValueError, Zsn603Device, rig.reader)  # whose `set_antenna` has the same letter
    assert not hasattr(Calls(rig), "set_antenna")
    Calls(rig).set_frame_format(not was_long, permanent=True)
    assert (rig.sim.module.long_frames, rig.sim.flash_writes) == (not was_long, 1)
    rig.words = [word for word in rig.words if word != "long_frames"] + ["long_frames"][was_long:]
    rig.connect()
    assert rig.tap()[1].uid == UID


@only("zlg600", "long_frames")
def check_the_zsn603s_class_never_sends_its_antenna_command(rig):
    rig.poll()
    mistaken = Zsn603Device(ZSN603(rig.sim.bus))
    try:
        mistaken.set_antenna(0)
    except Unsupported as error:
        assert "long_frames=True" in str(error)
    assert (rig.sim.module.long_frames, rig.sim.flash_writes) == (True, 0)
    assert rig.sim.commands[-1].code == 0x0141


@only("zlg600", "rp2")
def check_the_settings_of_the_rf_chip(rig):
    native = Calls(rig)
    native.set_antenna_mode(2)
    native.set_register(0x12, 0x3F)
    assert (rig.sim.module.antenna_mode, native.get_register(0x12)) == (2, 0x3F)


@only("zlg600", "rp2")
def check_a_sam_at_the_higher_rate(rig):
    native = Calls(rig)
    sam = rig.sim.sams[0] = Sam(baud=38400)
    native.lazy("set_sam_rate")(38400)
    CALLED.add((rig.name, "set_sam_rate"))
    assert rig.do(Iso7816.sam(rig.reader).open()) == sam.atr
    assert native.sam_reset_with_pps() == sam.atr


@only(*SHORT, "rp2")
def check_a_zlg522s_does_what_it_can_and_names_the_rest(rig):
    for silent in (False, True):
        rig.rewire(zlg522s=True, ignores_unknown=silent)
        assert rig.do(rig.reader.info()).name == "ZLG522S"
        plastic, tag = tap(rig)
        plastic.set_value(5, 10)
        rig.do(tag.decrement(5, 3))
        assert rig.do(tag.get_value(5)) == 7
        rig.field.clear()
        plastic, card = rig.tap(UltralightCard(LONG_UID, "ntag213"))
        rig.do(Ultralight(card).write(4, b"page"))
        assert rig.do(Ultralight(card).read(4)) == plastic.page(4) == b"page"
        rig.field.clear()
        rig.raises(Unsupported, Iso7816, rig.tap(CpuCard())[1])
        rig.raises(Unsupported, Iso7816.sam, rig.reader)
        rig.raises(Unsupported, Calls(rig).lazy("read_eeprom"), 0, 1)
        rig.raises(Unsupported, Calls(rig).lazy("get_mode"))
        assert rig.poll()


@only(*SHORT, "rp2")
def check_a_zlg522s_names_what_it_lacks_before_any_poll(rig):
    rig.rewire(zlg522s=True)
    rig.raises(Unsupported, Calls(rig).lazy("get_mode"))
    assert Classic(rig.tap()[1])
