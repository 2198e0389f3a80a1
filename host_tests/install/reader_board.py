"""A board on a pty that starts its main.py, with a simulated reader wired to its pins."""

import os
import select
import signal
import threading

from pty_board import ENTER_RAW_REPL, PtyBoard
from wired_boards import CHIPS, documented_pins

from cardwire_dev import ROOT
from cardwire_sim import Clock, Simulator

FIRMWARE = ROOT / "host_tests/shims/wired_by_pipes.py"
DESCRIPTIONS = {"pico": "Raspberry Pi Pico with RP2040", "esp32": "Generic ESP32 module with ESP32"}
RP2040_WATCHDOG, ENABLED = 0x40058000, 1 << 30
LEAVE_RAW_REPL, INTERRUPT = b"\x02", b"\x03"
ESP32_CONSOLE_BYTES = 260


class Chip:
    """What the board's `machine` and `time` do. Each public method answers one of their calls."""

    def __init__(self, board, sim):
        self.board, self.sim, self.pins = board, sim, documented_pins(board)
        self.levels, self.outputs = {}, set()
        self.watchdog_ms, self.feeds, self.is_resetting = None, 0, False
        self.ticks_ms, self.sleep_us = sim.clock.ticks_ms, sim.clock.sleep_us

    def describe(self):
        return CHIPS[self.board][1], DESCRIPTIONS[self.board]

    def ticks_us(self):
        return self.sim.clock.now_us

    def sleep_ms(self, ms):
        self.sim.clock.advance(1000 * ms)

    def output(self, number, level):
        self.outputs.add(number)
        self.level(number, level)

    def level(self, number, level):
        if level is not None:
            self.levels[number] = int(level)
            for name, pin in (("DIRECTION", self.sim.direction), ("RESET", self.sim.reset)):
                if pin and number == self.pins[name]:
                    pin.value(level)
        return self.levels.get(number, 1)

    def open_bus(self, **signals):
        numbers = {name: number for name, number in signals.items() if name in self.pins}
        is_wired = all(self.pins[name] == number for name, number in numbers.items())
        self.sim.plug() if is_wired else self.sim.unplug()

    def bus(self, name, *words, **keywords):
        return getattr(self.sim.bus, name)(*words, **keywords)

    def fill(self, name, *words, **keywords):
        self.bus(name, *words, **keywords)
        return words[-1]

    def start_watchdog(self, ms):
        self.watchdog_ms = ms

    def feed_watchdog(self):
        self.feeds += 1

    def register(self, address, value=None):
        assert (self.board, address) == ("pico", RP2040_WATCHDOG)
        if value is not None and not value & ENABLED:
            self.watchdog_ms = None
        return ENABLED * bool(self.watchdog_ms)

    def reset(self):
        self.watchdog_ms, self.is_resetting = None, True


class ReaderBoard(PtyBoard):
    """`starts` lists how main.py was started each time, and `typed` is all that the PC sent.

    `on_the_way` may change or drop what passes through the cable, in either direction.
    """

    def __init__(self, root, reader="pn532", bus="uart", board="pico", **switches):
        kind, port = "i2c" if bus == "i2c" else "uart", CHIPS[board][1]
        clock = Clock(jump_ms=4)
        self.sim = Simulator(reader, kind, port, clock, rs485=bus == "rs485", **switches)
        self.chip = Chip(board, self.sim)
        self.starts, self.typed, self.longest_burst = [], b"", 0
        self._wanted_start = None
        self.is_running = self._is_raw = self._is_pulled = False
        # The pipes lie beside the flash, where the firmware finds them.
        self._pipes = [root.parent / name for name in ("calls", "answers")]
        for pipe in self._pipes:
            os.mkfifo(pipe)
        self._calls, self._answers = (os.open(pipe, os.O_RDWR) for pipe in self._pipes)
        self._has_ended = False
        self._answering = threading.Thread(target=self._answer_calls, daemon=True)
        self._answering.start()
        super().__init__(root, [], FIRMWARE)

    def start_program(self, cause="power"):
        if (self.root / "main.py").exists():
            self.starts.append(cause)
            os.write(self._console, b"print('it', 'runs'); exec(open('main.py').read())\r")
            self._read_console_until(b"it runs")
            self.is_running = True

    def power_on(self):
        """Start main.py, from the thread that owns the console."""
        self._wanted_start = started = threading.Event()
        assert started.wait(10)

    def pull_cable(self):
        """Make the port vanish, as a USB device's does."""
        self._is_pulled = True
        self.on_the_way = lambda data: b""

    def close(self):
        super().close()
        self._has_ended = True
        self._answering.join(5)
        for descriptor, pipe in zip((self._calls, self._answers), self._pipes):
            os.close(descriptor)
            pipe.unlink()

    def _answer_calls(self):
        line = b""
        while not self._has_ended:
            if select.select([self._calls], [], [], 0.02)[0]:
                line += os.read(self._calls, 4096)
            if line.endswith(b"\n"):
                ((name, *words), keywords), line = eval(line), b""
                try:
                    answer = None, getattr(self.chip, name)(*words, **keywords)
                except OSError as error:
                    answer = error, None
                if name != "reset":
                    os.write(self._answers, repr(answer).encode() + b"\n")

    def _run_relay(self):
        while not self._closing:
            if self._wanted_start:
                self.start_program()
                self._wanted_start, started = None, self._wanted_start
                started.set()
            if self._is_pulled:
                self._is_pulled = False
                self._lose_port()
            if self.chip.is_resetting:
                self.chip.is_resetting = self._is_raw = False
                self._reboot()
                self.start_program("hard reset")
            ready = select.select([self._host, self._console], [], [], 0.01)[0]
            if self._host in ready:
                self._forward_keys(self.on_the_way(os.read(self._host, 4096)))
            elif self._console in ready:
                self._forward_output()

    def _lose_port(self):
        """Close the PC's pty, and keep the descriptors valid with one that nobody has opened."""
        host, port = os.openpty()
        for new, old in ((host, self._host), (port, self._port)):
            os.dup2(new, old, inheritable=False)
            os.close(new)

    def _forward_keys(self, keys):
        self.typed += keys
        if keys.startswith(b"<") or keys.endswith((b">", b",")):
            self.longest_burst = max(self.longest_burst, len(keys))
        if self.is_running:  # A program leaves what is typed unread, except for Ctrl-C.
            _, is_interrupted, keys = keys.partition(INTERRUPT)
            if is_interrupted:
                self._interrupt_program()
        if ENTER_RAW_REPL in keys or LEAVE_RAW_REPL in keys:
            self._is_raw = keys.rfind(ENTER_RAW_REPL) > keys.rfind(LEAVE_RAW_REPL)
        os.write(self._console, keys)

    def _interrupt_program(self):
        self._interpreter.send_signal(signal.SIGINT)
        self._read_console_until(b">>> ")
        self.is_running = False

    def _soft_reset(self):
        self._reboot()
        if self._is_raw:
            os.write(self._console, ENTER_RAW_REPL)
        else:
            self.start_program("soft reset")

    def _reboot(self):
        self._halt()
        while select.select([self._answers], [], [], 0)[0]:  # An interrupted call's answer.
            os.read(self._answers, 4096)
        self._boot()
