"""MicroPython's `machine`, on the workbench. Importing it puts the driver on virtual time."""

import workbench

import cardwire
from cardwire_sim import pins

workbench.clock.install(cardwire.clock)


class Pin(pins.Pin):
    def __init__(self, number, mode=-1, pull=-1, *, value=None):
        self.number = number
        if mode != -1:
            super().__init__(workbench.claim(number))
            idles_high = pull == Pin.PULL_UP and number != workbench.pins["IRQ"]
            self.value(1 if idles_high else value)


def UART(unit, baudrate=115200, *, tx, rx, txbuf=256, rxbuf=256):  # noqa: N802
    bus = workbench.open_bus(workbench.UARTS, unit, TX=tx.number, RX=rx.number)
    bus.init(baudrate, rxbuf=rxbuf)
    return bus


def I2C(unit, *, scl, sda, freq=400_000):  # noqa: N802
    workbench.sim.wires.freq = freq
    return workbench.open_bus(workbench.I2CS, unit, SDA=sda.number, SCL=scl.number)


PWRON_RESET, WDT_RESET = 1, 3
reset = workbench.reset


def reset_cause():
    return WDT_RESET if workbench.was_bitten else PWRON_RESET


class WDT:
    def __init__(self, id=0, timeout=5000):
        workbench.start_watchdog(timeout)
        mem32[RP2040_WATCHDOG] = 1 << 30

    def feed(self):
        workbench.feeds += 1


RP2040_WATCHDOG = 0x40058000  # its CTRL register, in which bit 30 enables it
mem32 = {}
