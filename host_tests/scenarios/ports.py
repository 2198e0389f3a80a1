"""The platforms' traps that the simulated ports do not spring by themselves."""

from cardwire import Iso7816, NoReply
from cardwire_sim import Application, ClassicCard, CpuCard
from rig import UID, only
from scenarios.classic import DATA, tap


def fail(*args, **keywords):
    raise OSError(5)


@only("rp2", "uart", "-handshake")
def check_port_that_raises(rig):
    bus = rig.sim.bus
    rig.field.add(ClassicCard(UID))
    for name in ("write", "readinto"):
        setattr(bus, name, fail)
        assert "the bus said" in str(rig.raises(NoReply, rig.reader.poll))
        delattr(bus, name)
        assert rig.poll().uid == UID


@only("rp2", "uart", "-handshake")
def check_write_that_takes_nothing(rig):
    bus = rig.sim.bus
    write, answers = bus.write, [None, 0]
    bus.write = lambda data: answers.pop() if answers else write(data)
    assert rig.tap()[1].uid == UID
    bus.write = lambda data: None
    assert "takes no more" in str(rig.raises(NoReply, rig.reader.poll))


@only("zlg600a-dcp|zsn603|pn532", "uart", "rp2|circuitpython")
def check_longest_reply_passes_the_default_buffer(rig):
    data = bytes(range(256))
    card = rig.tap(CpuCard(UID, Application(lambda apdu: data + b"\x90\x00")))[1]
    assert rig.do(Iso7816(card).send(0, 0xB0, 0, 0, le=256)) == data
    assert rig.sim.wires.overruns == 0


@only("circuitpython", "i2c")
def check_bus_lock(rig):
    bus = rig.sim.bus
    assert bus.try_lock()
    assert "locked" in str(rig.raises(NoReply, rig.reader.poll))
    bus.unlock()
    rig.sim.unplug()
    rig.raises(NoReply, rig.reader.poll)
    assert bus.try_lock()
    bus.unlock()
    rig.sim.plug()
    assert rig.poll() is None


@only("zsn603", "i2c", "rp2")
def check_read_that_fails_in_silence(rig):
    plastic, tag = tap(rig)
    plastic.set_block(5, DATA)
    bus = rig.sim.bus
    read = bus.readfrom_mem_into
    for failing in (0x0101, 0x0102, 0x0104):
        assert rig.do(tag.read(4)) == bytes(16)
        skip = [failing]

        def flaky(address, at, into, addrsize, skip=skip):
            if at in skip:
                skip.clear()
            else:
                read(address, at, into, addrsize=addrsize)

        bus.readfrom_mem_into = flaky
        assert rig.do(tag.read(5)) == DATA
        assert not skip
