"""What the door and the charging pile share: timers, a bounded log, and a safe way to fail."""

import asyncio
import gc
import os
import time

from cardwire import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

LOG, OLDER_LOG = "log.txt", "log-older.txt"
LOG_BYTES = 4096
RETRY_S = 10

_COLLECT_BYTES = 4096
_TICKS_MASK = 0x1FFFFFFF  # ticks wrap at 2**30 on MicroPython, and at 2**29 on CircuitPython
_last_logged = ""


class Timer:
    """Runs for `ms` from each `start()`. Look at it at least once in six days while it runs."""

    def __init__(self, ms: int) -> None:
        self._ms = ms
        self._started = -1

    def start(self) -> None:
        """Start, or start again."""
        self._started = clock.ticks_ms()

    def stop(self) -> None:
        """Stop early."""
        self._started = -1

    def is_running(self) -> bool:
        """Say whether there is time left."""
        if self._started >= 0 and (clock.ticks_ms() - self._started) & _TICKS_MASK >= self._ms:
            self.stop()
        return self._started >= 0


def log(text: str) -> None:
    """Keep a line on flash, and print it. A full log takes the place of the older one."""
    global _last_logged
    with open(LOG, "ab") as file:
        file.write(("%d %s\n" % (time.time(), text)).encode())
        is_full = file.tell() >= LOG_BYTES
    print(text)
    _last_logged = text
    if is_full:
        os.rename(LOG, OLDER_LOG)


def run_forever(relay: "Any", start: "Callable[[], Any]") -> None:
    """Run the coroutines that `start()` returns. If one fails, drop the relay and start afresh."""
    # Collecting early keeps garbage from splitting up a small heap. CircuitPython has no threshold.
    if hasattr(gc, "threshold"):
        gc.threshold(_COLLECT_BYTES)
    try:
        asyncio.run(_supervise(relay, start))
    finally:
        relay.value(0)  # Ctrl-C leaves MicroPython's loop without unwinding its tasks


async def _supervise(relay: "Any", start: "Callable[[], Any]") -> None:
    while True:
        try:
            await _run_together(relay, start())
        except Exception as error:
            _log_fault("fault: %s: %s" % (type(error).__name__, error))
        await asyncio.sleep(RETRY_S)


async def _run_together(relay: "Any", coroutines: "Any") -> None:
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        await asyncio.gather(*tasks)
    finally:
        relay.value(0)
        for task in tasks:
            task.cancel()


def _log_fault(text: str) -> None:
    try:
        # A fault that lasts must neither wear the flash nor push the rest out of the log.
        (print if text == _last_logged else log)(text)
    except OSError:
        print(text)  # the flash may be what has failed
