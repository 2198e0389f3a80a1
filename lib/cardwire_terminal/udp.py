"""Asks a question over UDP and looks up a host's address, while the other tasks go on.

The firmware's own `getaddrinfo` blocks for seconds when the name server is away. That would stall
the lock, and could let the watchdog reset the board.
"""

import asyncio
import os
import socket

_TRIES = 150
_TRY_S = 0.02
_LONGEST_REPLY = 512
_DNS_PORT, _MDNS_PORT, _MDNS_GROUP = 53, 5353, "224.0.0.251"
_QUERY_HEADER = b"\1\0\0\1\0\0\0\0\0\0"  # One question, and recursion is wanted.
_ADDRESS_RECORD = b"\0\1\0\1"  # type A, class IN
_HEADER_BYTES = 12
_NAME_POINTER = 0xC0


async def ask(address: str, port: int, question: bytes) -> bytes:
    """Return the first reply that comes within three seconds, or raise OSError."""
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.setblocking(False)
        link.sendto(question, socket.getaddrinfo(address, port)[0][-1])
        for _ in range(_TRIES):
            await asyncio.sleep(_TRY_S)
            try:
                return bytes(link.recv(_LONGEST_REPLY))
            except OSError:
                pass  # Nothing has come yet.
    finally:
        link.close()
    raise OSError("%s does not answer" % address)


async def address_of(host: str, name_server: str) -> str:
    """Return a host's IPv4 address, or raise OSError."""
    if host.replace(".", "").isdigit():
        return host
    labels = b"".join(bytes((len(label),)) + label.encode() for label in host.split("."))
    question = os.urandom(2) + _QUERY_HEADER + labels + b"\0" + _ADDRESS_RECORD
    server = (_MDNS_GROUP, _MDNS_PORT) if host.endswith(".local") else (name_server, _DNS_PORT)
    reply = await ask(server[0], server[1], question)
    try:
        at = _after_name(reply, _HEADER_BYTES) + 4 if reply[5] else _HEADER_BYTES
        while reply[:2] == question[:2]:
            # A record has a name, a type, a class, a lifetime, a length, and then its data.
            at = _after_name(reply, at) + 10
            if reply[at - 10 : at - 8] == _ADDRESS_RECORD[:2]:
                return "%d.%d.%d.%d" % (reply[at], reply[at + 1], reply[at + 2], reply[at + 3])
            at += reply[at - 2] << 8 | reply[at - 1]
    except IndexError:
        pass
    raise OSError("no address was found for " + host)


def _after_name(reply: bytes, at: int) -> int:
    while 0 < reply[at] < _NAME_POINTER:
        at += reply[at] + 1
    return at + (2 if reply[at] else 1)
