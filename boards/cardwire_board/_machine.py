"""Buses and pins on MicroPython."""

from machine import I2C, UART, Pin

import cardwire_wiring as wiring


def uart(baudrate: int, buffer_bytes: int, rs485: bool) -> "tuple[UART, Pin | None]":
    """Return the UART, and the RS-485 direction pin if the driver has to switch one."""
    tx, rx = Pin(wiring.TX), Pin(wiring.RX)
    port = UART(wiring.UART_ID, baudrate, tx=tx, rx=rx, txbuf=buffer_bytes, rxbuf=buffer_bytes)
    return port, output_pin(wiring.DIRECTION, False) if rs485 else None


def i2c(hertz: int) -> I2C:
    """Return the I2C bus."""
    return I2C(wiring.I2C_ID, sda=Pin(wiring.SDA), scl=Pin(wiring.SCL), freq=hertz)


def input_pin(number: int) -> Pin:
    """Return an input with a pull-up."""
    return Pin(number, Pin.IN, Pin.PULL_UP)


def output_pin(number: int, level: bool) -> Pin:
    """Return an output that has `level` from its first moment."""
    return Pin(number, Pin.OUT, value=level)
