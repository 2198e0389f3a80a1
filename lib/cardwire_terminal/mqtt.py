"""Sets up `mqtt_as`, the MQTT client, and guards the terminal against three of its habits."""

import socket

from .files import read_chunks
from .log import fault
from .udp import address_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .settings import Settings

LONGEST_MESSAGE = 1100

_SKIP_BYTES = 256
_CERT_REQUIRED = 2


def open_client(settings: "Settings", wifi: "Any", **options: "Any") -> "Any":
    """Return a client that has not connected yet. The options are keys of mqtt_as's `config`."""
    import mqtt_as  # type: ignore[import-not-found]

    host, port = settings.broker

    class Client(mqtt_as.MQTTClient):  # type: ignore[misc]
        async def wifi_connect(self, quick: bool = False) -> None:
            """Join the network, and look the broker up here, since mqtt_as would block for it."""
            if not wifi.isconnected():
                await super().wifi_connect(True)
            self.server = await address_of(host, wifi.ifconfig()[3])
            self._addr = socket.getaddrinfo(self.server, self.port)[0][-1]

        # mqtt_as reconnects only after an OSError. But a broker that hangs up, a bad certificate
        # and a full heap all raise something else.
        async def connect(self) -> None:
            await _with_os_errors(super().connect())

        async def wait_msg(self) -> None:
            await _with_os_errors(super().wait_msg())

        async def _as_read(self, count: int, sock: "Any" = None) -> "Any":
            """Skip an oversized message, for which mqtt_as would enlarge its buffer for good."""
            if count <= LONGEST_MESSAGE:
                return await super()._as_read(count, sock)
            fault("a message of %d bytes is too long, and was ignored" % count)
            for left in range(count, 0, -_SKIP_BYTES):
                await super()._as_read(min(left, _SKIP_BYTES), sock)
            return b""

    config = dict(mqtt_as.config, server=host, port=port, **options)
    config.update(ssid=settings.wifi, wifi_pw=settings.wifi_password)
    # mqtt_as takes len() of these, which for text would count letters instead of bytes.
    config.update(user=settings.broker_user.encode(), password=settings.broker_password.encode())
    if settings.broker_certificate:
        authority = b"".join(read_chunks(settings.broker_certificate))
        if not authority:
            raise ValueError("copy %s to the board" % settings.broker_certificate)
        checks = {"cert_reqs": _CERT_REQUIRED, "cadata": authority, "server_hostname": host}
        # The handshake then goes on in steps, between which the other tasks run.
        config.update(ssl=True, ssl_params=dict(checks, do_handshake=False))
    return Client(config)


async def _with_os_errors(coroutine: "Any") -> None:
    try:
        await coroutine
    except OSError:
        raise
    except Exception as error:
        raise OSError(repr(error))
