"""Real pyserial on a real pty, in real time; and the clock that CircuitPython gets."""

import asyncio

import pytest
import serial

import cardwire
from cardwire import AsyncReader, Classic
from cardwire_dev import LIB, interpreters
from cardwire_sim import ClassicCard, Simulator
from cardwire_sim.pty_server import PtyServer
from rig import CLASSES, READERS, UID

DATA = b"sixteen bytes..."


@pytest.mark.parametrize("name", READERS)
def test_pyserial(name):
    sim = Simulator(name, port="pyserial")
    plastic = ClassicCard(UID)

    async def read_back(reader):
        return await Classic(await AsyncReader(reader).wait(5000)).read(4)

    with PtyServer(sim) as server, serial.Serial(server.path, sim.module.baud) as port:
        reader = getattr(cardwire, CLASSES[name])(port)
        assert reader.poll() is None
        server.add(plastic)
        Classic(reader.wait(5000)).write(4, DATA)
        assert asyncio.run(read_back(reader)) == plastic.block(4) == DATA


def test_circuitpython_ticks_come_from_the_supervisor():
    script = """
import sys, types
sys.modules["supervisor"] = types.SimpleNamespace(ticks_ms=lambda: 3)
import cardwire._core
print(cardwire.clock.ticks_ms(), cardwire._core.since(2**29 - 2))
"""
    assert interpreters.run_cpython(script, path=[LIB]) == ("3 5\n", 0)
