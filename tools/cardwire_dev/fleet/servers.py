"""A real MQTT broker and a time server, which listen on the loopback address only."""

import json
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

HOST = "127.0.0.1"

_T = TypeVar("_T")
_YEAR_1970 = 2_208_988_800  # in NTP's seconds
# The broker ends when its input closes, so that it cannot outlive whoever started it.
_RUN_AMQTT = """
import asyncio, json, os, sys
from amqtt.broker import Broker
from amqtt.plugins.base import BaseAuthPlugin

class Anyone(BaseAuthPlugin):  # amqtt's own plugin for this keeps no messages for absent clients.
    async def authenticate(self, *, session):
        return True

async def serve(config):
    await Broker(config).start()
    print(flush=True)
    await asyncio.to_thread(sys.stdin.readline)
    os._exit(0)

asyncio.run(serve(json.loads(sys.stdin.readline())))
"""


def wait_until(condition: Callable[[], _T], what: str, seconds: float = 40) -> _T:
    """Return the first true result of `condition`, or raise TimeoutError."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return result


class LocalBroker:
    """amqtt, in a process of its own. It keeps nothing across `stop` and `start`."""

    def __init__(self, passwords: Path | None = None, tls: tuple[Path, Path] | None = None) -> None:
        with socket.create_server((HOST, 0)) as probe:
            self.port = probe.getsockname()[1]
        self.address = f"{HOST}:{self.port}"
        listener: dict[str, Any] = {"type": "tcp", "bind": self.address}
        if tls:
            listener.update(ssl=True, certfile=str(tls[0]), keyfile=str(tls[1]))
        plugins: dict[str, Any] = {"__main__.Anyone": {}}
        if passwords:
            name = "amqtt.plugins.authentication.FileAuthPlugin"
            plugins = {name: {"password_file": str(passwords)}}
        self._config = {"listeners": {"default": listener}, "plugins": plugins}
        self._process: subprocess.Popen[str] | None = None

    def __enter__(self) -> "LocalBroker":
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> None:
        """Start the broker, and wait until it listens."""
        pipe, line = subprocess.PIPE, [sys.executable, "-c", _RUN_AMQTT]
        process = subprocess.Popen(
            line, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True
        )
        self._process = process
        assert process.stdin and process.stdout
        print(json.dumps(self._config), file=process.stdin, flush=True)
        if not process.stdout.readline():
            raise RuntimeError("amqtt did not start")

    def stop(self) -> None:
        """End the broker without warning its clients."""
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None


class DatagramServer:
    """Answers each UDP datagram with `answer(question)`, unless that is empty."""

    def __init__(self, answer: Callable[[bytes], bytes]) -> None:
        self.answer = answer
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((HOST, 0))
        self._socket.settimeout(0.1)
        self.port = self._socket.getsockname()[1]
        self.address = f"{HOST}:{self.port}"
        self._is_stopping = False
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> "DatagramServer":
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_stopping = True
        self._thread.join()
        self._socket.close()

    def _serve(self) -> None:
        while not self._is_stopping:
            try:
                question, sender = self._socket.recvfrom(512)
            except TimeoutError:
                continue
            if reply := self.answer(question):
                self._socket.sendto(reply, sender)


def ntp_reply(request: bytes, now: float | None = None) -> bytes:
    """What a server of stratum 2 answers, as RFC 4330 lays it out."""
    stamp = ((int(now or time.time()) + _YEAR_1970) % (1 << 32)).to_bytes(4, "big") + bytes(4)
    return b"\x24\x02" + bytes(14) + stamp + request[40:48] + stamp + stamp
