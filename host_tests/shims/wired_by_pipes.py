"""Gives the unix port a `machine` and a `time` whose calls are answered by the test's process.

So the simulated reader and its cards outlast a reset. install/reader_board.py is the other side.
"""

import sys


def become_a_board():
    """All is local, because the code that the command sends shares this script's globals."""
    import os

    from overlay import Overlay

    calls, answers = open("../calls", "wb"), open("../answers", "rb")  # noqa: SIM115

    def call(*words, **keywords):
        calls.write(repr((words, keywords)).encode() + b"\n")
        failure, result = eval(answers.readline())
        if failure:
            raise failure
        return result

    def remote(name):
        return lambda *words, **keywords: call(name, *words, **keywords)

    class Pin:
        IN, OUT, PULL_UP = 0, 1, 1

        def __init__(self, number, mode=None, pull=None, value=None):
            self.number = number
            if mode == Pin.OUT:
                call("output", number, value)

        def value(self, level=None):
            return call("level", self.number, level)

        __call__ = value

    class UART:
        def __init__(self, unit, baudrate, tx, rx, **sizes):
            call("open_bus", UART_ID=unit, TX=tx.number, RX=rx.number)
            self.init(baudrate, **sizes)

        def __getattr__(self, name):
            return lambda *words, **keywords: call("bus", name, *words, **keywords)

        def write(self, data):
            return call("bus", "write", bytes(data))

        def readinto(self, buffer):
            data = self.read(len(buffer)) or b""
            buffer[: len(data)] = data
            return len(data)

    class I2C:
        def __init__(self, unit, sda, scl, freq):
            call("open_bus", I2C_ID=unit, SDA=sda.number, SCL=scl.number)

        def writeto(self, address, data):
            return call("bus", "writeto", address, bytes(data))

        def readfrom_into(self, *words):
            words[-1][:] = call("fill", "readfrom_into", *words)

        def readfrom_mem_into(self, *words, addrsize):
            words[-1][:] = call("fill", "readfrom_mem_into", *words, addrsize=addrsize)

    class WDT:
        def __init__(self, timeout):
            call("start_watchdog", timeout)
            self.feed = remote("feed_watchdog")

    class Memory:
        def __getitem__(self, address):
            return call("register", address)

        def __setitem__(self, address, value):
            call("register", address, value)

    platform, description = call("describe")
    parts = {"Pin": Pin, "UART": UART, "I2C": I2C, "WDT": WDT, "mem32": Memory()}
    sys.modules["machine"] = Overlay(None, reset=remote("reset"), **parts)
    sys.modules["time"] = Overlay(
        __import__("time"),
        **{name: remote(name) for name in ("ticks_ms", "ticks_us", "sleep_ms", "sleep_us")},
    )
    sys.modules["os"] = Overlay(os, uname=lambda: Overlay(None, machine=description))
    sys.modules["sys"] = Overlay(sys, platform=platform)


become_a_board()
