"""Stops a board's program if the user agrees, and starts it again afterwards."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from cardwire_install.connection import Connection

from ...errors import Failure
from ...terminal import note

_CTRL_B, _CTRL_C, _CTRL_D = b"\x02", b"\x03", b"\x04"
_PROMPT = b">>> "
_SOFT_RESET_BANNER = b"soft reboot"
_HARD_RESET = b"import machine; machine.reset()"
_PROMPT_S = 1.0  # A board that shows no prompt within this time is taken to run a program.
_ANSWER_S = 2.0
_PAUSE_S = 0.005
_SETTLE_S = 0.05
_STOP_TRIES = 2
_RISK = (
    "While it is stopped, a door does not open, even with its exit button, and a pile cuts the "
    "car's power"
)


class Board(Connection):
    """A board whose program is stopped until `close`. `was_running` says whether it had one."""

    def __init__(self, port: str, may_stop: bool) -> None:
        self.was_running = False
        self._may_stop = may_stop
        self._has_taken_over = self._needs_hard_reset = False
        super().__init__(port)

    def _take_over(self) -> None:
        with self.talking():
            self.was_running = not self._shows_prompt()
        if self.was_running and not self._may_stop:
            self._ask_to_stop()
        self._has_taken_over = True
        super()._take_over()
        if self.evaluate("__import__('sys').implementation.name") != "micropython":
            raise Failure(f"the board at {self.port} must have MicroPython for --port board:")
        self.load("standstill.py")
        self.run(f"watchdog = hold_watchdog({self.was_running} or installed_terminal())")
        # A watchdog that cannot be stopped would outlive a soft reset, and might never be fed.
        self._needs_hard_reset, kind = self.evaluate("(bool(watchdog), installed_terminal())")
        if self.was_running:
            what = kind or "board's program"
            note(f"Stopped the {what}. It starts again when this command ends.")

    def close(self) -> None:
        """Leave the board as it was found, at its prompt or running its program."""
        if self._has_taken_over:
            with _despite_ctrl_c():
                is_back = self._hand_back()
            if self.was_running and not is_back:
                note(
                    "Warning: the board's program could not be started from here. Check that it "
                    "runs, and reset the board if it does not."
                )
        with suppress(OSError):
            self.transport.close()
        self.transport.serial.close()

    def _shows_prompt(self) -> bool:
        """Ask for the prompt with Ctrl-B, which leaves a running program undisturbed.

        It asks twice, because the first prompt may have lain in a buffer since before the program.
        """
        return all(self._answers(_CTRL_B, _PROMPT, _PROMPT_S) for _ in range(2))

    def _ask_to_stop(self) -> None:
        # MicroPython cannot say which program it runs without stopping it.
        finding = f"board at {self.port} shows no prompt, so a program seems to be running on it"
        if not _is_at_a_terminal():
            raise Failure(
                f"the {finding}. {_RISK}. To stop it until this command ends, add --stop-program."
            )
        note(f"The {finding}. {_RISK}.")
        if not click.confirm("Stop it until this command ends?", err=True):
            raise Failure("the board's program was left running, and nothing was done")

    def _hand_back(self) -> bool:
        """Get the prompt from whatever state the board is in, and start its program if it ran."""
        try:
            if not any(self._interrupt() for _ in range(_STOP_TRIES)):
                return False
            if self.was_running and self._needs_hard_reset:
                # The echo comes before the line is entered, since a USB port may go at once.
                is_typed = self._answers(_HARD_RESET, _HARD_RESET)
                self.transport.serial.write(b"\r")
                time.sleep(_SETTLE_S)  # Closing the port may drop what has not left yet.
                return is_typed
            return not self.was_running or self._answers(_CTRL_D, _SOFT_RESET_BANNER)
        except OSError:
            return False

    def _interrupt(self) -> bool:
        self.transport.serial.write(_CTRL_C)
        time.sleep(_SETTLE_S)  # Until the relay has ended, it would swallow the next key.
        return self._answers(_CTRL_B, _PROMPT)

    def _answers(self, keys: bytes, expected: bytes, seconds: float = _ANSWER_S) -> bool:
        """Type something, and say whether the board then prints what is expected."""
        console = self.transport.serial
        printed, deadline = b"", time.monotonic() + seconds
        while console.in_waiting and time.monotonic() < deadline:
            console.read(console.in_waiting)
        console.write(keys)
        while expected not in printed and time.monotonic() < deadline:
            if waiting := console.in_waiting:
                printed += console.read(waiting)
            else:
                time.sleep(_PAUSE_S)
        return expected in printed


def _is_at_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


@contextmanager
def _despite_ctrl_c() -> Iterator[None]:
    """Keep a second Ctrl-C from leaving a door stopped."""
    handler = None
    with suppress(ValueError):  # Only the main thread hears Ctrl-C, or may set a handler.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
