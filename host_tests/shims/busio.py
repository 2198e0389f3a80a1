"""CircuitPython's `busio`, on the workbench."""

import workbench


def UART(tx, rx, *, baudrate=9600, receiver_buffer_size=64, rs485_dir=None):  # noqa: N802
    bus = workbench.open_bus(workbench.UARTS, workbench.rp2040_unit("TX", tx), TX=tx, RX=rx)
    bus.baudrate = baudrate
    workbench.sim.wires.capacity = receiver_buffer_size
    if rs485_dir is not None:
        workbench.claim(rs485_dir)
    if workbench.rs485 and rs485_dir != workbench.pins["DIRECTION"]:
        workbench.sim.unplug()
    return bus


def I2C(scl, sda, *, frequency=100_000):  # noqa: N802
    workbench.sim.wires.freq = frequency
    return workbench.open_bus(workbench.I2CS, workbench.rp2040_unit("SDA", sda), SDA=sda, SCL=scl)
