"""CircuitPython's `board` for the Pico. A pin is just its number."""

import workbench

globals().update({"GP%d" % number: number for number in workbench.FREE_PINS["rp2040"]})
