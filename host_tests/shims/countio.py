"""CircuitPython's `countio`, on the workbench."""

import workbench


class Edge:
    RISE, FALL = 1, 0


class Counter:
    def __init__(self, pin, *, edge=Edge.FALL, pull=None):
        if workbench.chip == "rp2040" and pin % 2 == 0:
            raise RuntimeError("Pin must be on PWM Channel B")
        self.count, self._edge = 0, edge
        wire = workbench.claim(pin)
        wire.drive(pull == "up")
        wire.listener = self._note

    def _note(self, level):
        self.count += level == self._edge
