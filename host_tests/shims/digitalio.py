"""CircuitPython's `digitalio`, on the workbench."""

import workbench

from cardwire_sim import pins


class Pull:
    UP, DOWN = "up", "down"


class DigitalInOut(pins.DigitalInOut):
    def __init__(self, pin):
        super().__init__(workbench.claim(pin))
        self._pin = pin

    def switch_to_input(self, pull=None):
        if pull == Pull.UP and self._pin != workbench.pins["IRQ"]:
            self.value = True
