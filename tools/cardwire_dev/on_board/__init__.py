"""The parts of the development tools that run under MicroPython."""
