"""CircuitPython's `microcontroller`, on the workbench."""

import workbench

Pin = int
reset = workbench.reset


class ResetReason:
    POWER_ON, WATCHDOG = "power on", "watchdog"


class _Processor:
    @property
    def reset_reason(self):
        return ResetReason.WATCHDOG if workbench.was_bitten else ResetReason.POWER_ON


class _WatchDogTimer:
    timeout = 0.0
    _mode = None

    @property
    def mode(self):
        return self._mode

    @mode.setter
    def mode(self, mode):
        self._mode = mode
        workbench.start_watchdog(mode and self.timeout * 1000)

    def feed(self):
        if not self._mode:
            raise ValueError("WatchDogTimer is not currently running")
        workbench.feeds += 1


cpu, watchdog = _Processor(), _WatchDogTimer()
