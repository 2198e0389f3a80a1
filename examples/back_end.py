"""Hands each event to your hook, which can fail or hang without the door or the pile minding."""

import asyncio

import unattended
from unattended import Timer, fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PATIENCE_MS = 10_000
LONGEST_BLOCK_MS = 500
REST_S = 300

_LOOK_S = 0.1


async def deliver(hook: "Any", was_hung: bool) -> None:
    """Call `hook(event)`, a function or a coroutine function, for one event at a time."""
    outbox = unattended.outbox = [] if hook else None
    if hook and was_hung:
        print("The watchdog has reset the board, so the hook rests for %d s." % REST_S)
        await asyncio.sleep(REST_S)
    while outbox is not None:
        if outbox and await _blocks(hook, outbox.pop(0)):
            _blame("blocked the board, and rests for %d s" % REST_S)
            await asyncio.sleep(REST_S)
        await asyncio.sleep(_LOOK_S)


async def _blocks(hook: "Any", event: "Any") -> bool:
    """Give the hook its time, and say whether it kept the other tasks from running."""
    task = asyncio.create_task(_call(hook, event))
    patience, look = Timer(PATIENCE_MS), Timer(LONGEST_BLOCK_MS)
    patience.start()
    try:
        while not task.done():
            if not patience.is_running():
                _blame("did not finish")
                break
            look.start()
            await asyncio.sleep(_LOOK_S)
            if not look.is_running():
                return True
        return False
    finally:
        task.cancel()


async def _call(hook: "Any", event: "Any") -> None:
    try:
        result = hook(event)
        if hasattr(result, "send"):
            await result
    except (Exception, SystemExit) as error:
        _blame("raised %s: %s" % (type(error).__name__, error))


def _blame(what: str) -> None:
    """Log the hook's fault, without making it one more event for the hook to fail on."""
    outbox, unattended.outbox = unattended.outbox, None
    try:
        fault("the hook " + what)
    finally:
        unattended.outbox = outbox
