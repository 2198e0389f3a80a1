"""A simulated module on a pseudo-terminal, in real time. CPython on Unix only."""

import os
import select
import termios
import threading
import time
import tty

from .buses.serial_line import SerialLine
from .cards.base import Card
from .simulator import Simulator

_STEP_S = 0.001
_OUTPUT_SPEED = 5
# termios has no name for some rates, and does not tell them apart. All of them count as this one.
_UNNAMED_RATE = 28800
_RATES = {
    getattr(termios, name): int(name[1:])
    for name in dir(termios)
    if name[0] == "B" and name[1:].isdigit() and name != "B0"
}


class PtyServer:
    """Serves `sim` at `path` from a thread, between `start()` and `stop()` or within a `with`.

    The simulator's clock follows the wall clock, and the rate that the client sets on the
    terminal counts as the host's. Hold `lock` to touch the simulator while it is served.
    """

    def __init__(self, sim: Simulator) -> None:
        if not isinstance(sim.wires, SerialLine):
            raise ValueError("only a module on a UART can be served on a pty")
        self.sim = sim
        for name, value in sim.module.PTY_SWITCHES.items():
            setattr(sim.module, name, value)
        self.lock = threading.RLock()
        # Keeping the client's side open lets clients come and go.
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        settings = termios.tcgetattr(self._slave)
        for speed, rate in _RATES.items():
            if rate == sim.wires.baud:
                settings[_OUTPUT_SPEED - 1] = settings[_OUTPUT_SPEED] = speed
        termios.tcsetattr(self._slave, termios.TCSANOW, settings)
        os.set_blocking(self._master, False)
        self.path = os.ttyname(self._slave)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def start(self) -> None:
        """Begin to answer."""
        self._thread.start()

    def stop(self) -> None:
        """End the thread and remove the terminal."""
        if not self._stopping.is_set():
            self._stopping.set()
            if self._thread.is_alive():
                self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def __enter__(self) -> "PtyServer":
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def add(self, card: Card) -> None:
        """Bring a card into the field."""
        with self.lock:
            self.sim.field.add(card)

    def remove(self, card: Card) -> None:
        """Take a card away."""
        with self.lock:
            self.sim.field.remove(card)

    def _read(self) -> bytes:
        try:
            return os.read(self._master, 4096)
        except BlockingIOError:
            return b""

    def _serve(self) -> None:
        clock, line = self.sim.clock, self.sim.wires
        origin_us = time.monotonic_ns() // 1000 - clock.now_us
        while not self._stopping.is_set():
            select.select([self._master], [], [], _STEP_S)
            with self.lock:
                clock.advance(max(0, time.monotonic_ns() // 1000 - origin_us - clock.now_us))
                # Read before looking at the rate, which a client sets before it writes.
                data = self._read()
                speed = termios.tcgetattr(self._slave)[_OUTPUT_SPEED]
                line.set_baud(_RATES.get(speed, _UNNAMED_RATE))
                line.send(data)
                try:
                    os.write(self._master, line.receive())
                except BlockingIOError:
                    line.overruns += 1  # nobody reads the terminal, and its buffer is full
