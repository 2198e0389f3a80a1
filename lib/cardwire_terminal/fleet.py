"""Joins a terminal to its fleet over MQTT. docs/terminals/fleet.md lists the topics."""

import asyncio
import json

from .log import fault, listeners
from .mqtt import LONGEST_MESSAGE, open_client
from .outbox import Outbox
from .timing import FIRST_SET_TIME, unix_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .home_assistant import HomeAssistant
    from .list_transfer import ListTransfer

DEFAULT_TOPIC = "cardwire"
LOOK_S = 0.2
RETRY_S = 15
FRESH_S = 10  # An older command is stale, and an older tap is history.


class Fleet:
    """Sends a terminal's outbox and status, and takes the commands that its settings allow."""

    def __init__(self, terminal: "Any") -> None:
        settings = self.settings = terminal.settings
        self.terminal = terminal
        self.root = settings.topic or DEFAULT_TOPIC
        self.base = "%s/%s/" % (self.root, settings.name)
        self.handlers: "dict[str, Callable[[bytes, bool], None]]" = {}  # by topic
        self._client: "Any" = None
        self._is_greeted = False
        self._last_command = unix_time()  # A restart must not let a command count twice.
        self._clock_step = 0
        self._lists: "ListTransfer | None" = None
        self._home_assistant: "HomeAssistant | None" = None
        if terminal.kind == "door":
            self.handlers[self.base + "command"] = self._obey
        if settings.remote_list:
            from .list_transfer import ListTransfer  # packed with: remote_list

            self._lists = ListTransfer(self)
        if settings.home_assistant:
            from .home_assistant import HomeAssistant  # packed with: home_assistant

            self._home_assistant = HomeAssistant(self)
        self._outbox = Outbox(settings.name, settings.outbox_kb)
        listeners.append(self._keep)

    async def run(self) -> None:
        """Connect, and then serve for ever. Nothing that goes wrong here stops the terminal."""
        await self._keep_trying(self._connect, "the broker cannot be reached")
        if self._lists:
            fetching = self._keep_trying(self._lists.run, "the new list could not be fetched")
            self._list_task = asyncio.create_task(fetching)
        await self._keep_trying(self._send, "the outbox could not be sent")

    async def publish(self, topic: str, message: "Any", retain: bool = False) -> None:
        """Send a text, or anything else as JSON. Return once the broker has acknowledged it."""
        text = message if isinstance(message, str) else json.dumps(message)
        await self._client.publish(topic.encode(), text.encode(), retain, 1)

    async def listen(self, topic: str, handler: "Callable[[bytes, bool], None] | None") -> None:
        """Have `handler(message, is_retained)` called for a topic, or with None no longer."""
        if handler:
            self.handlers[topic] = handler
            await self._client.subscribe(topic.encode(), 0)
        else:
            del self.handlers[topic]
            await self._client.unsubscribe(topic.encode())

    async def _keep_trying(self, work: "Callable[[], Any]", what: str) -> None:
        is_reported = False  # An outage of weeks must not fill the log and the outbox.
        while True:
            try:
                await work()
                return
            except Exception as error:
                if not is_reported:
                    fault("%s: %r" % (what, error))
                is_reported = True
            await asyncio.sleep(RETRY_S)

    async def _connect(self) -> None:
        """Make the first connection. The client makes later ones by itself."""
        self._client = self._client or open_client(
            self.settings,
            self.terminal.board.open_wifi(),
            client_id=("%s-%s" % (self.root, self.settings.name)).encode(),
            will=((self.base + "online").encode(), b"offline", True, 1),
            subs_cb=self._receive,
            connect_coro=self._note_connection,
        )
        await self._client.connect()

    async def _note_connection(self, client: "Any") -> None:
        self._is_greeted = False

    async def _send(self) -> None:
        shown = None
        while True:
            if not self._client.isconnected():
                await asyncio.sleep(LOOK_S)
                continue
            if not self._is_greeted:
                self._is_greeted, shown = True, None
                await self._greet()
            if self._home_assistant:
                await self._home_assistant.announce()
            status = dict(self.terminal.status(), kind=self.terminal.kind)
            if self._lists:
                self._lists.describe(status)
            if status != shown:
                await self.publish(self.base + "status", status, True)
                shown = status
            if record := self._outbox.peek():
                await self._send_record(record)
            else:
                await asyncio.sleep(LOOK_S)

    async def _greet(self) -> None:
        """Subscribe again, since each connection is a clean session in which nothing has waited."""
        for topic in list(self.handlers):
            await self._client.subscribe(topic.encode(), 0)
        await self.publish(self.base + "online", "online", True)
        if self._home_assistant:
            self._home_assistant.is_announced = False

    async def _send_record(self, record: "dict[str, Any]") -> None:
        is_of_this_run = record["seq"] >= self._outbox.first_of_this_run
        if is_of_this_run and record["time"] < FIRST_SET_TIME:
            record["time"] += self._clock_step
        await self.publish(self.base + "events", record)
        self._outbox.acknowledge()
        if self._home_assistant and is_of_this_run and unix_time() - record["time"] <= FRESH_S:
            await self._home_assistant.show_tap(record)

    def _keep(self, event: "dict[str, Any]") -> None:
        if event["kind"] == "clock":
            self._last_command = event["time"] - 1
            if event["time"] - event["step"] < FIRST_SET_TIME:
                self._clock_step = event["step"]  # This dates what came before the clock was set.
        self._outbox.put(event)

    def _receive(self, topic: bytes, message: bytes, is_retained: bool) -> None:
        try:
            handler = self.handlers.get(topic.decode())
            if len(message) > LONGEST_MESSAGE:
                raise ValueError("it is too long")
            if handler and message:  # An empty message only clears a retained one.
                handler(message, is_retained)
        except Exception as error:
            fault("a message on %s was ignored: %s" % (topic.decode(), error))

    def _obey(self, message: bytes, is_retained: bool) -> None:
        """Carry out "UNLOCK 1803884405" or "LOCK 1803884405", if that time is the present."""
        words = message.split()
        if not self.settings.remote_unlock:
            raise ValueError("remote_unlock is off")
        if len(words) != 2 or words[0] not in (b"LOCK", b"UNLOCK") or not words[1].isdigit():
            raise ValueError("it must be LOCK or UNLOCK, and the Unix time")
        sent_at, now = int(words[1].decode()), unix_time()
        if now < FIRST_SET_TIME:
            raise ValueError("the clock is not set")
        if is_retained or abs(now - sent_at) > FRESH_S:
            raise ValueError("it is retained or stale")
        if words[0] == b"LOCK":
            self.terminal.lock()
        elif sent_at <= self._last_command:
            raise ValueError("it is a repeat")
        else:
            self._last_command = sent_at
            self.terminal.unlock("a remote command")
