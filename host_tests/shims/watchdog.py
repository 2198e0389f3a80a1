"""CircuitPython's `watchdog`."""


class WatchDogMode:
    RAISE, RESET = "raise", "reset"
