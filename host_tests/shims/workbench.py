"""The chip and the wires behind the other modules of this folder, in the MicroPython subset.

`connect` solders a simulated reader to numbered pins. The shims then refuse what the chip would
refuse or what would harm it, and a bus opened on other pins reaches no reader.
"""

from cardwire_sim import ClassicCard, Clock, Simulator
from cardwire_sim.pins import Wire

# From the datasheets: the GPIOs that a module brings out, less those that flash, PSRAM, USB, the
# console or the boot mode use, and less the ESP32's inputs that have no pull-up.
FREE_PINS = {
    "rp2040": set(range(23)) | {26, 27, 28},
    "esp32": {4, 13, 14, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33},
    "esp32-s3": {1, 2, 21, 39, 40, 41, 42, 47} | set(range(4, 19)),
    "esp32-c3": {0, 1, 3, 4, 5, 6, 7, 10},
}
# The ESP32 family routes a bus to any pin, but keeps UART 0 for the console.
UARTS = {"rp2040": (0, 1), "esp32": (1, 2), "esp32-s3": (1, 2), "esp32-c3": (1,)}
I2CS = {"rp2040": (0, 1), "esp32": (0, 1), "esp32-s3": (0, 1), "esp32-c3": (0,)}
RP2040_FUNCTIONS = {
    "TX": ((0, 12, 16, 28), (4, 8, 20)),
    "RX": ((1, 13, 17), (5, 9, 21)),
    "SDA": ((0, 4, 8, 12, 16, 20, 28), (2, 6, 10, 14, 18, 22, 26)),
    "SCL": ((1, 5, 9, 13, 17, 21), (3, 7, 11, 15, 19, 27)),
}

clock = Clock(jump_ms=4)
chip = sim = card = rs485 = None
pins = {}  # signal name: GPIO number
wires = {}  # GPIO number: Wire
_claimed = set()
watchdog_ms, feeds, was_bitten = None, 0, False


def connect(chip_name, port, signals, reader, bus):
    """Start afresh, with a card resting on `reader`. `port` is as the simulator names it."""
    global chip, sim, card, pins, wires, rs485
    chip, pins, rs485 = chip_name, signals, bus == "rs485"
    _claimed.clear()
    if bus == "i2c":
        sim = Simulator(reader, "i2c", port, clock)
    else:
        # busio switches the transceiver itself, so there the line needs no simulating.
        sim = Simulator(reader, "uart", port, clock, rs485=rs485 and port != "circuitpython")
    sim.unplug()
    card = ClassicCard(uid=b"\xde\xad\xbe\xef")
    sim.field.add(card)
    wires = {number: Wire(0) for number in FREE_PINS[chip]}
    for name, pin in (("DIRECTION", sim.direction), ("IRQ", sim.irq), ("RESET", sim.reset)):
        if pin:
            wires[pins[name]] = pin._wire


def claim(number):
    """Take a pin for one purpose, and return its wire."""
    if number not in FREE_PINS[chip]:
        raise ValueError("GPIO %d is not free on the %s" % (number, chip))
    if number in _claimed:
        raise ValueError("GPIO %d is in use" % number)
    _claimed.add(number)
    return wires[number]


def open_bus(units, unit, **signals):
    """Return the simulated bus, which reaches the reader only through the right pins."""
    if unit not in units[chip]:
        raise ValueError("the %s has no free bus %d of this kind" % (chip, unit))
    for name, number in signals.items():
        if chip == "rp2040" and number not in RP2040_FUNCTIONS[name][unit]:
            raise ValueError("bad %s pin" % name)
        claim(number)
    if all(pins[name] == number for name, number in signals.items()):
        sim.plug()
    return sim.bus


def rp2040_unit(name, number):
    """The UART or I2C controller that CircuitPython would pick for a pin."""
    return int(number in RP2040_FUNCTIONS[name][1])


def start_watchdog(ms):
    global watchdog_ms
    if ms and chip == "rp2040" and ms > 8388:
        raise ValueError("timeout exceeds 8388")
    watchdog_ms = ms


def reset():
    print("reset")
