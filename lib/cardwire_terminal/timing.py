"""Timers, and the time of day as Unix counts it on every board."""

import time

from cardwire import clock

FIRST_SET_TIME = 1_735_689_600  # 1 January 2025. A clock that nobody has set is earlier.
DAY_S = 86_400

_TICKS_MASK = 0x1FFFFFFF  # Ticks wrap at 2**30 on MicroPython, and at 2**29 on CircuitPython.
_YEAR_2000 = 946_684_800

_correction_s = 0


class Timer:
    """Runs for `ms` from each `start()`. Look at it at least once in six days while it runs."""

    def __init__(self, ms: int) -> None:
        self.ms = ms
        self._started = -1

    def start(self) -> None:
        """Start, or start again."""
        self._started = clock.ticks_ms()

    def stop(self) -> None:
        """Stop early."""
        self._started = -1

    def left(self) -> int:
        """Return the milliseconds that are left."""
        if self._started >= 0:
            passed = ms_since(self._started)
            if passed < self.ms:
                return self.ms - passed
            self.stop()
        return 0

    def is_running(self) -> bool:
        """Say whether there is time left."""
        return self.left() > 0


def ms_since(ticks: int) -> int:
    """Return the milliseconds since `clock.ticks_ms()` gave `ticks`. This allocates nothing."""
    return int((clock.ticks_ms() - ticks) & _TICKS_MASK)


def unix_time() -> int:
    """Return the seconds since 1970 in UTC. An ESP32's own clock counts from 2000."""
    return int(time.time()) + _epoch() + _correction_s


def set_unix_time(now: int) -> None:
    """Make `unix_time` go on from `now`, whatever the board's own clock says."""
    global _correction_s
    _correction_s += now - unix_time()


def calendar_of(seconds: int) -> "tuple[int, ...]":
    """Return the fields of `time.gmtime` for a Unix time."""
    return _fields(max(0, seconds - _epoch()))


def _fields(board_seconds: int) -> "tuple[int, ...]":
    # CircuitPython has no gmtime, and its localtime knows no zone.
    return tuple((time.gmtime if hasattr(time, "gmtime") else time.localtime)(board_seconds))


def _epoch() -> int:
    # CircuitPython counts from 1970, but refuses any date before 2000.
    return 0 if _fields(_YEAR_2000)[0] == 2000 else _YEAR_2000
