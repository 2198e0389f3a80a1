"""Commands that are answered when a card comes: delayed activation and auto-detection."""

import asyncio

from cardwire import Classic, Iso7816, Key, NoReply
from cardwire_sim import ClassicCard, CpuCard, TypeBCard
from rig import OTHER_UID, UID, only
from scenarios.native import DATA, FACTORY, FCI, KEY_A, SELECT_MF, Calls


def arrives(rig, ms, plastic=None):
    plastic = plastic or ClassicCard(UID)
    rig.clock.after(ms, lambda: rig.field.add(plastic))
    return plastic


@only("zlg600a-dcp")
def check_a_delayed_activation_of_each_type(rig):
    native = Calls(rig)
    for plastic, delay_ms in ((ClassicCard(UID), 3000), (CpuCard(), None), (TypeBCard(), 65534)):
        rig.field.clear()
        started = rig.now_ms
        arrives(rig, 1500, plastic)
        card = native.activate(delay_ms)
        assert card.uid == plastic.uid
        assert 1500 <= rig.now_ms - started < 1600
        if card.kind == "classic":
            assert rig.do(Classic(card).read(4)) == bytes(16)
        else:
            assert rig.do(Iso7816(card).exchange(SELECT_MF)) == (FCI, 0x9000)
    assert next(c.data for c in rig.sim.commands if c.name == "activate") == b"\x0b\xb8"


@only("zlg600a-dcp", "rp2")
def check_a_delay_runs_out(rig):
    assert Calls(rig).activate(1300) is None
    assert 1300 <= rig.now_ms < 1400
    assert rig.ran("activate") == 1


@only("zlg600a-dcp", "rp2")
def check_an_endless_activation_outlasts_faults_but_not_a_dead_module(rig):
    native = Calls(rig)
    rig.clock.after(200, rig.sim.power_cycle)
    arrives(rig, 500)
    assert native.activate(None).uid == UID
    rig.faults.flip(-2, when="activate")
    assert native.activate(None).uid == UID
    rig.field.clear()
    rig.clock.after(200, rig.sim.hang)
    rig.raises(NoReply, native.lazy("activate"), None)


@only("zlg600a-dcp", "rp2")
def check_an_activation_that_the_caller_only_looks_at(rig):
    native = Calls(rig)
    for _ in range(3):
        assert native.activate_nowait() is None
        rig.clock.advance(100_000)
    assert [c.data for c in rig.sim.commands if c.name == "activate"] == [b"\xff\xff"]
    native.cancel_activation()
    plastic = arrives(rig, 0)
    rig.clock.advance(100_000)
    assert plastic.state == "idle"
    native.activate_nowait()
    rig.clock.advance(100_000)
    assert native.activate_nowait().uid == UID
    native.activate_nowait()
    rig.clock.advance(100_000)
    assert native.info().name == "ZLG600A-DCP"  # not the activation's reply, which came first


@only("zlg600a-dcp", "rp2", "async")
def check_another_task_ends_an_endless_activation(rig):
    activate = Calls(rig).lazy("activate")

    async def main():
        task = asyncio.create_task(activate(None))
        await asyncio.sleep(0.3)
        await rig.reader.beep()
        assert await task is None
        task = asyncio.create_task(activate(None))
        await asyncio.sleep(0.3)
        task.cancel()
        started = rig.now_ms
        assert await rig.reader.poll() is None
        assert rig.now_ms - started < 200

    rig.do(main())
    assert rig.sim.beeps == [(100, 1)]


@only("zsn603|zlg600")
def check_a_detected_card_and_its_block(rig):
    native = Calls(rig)
    native.auto_detect(4, FACTORY)
    assert native.wait_detected(150) is None
    arrives(rig, 300).set_block(4, DATA)
    found = native.wait_detected()
    assert (found.card.uid, found.card.sak, found.data, found.drivers) == (UID, 8, DATA, 3)
    assert rig.ran("auto_detect") == 1
    assert not rig.sim.module.detecting
    assert rig.do(Classic(found.card).read(4)) == DATA


@only("zsn603|zlg600", "rp2")
def check_detection_goes_on_and_gives_way(rig):
    native = Calls(rig)
    native.auto_detect(repeat=True, halt=True)
    for uid in (UID, OTHER_UID):
        arrives(rig, 100, ClassicCard(uid))
        found = native.wait_detected(1000)
        assert (found.card.uid, found.data) == (uid, None)
    assert native.wait_detected(300) is None
    assert rig.ran("auto_detect") == 1
    started = rig.now_ms
    native.store_key(3, Key(KEY_A))  # too long for the chip to hear while it detects
    assert rig.now_ms - started < 200
    rig.field.clear()
    rig.clock.after(100, rig.sim.power_cycle)
    arrives(rig, 300)
    assert native.wait_detected(7000).card.uid == UID


@only("zsn603|zlg600", "rp2")
def check_asking_for_a_detection(rig):
    native = Calls(rig)
    native.store_key(3, Key(KEY_A))
    native.auto_detect(4, Key(slot=3), push=False)
    assert native.read_detected(go_on=True) is None
    plastic = arrives(rig, 10)
    plastic.set_trailer(1, KEY_A, b"\xff\x07\x80", KEY_A)
    rig.clock.advance(100_000)
    assert rig.sim.irq.value() == 0
    assert native.read_detected().data == bytes(16)
    assert not rig.sim.module.detecting


@only("zsn603|zlg600", "rp2", "irq")
def check_waiting_on_int_leaves_the_bus_alone(rig):
    native = Calls(rig)
    native.auto_detect()
    before = rig.sim.wire_us
    assert native.wait_detected(1000) is None
    assert rig.sim.wire_us == before
