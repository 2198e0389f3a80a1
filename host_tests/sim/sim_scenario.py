"""Exercises the clock, asyncio and every module, and prints the same in every interpreter."""

import asyncio

from sim_host import Host

from cardwire_sim import READERS, ClassicCard, Clock, CpuCard, PlusCard, Sam, UltralightCard


async def tasks(clock):
    lock, event, order = asyncio.Lock(), asyncio.Event(), []

    async def hold(seconds):
        async with lock:
            await asyncio.sleep(seconds)
            order.append(seconds)

    async def spin():
        while True:
            await asyncio.sleep(0)

    await asyncio.gather(hold(200), hold(100))
    assert order == [200, 100] and clock.now_us // 10000 == 30000
    try:
        await asyncio.wait_for(hold(1000), 5)
    except asyncio.TimeoutError:
        order.append("timeout")
    assert order[-1] == "timeout" and not lock.locked() and clock.now_us // 100000 == 3050

    sleeper = asyncio.create_task(hold(1000))
    clock.after(2000, event.set)
    await event.wait()
    sleeper.cancel()
    await hold(0)
    assert clock.now_us // 100000 == 3070

    spinner = asyncio.create_task(spin())
    await asyncio.sleep(0.01)
    assert not spinner.done()
    return "tasks ok"


async def fails(deadlock):
    await (asyncio.Event().wait() if deadlock else asyncio.sleep(1))
    raise KeyError


def campaign(reader, bus, card):
    host = Host(reader, card, bus=bus, port="soft" if bus == "i2c" else "rp2")
    if host.sams:
        host.sams[0] = Sam()
    host.faults.random(seed=7, rate=0.2, max_bytes=2)
    find = {"zlg600a-dcp": (0x3224, "0000"), "zlg500b": (0x41, "01"), "jmy602a": (0x20, "00")}
    for code, (name, lengths) in sorted(host.module.COMMANDS.items()):
        if name not in ("set_baud", "set_address", "auto_detect", "close"):
            for step in (find.get(reader, (0x024D, "0052")), (code, "01" * min(lengths))):
                try:
                    host.ask(*step)
                except IndexError:  # a reply too short to unwrap
                    pass
    digest = 0
    for _, data in host.frames:
        for byte in data:
            digest = (digest * 31 + byte) % 1000003
    return len(host.commands), host.faults.injected, host.clock.now_us, digest


virtual = Clock()
print(virtual.run(tasks(virtual)))
for stuck in (False, True):
    try:
        Clock().run(fails(stuck))
    except (KeyError, RuntimeError) as error:
        print(type(error).__name__)
for name in READERS:
    for wiring in ("uart", "i2c") if name in ("zsn603", "jmy602a") else ("uart",):
        for make in (ClassicCard, UltralightCard, CpuCard, PlusCard):
            print(name, wiring, campaign(name, wiring, make()))
