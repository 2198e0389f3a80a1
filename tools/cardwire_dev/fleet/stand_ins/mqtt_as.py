"""The part of mqtt_as's interface that the terminals use, on CPython, over paho."""

import asyncio
import ssl
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

config: dict[str, Any] = {"ssl": False}

_TURN_S = 0.02
_RECONNECT_S = 7  # About what mqtt_as takes.
_PATIENCE_TURNS = 5000


class MQTTClient:
    """As in mqtt_as, only the first `connect` raises, and the other calls wait for the broker."""

    def __init__(self, config: dict[str, Any]) -> None:
        self._config = config
        self.server, self.port = config["server"], config["port"] or 1883
        self._acknowledged: set[int] = set()
        self._paho: Client | None = None
        self._task: asyncio.Task[None] | None = None

    def isconnected(self) -> bool:
        return bool(self._paho and self._paho.is_connected())

    async def wifi_connect(self, quick: bool = False) -> None:
        raise OSError("Wi-Fi connect timed out")  # It is asked only while the Wi-Fi is down.

    async def connect(self) -> None:
        await self.wifi_connect()
        config = self._config
        paho = Client(CallbackAPIVersion.VERSION2, config["client_id"].decode())
        topic, message, retain, qos = config["will"]
        paho.will_set(topic.decode(), message, qos, retain)
        if config["user"]:
            paho.username_pw_set(config["user"].decode(), config["password"].decode())
        if config["ssl"]:
            paho.tls_set_context(ssl.create_default_context(cadata=config["ssl_params"]["cadata"]))
        paho.on_message = lambda _, __, one: config["subs_cb"](
            one.topic.encode(), one.payload, one.retain
        )
        paho.on_publish = paho.on_subscribe = paho.on_unsubscribe = self._note_acknowledgement
        paho.connect(self.server, self.port)
        while not paho.is_connected():
            if paho.loop(0):
                raise OSError("the broker refused")
            await asyncio.sleep(_TURN_S)
        self._paho, self._sock = paho, paho.socket()
        self._acknowledged.clear()
        self._task = self._task or asyncio.create_task(self._keep_connected())
        await config["connect_coro"](self)

    async def publish(self, topic: bytes, message: bytes, retain: bool, qos: int) -> None:
        await self._request(lambda paho: paho.publish(topic.decode(), message, qos, retain).mid)

    async def subscribe(self, topic: bytes, qos: int) -> None:
        await self._request(lambda paho: paho.subscribe(topic.decode(), qos)[1])

    async def unsubscribe(self, topic: bytes) -> None:
        await self._request(lambda paho: paho.unsubscribe(topic.decode())[1])

    def _note_acknowledgement(self, _paho: Client, _data: Any, number: int, *_more: Any) -> None:
        self._acknowledged.add(number)

    async def _request(self, send: Callable[[Client], int | None]) -> None:
        while True:
            paho = self._paho
            number = send(paho) if paho else None
            for _ in range(_PATIENCE_TURNS):
                await asyncio.sleep(_TURN_S)
                if paho is not self._paho:
                    break
                if number in self._acknowledged:
                    self._acknowledged.remove(number)
                    return

    async def _keep_connected(self) -> None:
        while True:
            while self._paho and not self._paho.loop(0):
                await asyncio.sleep(_TURN_S)
            self._paho = None
            await asyncio.sleep(_RECONNECT_S)
            try:
                await self.connect()
            except OSError:
                continue
