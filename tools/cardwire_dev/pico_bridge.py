"""An emulated Pico whose UART, I2C bus and pins are wired to a simulated reader."""

import json
import os
import runpy
import socket
import struct
import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue

from cardwire_dev import BUILD, programs
from cardwire_sim import Clock, Simulator

_HOST = Path(__file__).with_name("pico_host.mjs")
_RP2040JS = ("rp2040js", "1.4.3")
_BOOTROM = BUILD / "pico/rp2040py/device/bootrom.py"
_BAUD_TOLERANCE = 0.02

# Deadlines are in the board's time, so that a busy PC fails nothing. The PC's time is only for
# an emulator that has come to a stop.
_BOOT_TIMEOUT_S = 5
_STALL_TIMEOUT_S = 120
_LOOK_S = 0.01


class BoardError(Exception):
    """The board, or the program on it, did not do as it should."""


class _WatchedClock(Clock):
    """Knows whether the reader has anything left to do."""

    busy_until_us = 0

    def at_us(self, us: int, callback: Callable[[], object]) -> None:
        self.busy_until_us = max(self.busy_until_us, us)
        super().at_us(us, callback)


class EmulatedPico:
    """A running board and its reader, `sim`, which is touched only through `perform`."""

    def __init__(self, image: bytes, reader: str, bus: str, folder: Path) -> None:
        self._clock = _WatchedClock()
        if bus == "i2c":
            self.sim = Simulator(reader, "i2c", clock=self._clock)
        else:
            self.sim = Simulator(reader, port="pyserial", clock=self._clock, rs485=bus == "rs485")
        self.printed = ""
        self._actions: SimpleQueue[tuple[Callable[[], object], threading.Event]] = SimpleQueue()
        self._port = 0
        self._console: socket.socket | None = None
        self._ending = "the emulator has ended"
        # Read as a file: importing its package would need the whole of that other emulator.
        words = runpy.run_path(str(_BOOTROM))["BOOTROM_B1"]
        (folder / "rom").write_bytes(struct.pack(f"<{len(words)}I", *words))
        (folder / "flash").write_bytes(image)
        library = programs.npm_package(*_RP2040JS)
        self._node = subprocess.Popen(
            [programs.require("node"), _HOST, library, folder / "rom", folder / "flash"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._server = threading.Thread(target=self._serve, daemon=True)
        self._server.start()

    def boot(self) -> str:
        """Wait for the firmware's USB console, and return its address for mpremote."""
        self.wait_for("the firmware's console", lambda: self._port, _BOOT_TIMEOUT_S)
        return f"socket://127.0.0.1:{self._port}"

    def open_console(self) -> None:
        """Take the console. From now on `printed` grows during each wait."""
        self._console = socket.create_connection(("127.0.0.1", self._port), _STALL_TIMEOUT_S)
        self._console.settimeout(_LOOK_S)

    def type(self, text: str) -> None:
        """Send keys to the console."""
        assert self._console
        self._console.sendall(text.encode())

    def perform(self, action: Callable[[], object]) -> None:
        """Do something to the reader or its cards, while the processor stands still."""
        done = threading.Event()
        self._actions.put((action, done))
        self.wait_for("the simulator", done.is_set, 1)

    def wait_for(self, what: str, condition: Callable[[], object], board_seconds: int) -> None:
        """Let the board run until `condition()` is true, or raise BoardError."""
        deadline_us = self._clock.now_us + board_seconds * 1_000_000
        seen_us, seen_at = self._clock.now_us, time.monotonic()
        while True:
            now_us = self._clock.now_us
            if condition():
                return
            if not self._server.is_alive():
                raise BoardError(self._ending)
            if now_us > deadline_us:
                raise BoardError(f"waited {board_seconds} s of the board's time for {what}")
            if now_us != seen_us:
                seen_us, seen_at = now_us, time.monotonic()
            elif time.monotonic() - seen_at > _STALL_TIMEOUT_S:
                raise BoardError(f"the emulator stood still for {_STALL_TIMEOUT_S} s")
            self._listen()

    def close(self) -> None:
        """Cut the power."""
        if self._console:
            self._console.close()
        self._node.kill()
        self._node.wait(_STALL_TIMEOUT_S)
        self._server.join(_STALL_TIMEOUT_S)

    def _listen(self) -> None:
        if not self._console:
            time.sleep(_LOOK_S)
            return
        try:
            self.printed += self._console.recv(4096).decode(errors="replace").replace("\r", "")
        except (TimeoutError, ConnectionError):
            return  # The caller finds out whether the emulator is still there.

    def _serve(self) -> None:
        assert self._node.stdin and self._node.stdout
        try:
            for line in self._node.stdout:
                method, now_us, *arguments = json.loads(line)
                self._clock.advance(max(0, now_us - self._clock.now_us))
                result = getattr(self, f"_on_{method}")(*arguments)
                os.write(self._node.stdin.fileno(), json.dumps(result).encode() + b"\n")
        except BrokenPipeError:
            pass  # Closed in the middle of a call.
        except Exception as error:
            self._ending = f"the simulator raised {error!r}"
            raise

    def _on_ready(self, port: int) -> None:
        self._port = port

    def _on_sample(self) -> tuple[list[int], bool, bool]:
        while not self._actions.empty():
            action, done = self._actions.get_nowait()
            action()
            done.set()
        wires, irq = self.sim.wires, self.sim.irq
        received = wires.receive() if hasattr(wires, "receive") else b""
        is_idle = self._clock.now_us > self._clock.busy_until_us
        return list(received), bool(irq.value()) if irq else True, is_idle

    def _on_pin(self, name: str, level: bool) -> None:
        pin = getattr(self.sim, name)
        if pin:
            pin.value(level)

    def _on_uart_byte(self, byte: int, baud: int) -> int:
        # The chip's divider only comes near a nominal rate, and a receiver allows for that.
        wires, nominal = self.sim.wires, self.sim.module.baud
        wires.set_baud(nominal if abs(baud / nominal - 1) < _BAUD_TOLERANCE else baud)
        wires.send(bytes([byte]))
        return int(wires.sent_until_us - self._clock.now_us)

    def _on_i2c_start(self, address: int, reading: bool) -> bool:
        return bool(self.sim.wires.start(address, reading))

    def _on_i2c_write(self, byte: int) -> bool:
        return bool(self.sim.wires.write(bytes([byte])))

    def _on_i2c_read(self) -> int:
        return int(self.sim.wires.read(1)[0])

    def _on_i2c_stop(self) -> None:
        self.sim.wires.stop()
