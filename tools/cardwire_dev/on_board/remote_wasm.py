"""What the WebAssembly port lacks, through the pipes of remote_board.py: AES, and an event loop."""

import asyncio
import os
import sys

from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .remote_board import ask
else:
    from remote_board import ask

_IDLE = const(1)
_AES = const(8)

_core = __import__("asyncio").core
_ticks_diff = _core.ticks_diff
_has_run = False


class _Firmware:
    """Stands in for `cryptolib`, and for `os` with its `urandom`."""

    urandom = bytes

    def __getattr__(self, name: str) -> "Any":
        return getattr(os, name)

    class aes:  # noqa: N801
        def __init__(self, key: bytes, mode: int) -> None:
            self.encrypt = lambda block: _cipher(key + block, 0)
            self.decrypt = lambda block: _cipher(key + block, 1)


def _cipher(key_and_block: bytes, decrypt: int) -> bytes:
    block = bytearray(16)
    ask(_AES, len(key_and_block), decrypt, key_and_block, block)
    return bytes(block)


def _one_task_only(due: int, now: int) -> int:
    global _has_run
    wait_ms, _has_run = 1 if _has_run else _ticks_diff(due, now), True
    return wait_ms


def turn() -> None:
    """Run one step of one task. JavaScript calls this, and weighs the heap in between."""
    global _has_run
    # Not the name that was imported, since remote_meter.py replaces it.
    sys.modules["remote_board"].ask(
        _IDLE, max(0, _ticks_diff(_core._task_queue.peek().ph_key, _core.ticks()))
    )
    _has_run = False
    _core._run_iter()


def install() -> None:
    """Put the stand-ins in place."""
    firmware: Any = _Firmware()
    sys.modules["os"] = sys.modules["cryptolib"] = firmware
    _core.ticks_diff, _core._schedule_run_iter = _one_task_only, lambda ms: None
    asyncio.run = asyncio.create_task  # type: ignore[assignment]
