"""An emulated Pico whose UART, I2C bus and pins are wired to a simulated reader."""

import json
import os
import runpy
import struct
import subprocess
import threading
from concurrent.futures import Future
from pathlib import Path

from cardwire_dev import BUILD, programs
from cardwire_sim import Simulator

FLASH_BYTES = 2 << 20

_HOST = Path(__file__).with_name("pico_host.mjs")
_RP2040JS = ("rp2040js", "1.4.3")
_BOOTROM = BUILD / "pico/rp2040py/device/bootrom.py"
_BOOT_TIMEOUT_S = 180
_BAUD_TOLERANCE = 0.02

_FLASH_START = 0x1000_0000
_UF2_BLOCK = struct.Struct("<8s4I4xI476s4x")  # magic, flags, address, size, number, family, data
_UF2_MAGIC = b"UF2\nWQ]\x9e"
_RP2040_FAMILY = 0xE48BFF56


def flash_image(uf2: bytes) -> bytearray:
    """The Pico's flash once a UF2 file has been copied to it."""
    if not uf2 or len(uf2) % _UF2_BLOCK.size:
        raise ValueError("it is not a whole UF2 file")
    image = bytearray(b"\xff" * FLASH_BYTES)
    for magic, _, address, size, _, family, data in _UF2_BLOCK.iter_unpack(uf2):
        offset, data = address - _FLASH_START, data[:size]
        if magic != _UF2_MAGIC:
            raise ValueError("it is not a UF2 file")
        if family != _RP2040_FAMILY or not 0 <= offset <= FLASH_BYTES - len(data):
            raise ValueError("it is not for the original Pico (RP2040, 2 MB)")
        image[offset : offset + len(data)] = data
    return image


class EmulatedPico:
    """A running board. `url` is its console, for pyserial. Hold `lock` to touch the simulator."""

    def __init__(self, image: bytes, sim: Simulator, folder: Path) -> None:
        self.lock = threading.Lock()
        self._sim = sim
        self._port: Future[int] = Future()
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

    @property
    def url(self) -> str:
        """Waits until the firmware has started its USB console."""
        return f"socket://127.0.0.1:{self._port.result(_BOOT_TIMEOUT_S)}"

    def close(self) -> None:
        """Cut the power."""
        self._node.kill()
        self._node.wait()
        self._server.join()

    def _serve(self) -> None:
        assert self._node.stdin and self._node.stdout
        try:
            for line in self._node.stdout:
                method, now_us, *arguments = json.loads(line)
                with self.lock:
                    self._sim.clock.advance(max(0, now_us - self._sim.clock.now_us))
                    result = getattr(self, f"_on_{method}")(*arguments)
                os.write(self._node.stdin.fileno(), json.dumps(result).encode() + b"\n")
        except BrokenPipeError:
            pass  # Closed in the middle of a call.
        finally:
            if not self._port.done():
                self._port.set_exception(RuntimeError("the firmware did not start"))

    def _on_ready(self, port: int) -> None:
        self._port.set_result(port)

    def _on_sample(self) -> tuple[list[int], bool]:
        wires, irq = self._sim.wires, self._sim.irq
        received = wires.receive() if hasattr(wires, "receive") else b""
        return list(received), bool(irq.value()) if irq else True

    def _on_pin(self, name: str, level: bool) -> None:
        pin = getattr(self._sim, name)
        if pin:
            pin.value(level)

    def _on_uart_byte(self, byte: int, baud: int) -> None:
        # The chip's divider only comes near a nominal rate, and a receiver allows for that.
        nominal = self._sim.module.baud
        self._sim.wires.set_baud(nominal if abs(baud / nominal - 1) < _BAUD_TOLERANCE else baud)
        self._sim.wires.send(bytes([byte]))

    def _on_i2c_start(self, address: int, reading: bool) -> bool:
        return bool(self._sim.wires.start(address, reading))

    def _on_i2c_write(self, byte: int) -> bool:
        return bool(self._sim.wires.write(bytes([byte])))

    def _on_i2c_read(self) -> int:
        return int(self._sim.wires.read(1)[0])

    def _on_i2c_stop(self) -> None:
        self._sim.wires.stop()
