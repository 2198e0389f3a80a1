"""Sharing a reader between asyncio tasks."""

import asyncio

from cardwire import AsyncReader, Classic
from cardwire_sim import ClassicCard
from rig import UID, only
from scenarios.classic import CHANGES, DATA
from scenarios.faults import prepared


@only("async")
def check_tasks_take_turns(rig):
    plastic, tag = prepared(rig)

    async def work(block):
        for count in range(3):
            data = bytes([block + count]) * 16
            await tag.write(block, data)
            assert await tag.read(block) == data

    async def watch():
        second_wrapper = AsyncReader(rig.blocking)
        for _ in range(4):
            assert (await second_wrapper.poll()).uid == UID

    async def main():
        await asyncio.gather(work(8), work(20), watch())

    rig.do(main())
    assert plastic.block(20) == b"\x16" * 16


@only("async")
def check_waiting_task_leaves_the_reader_free(rig):
    async def main():
        waiter = asyncio.create_task(rig.reader.wait())
        await asyncio.sleep(0.1)
        assert await rig.reader.poll() is None
        rig.field.add(ClassicCard(UID))
        return await waiter

    assert rig.do(main()).uid == UID


@only("async")
def check_cancelling_at_any_moment_leaves_the_reader_usable(rig):
    plastic, tag = prepared(rig)

    async def busy():
        await tag.read(4)
        await rig.reader.poll()
        await tag.decrement(5, 1)

    async def main():
        for ms in range(0, 400, 7):
            task = asyncio.create_task(busy())
            await asyncio.sleep(ms / 1000)
            finished = task.done()
            task.cancel()
            started = rig.now_ms
            assert await tag.read(6) == DATA.upper()
            assert rig.now_ms - started < 500
            if finished:
                return
        raise AssertionError("the task never finished")

    rig.do(main())
    assert plastic.value(5) == 100 - rig.ran(*CHANGES)


@only("async")
def check_blocking_call_in_the_middle_of_a_task(rig):
    tag = prepared(rig)[1]
    blocking = Classic(rig.blocking.poll())

    async def main():
        task = asyncio.create_task(tag.read(4))
        await asyncio.sleep(0.003)
        return blocking.read(6), await task

    assert rig.do(main()) == (DATA.upper(), DATA)


@only("async", "uart", "-circuitpython", "-rs485")
def check_other_tasks_are_not_stalled(rig):
    rig.clock.jump_ms = 0
    tag = prepared(rig)[1]
    gaps = []

    async def tick():
        while True:
            before = rig.clock.now_us
            await asyncio.sleep(0.001)
            gaps.append(rig.clock.now_us - before - 1000)

    async def main():
        ticker = asyncio.create_task(tick())
        await tag.read(0, 8)
        ticker.cancel()

    rig.do(main())
    assert len(gaps) > 20
    assert max(gaps) <= 2000


@only("blocking")
def check_interrupt_leaves_the_reader_usable(rig):
    tag = prepared(rig)[1]

    def interrupt():
        raise KeyboardInterrupt

    rig.do(tag.read(4))
    rig.faults.after(lambda: rig.clock.after(1, interrupt), when="read")
    try:
        tag.read(4)
        raise AssertionError("not interrupted")
    except KeyboardInterrupt:
        pass
    assert tag.read(6) == DATA.upper()
