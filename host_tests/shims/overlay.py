"""Replaces some names of a built-in module, to which MicroPython allows no changes."""


class Overlay:
    def __init__(self, real, **values):
        self._real = real
        for name, value in values.items():
            setattr(self, name, value)

    def __getattr__(self, name):
        return getattr(self._real, name)
