"""Sets up the MQTT client, which is the protocol's layer of `mqtt_as`.

That library's upper layer reconnects by itself, but it hides why it fails, and gives up for good
after some errors. So fleet.py drives the lower layer, from one task that sees every error.
"""

import asyncio
import socket

from .files import read_chunks
from .log import fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._types import Client
    from .settings import Settings

LONGEST_MESSAGE = 1100
KEEPALIVE_S = 60  # A terminal speaks more often than this, so it needs no pings.

_LOOK_S = 0.01
_SKIP_BYTES = 256
_CERT_REQUIRED = 2


def open_client(settings: "Settings", **options: object) -> "Client":  # noqa: C901 (a class)
    """Return a client that has not connected yet. The options are keys of mqtt_as's `config`."""
    import mqtt_as  # type: ignore[import-not-found]

    class Connection(mqtt_as.MQTT_base):  # type: ignore[misc]
        async def join(self, address: str) -> None:
            """Connect to the broker at this IPv4 address, with a clean session."""
            self._addr = socket.getaddrinfo(address, self.port)[0][-1]
            self.rcv_pids.clear()
            await self._connect(True)

        def reserve_buffer(self) -> None:
            """Take the room for a piece of a list now. Later, the heap may have no such gap."""
            self._ibuf = bytearray(LONGEST_MESSAGE)
            self._mvbuf = memoryview(self._ibuf)

        def hang_up(self) -> None:
            self._close()

        def isconnected(self) -> bool:
            return bool(self._sta_if.isconnected())

        async def _await_pid(self, pid: int) -> bool:
            """Take messages until the broker has acknowledged a request. No other task does."""
            started = mqtt_as.ticks_ms()
            while pid in self.rcv_pids:
                if self._timeout(started):
                    raise OSError("the broker does not answer")
                await asyncio.sleep(_LOOK_S)
                await self.wait_msg()
            return True

        async def _as_read(self, count: int, sock: object = None) -> object:
            """Skip an oversized message, for which mqtt_as would enlarge its buffer for good."""
            if count <= LONGEST_MESSAGE:
                return await super()._as_read(count, sock)
            fault("a message of %d bytes is too long, and was ignored" % count)
            for left in range(count, 0, -_SKIP_BYTES):
                await super()._as_read(min(left, _SKIP_BYTES), sock)
            return b""

    config = mqtt_as.config.copy()
    config.update(
        options, server=settings.broker[0], port=settings.broker[1], keepalive=KEEPALIVE_S
    )
    # mqtt_as takes len() of these, which for text would count letters instead of bytes.
    config.update(user=settings.broker_user.encode(), password=settings.broker_password.encode())
    if settings.broker_certificate:
        authority = b"".join(read_chunks(settings.broker_certificate))
        if not authority:
            raise ValueError("the certificate %s is missing" % settings.broker_certificate)
        checks = {"cert_reqs": _CERT_REQUIRED, "cadata": authority}
        # The handshake then goes on in steps, between which the other tasks run.
        tls = dict(checks, server_hostname=settings.broker[0], do_handshake=False)
        config.update(ssl=True, ssl_params=tls)
    client = Connection(config)
    if settings.remote_list:
        client.reserve_buffer()
    return client
