"""Loopback sockets for the WebAssembly port, through the pipes of remote_board.py."""

import sys

from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from .remote_board import ask
else:
    from remote_board import ask

_CONNECT = const(9)
_SEND = const(10)
_RECEIVE = const(11)


class _Socket:
    def __init__(self, family: int = 0, is_udp: int = 0) -> None:
        self._is_udp = is_udp

    def __getattr__(self, name: str) -> "Any":
        return lambda *arguments: None

    def connect(self, port: int) -> None:
        ask(_CONNECT, port, self._is_udp)

    def write(self, data: "Any") -> int:
        return ask(_SEND, len(data), self._is_udp, data)

    def readinto(self, buffer: "Any", count: int) -> "int | None":
        return ask(_RECEIVE, count, self._is_udp, b"", buffer) or None

    def read(self, count: int) -> "bytes | None":
        buffer = bytearray(count)
        received = self.readinto(buffer, count)
        return bytes(buffer[:received]) if received else None

    def sendto(self, data: bytes, port: int) -> None:
        self.connect(port)
        self.write(data)

    def recv(self, count: int) -> bytes:
        if data := self.read(count):
            return data
        raise OSError


class _Firmware:
    """Stands in for `socket`, `network`, `machine` and the Wi-Fi station."""

    socket = _Socket
    AF_INET = SOCK_DGRAM = STA_IF = 1
    unique_id = bytes

    def __getattr__(self, name: str) -> "Any":
        return lambda *arguments: self

    def ifconfig(self) -> "tuple[str, ...]":
        return ("127.0.0.1",) * 4

    def getaddrinfo(self, host: str, port: int) -> "list[list[int]]":
        return [[port]]


def install() -> None:
    """Put the stand-ins in place."""
    firmware: Any = _Firmware()
    board: Any = sys.modules["cardwire_board"]
    sys.modules["socket"] = sys.modules["network"] = sys.modules["machine"] = firmware
    board.open_wifi = board.set_clock = firmware.WLAN
