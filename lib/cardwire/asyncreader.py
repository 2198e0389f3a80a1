"""The asyncio face of a reader."""

import asyncio

from . import _load, _since, clock, const
from ._job import Job, poll

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._reader import Card
    from ._types import Steps

# CPython has no sleep_ms, and elsewhere a float would be an allocation.
sleep_ms = getattr(asyncio, "sleep_ms", None) or (lambda ms: asyncio.sleep(ms / 1000))


class AsyncReader:
    """A reader's methods, awaited. The cards that it returns give awaitable operations.

    Tasks that share a reader take turns, an operation at a time.
    """

    def __init__(self, reader: "Any") -> None:
        if not hasattr(reader, "_reader"):
            raise ValueError("AsyncReader wraps a reader, such as ZSN603(uart)")
        self._reader = reader = reader._reader
        if not hasattr(reader, "_lock"):
            reader._lock = asyncio.Lock()

    def __getattr__(self, name: str) -> "Any":
        """Find the controls, which load on first use."""
        return _load("_extras").find(self, name)

    def events(self, **timing: int) -> "Any":
        """Return the reader's events, for `async for`."""
        return _load("_events").Events(self, **timing)

    async def poll(self) -> "Card | None":
        """Return the card in the field, or None if the reader says that there is none."""
        return await self._run(poll(self._reader, self))

    async def wait(self, timeout_ms: "int | None" = None) -> "Card | None":
        """Poll until a card comes, or return None after `timeout_ms`."""
        if timeout_ms is not None:
            _load("_checks").duration("timeout_ms", timeout_ms)
        started = clock.ticks_ms()
        while True:
            try:
                card = await self.poll()
            except _load("errors").CardGone:  # still at the edge of the field
                card = None
            if card or (timeout_ms is not None and _since(started) >= timeout_ms):
                return card
            await sleep_ms(_load("_extras").WAIT_INTERVAL_MS)

    async def _run(self, steps: "Steps[Any]") -> "Any":
        """Drive an operation to its end, letting other tasks run whenever it waits."""
        async with self._reader._lock:
            job = Job(self._reader, steps)
            try:
                wait = job.step()
                while wait:
                    await sleep_ms(wait)
                    wait = job.step()
            finally:
                job.cancel()
            return job.result()
