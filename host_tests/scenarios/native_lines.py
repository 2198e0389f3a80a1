"""After a change of baud rate or address the host follows, whatever is lost on the way."""

from cardwire import LinkError, NoReply
from rig import UID, only
from scenarios.native import Calls

RATES = {
    "zlg600a-dcp": (115200, 9600),
    "zsn603": (2400, 4800),
    "jmy602a": (115200, 19200),
    "zlg600": (115200, 19200),
}
FAULTS = (None, "lose_reply", "lose_request", "damage_request")


@only("zlg600a-dcp|zsn603|jmy602a|zlg600", "uart|rp2")
def check_the_baud_rate(rig):
    for fault in FAULTS:
        rig.rewire()
        rig.tap()
        for rate in RATES[rig.name]:
            if fault:
                getattr(rig.faults, fault)()
            assert Calls(rig).set_baudrate(rate) is None
            assert rig.sim.module.baud == rate
            assert rig.poll().uid == UID


@only("zsn603|jmy602a", "rp2")
def check_the_address(rig):
    for fault in FAULTS:
        rig.rewire()
        rig.tap()
        if fault:
            getattr(rig.faults, fault)()
        Calls(rig).set_address(0x21)
        assert rig.sim.module.address == 0x21
        assert rig.poll().uid == UID


@only("zlg600a-dcp|zsn603|jmy602a|zlg600", "rp2", "uart")
def check_the_host_goes_back_if_the_module_is_gone(rig):
    first, second = RATES[rig.name]
    Calls(rig).set_baudrate(first)
    rig.sim.unplug()
    rig.raises(NoReply, Calls(rig).lazy("set_baudrate"), second)
    rig.sim.plug()
    assert rig.tap()[1].uid == UID
    assert rig.sim.module.baud == first


@only("zlg600a-dcp")
def check_the_rate_is_set_again_after_a_power_cut(rig):
    Calls(rig).set_baudrate(115200)
    rig.tap()
    rig.sim.power_cycle()
    rig.clock.advance(100_000)
    assert rig.sim.module.baud == 57600
    try:
        card = rig.poll()
    except LinkError:  # the first operation finds the module lost
        card = rig.poll()
    assert (card.uid, rig.sim.module.baud) == (UID, 115200)
