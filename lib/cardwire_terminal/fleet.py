"""Joins a terminal to its fleet over MQTT. docs/terminals/fleet.md lists the topics.

One task does everything: it connects, and then takes turns at receiving and at sending. Any error
ends the connection, and the task starts again. The terminal does not trust the broker with
anything. It repeats its status at a steady rate, and sends records again when a collector asks.
"""

import asyncio
import json

from ._outages import Outages
from ._wifi import join_wifi
from .files import SALES, size_of, tail
from .log import fault, listeners
from .mqtt import LONGEST_MESSAGE, open_client
from .outbox import Outbox
from .timing import FIRST_SET_TIME, Timer, unix_time
from .udp import address_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._types import Client, Event, Handler, Status
    from .door import Door
    from .home_assistant import HomeAssistant
    from .list_transfer import ListTransfer
    from .terminal import Terminal

VERSION = "0.4.0"
DEFAULT_TOPIC = "cardwire"
LOOK_S = 0.1
HEARTBEAT_MS = 30_000
FIRST_HEARTBEAT_MS = 3000  # By then Home Assistant listens to the entities that it was told of.
FIRST_RETRY_S, RETRY_S = 2, 15
TRIES_BEFORE_REJOINING = 20  # The Wi-Fi may only seem to be up.
CLOCK_WAIT_S = 8
FRESH_S = 10  # An older command is stale.
SALES_PIECE_BYTES = 512


class Fleet:
    """Sends a terminal's outbox and status, and takes the commands that its settings allow."""

    def __init__(self, terminal: "Terminal") -> None:
        settings = self.settings = terminal.settings
        self.terminal = terminal
        self.root = settings.topic or DEFAULT_TOPIC
        self.base = "%s/%s/" % (self.root, settings.name)
        self._client: "Client" = None  # type: ignore[assignment]
        self._outbox: "Outbox" = None  # type: ignore[assignment]
        self._outages = Outages(terminal)
        self.handlers: "dict[str, Handler]" = {
            self.base + "online": self._outages.note_echo,
            self.base + "receipt": self._note_receipt,
        }
        self._shown: "Status | None" = None  # the status that was sent last
        self._sales_from = -1  # the place in sales.csv for which a collector has asked
        self._last_command = unix_time()  # A restart must not let a command count twice.
        self._clock_step = 0
        self._lists: "ListTransfer | None" = None
        self._home_assistant: "HomeAssistant | None" = None
        if terminal.kind == "door":
            self.handlers[self.base + "command"] = self._obey
        if settings.home_assistant:
            from .home_assistant import HomeAssistant  # packed with: home_assistant

            self._home_assistant = HomeAssistant(self)
        try:
            self._open_files()
        except OSError:
            pass  # `run` tries again, and reports it.

    def _open_files(self) -> None:
        if self.settings.remote_list and not self._lists:
            from .list_transfer import ListTransfer  # packed with: remote_list

            self._lists = ListTransfer(self)
        if not self._outbox:
            self._outbox = Outbox(self.settings.name, self.settings.outbox_kb)
            listeners.append(self._keep)

    async def run(self) -> None:
        """Stay connected for ever. Nothing that goes wrong here stops the terminal."""
        failures = 0
        while True:
            try:
                await self._connect(failures)
                failures = 0
                await self._serve()
            except Exception as error:
                failures += 1
                try:
                    if self._client:
                        self._client.hang_up()
                    self._outages.note_failure(error)
                except Exception:
                    pass  # The flash or the heap is full. The next try reports that.
            await asyncio.sleep(
                RETRY_S if failures > 1 or self._outages.drops > 1 else FIRST_RETRY_S
            )

    async def publish(self, topic: str, message: object, retain: bool = False) -> None:
        """Send bytes or a text, or anything else as JSON. Return once the broker has taken it."""
        if not isinstance(message, bytes):
            message = (message if isinstance(message, str) else json.dumps(message)).encode()
        await self._client.publish(topic.encode(), message, retain, 1)
        await self._let_tap_finish()

    async def _let_tap_finish(self) -> None:
        """Begin no step while a card is served, since a tap needs the heap and the processor."""
        while self.terminal.is_serving():
            await asyncio.sleep(LOOK_S / 10)

    async def _connect(self, failures: int) -> None:
        await self._let_tap_finish()
        settings, outages = self.settings, self._outages
        outages.advice = "check wifi and wifi_password"
        wifi = self.terminal.board.open_wifi()
        if failures and failures % TRIES_BEFORE_REJOINING == 0:
            wifi.disconnect()
        try:
            self._client = self._client or open_client(
                settings,
                client_id=("%s-%s" % (self.root, settings.name)).encode(),
                will=((self.base + "online").encode(), b"offline", True, 1),
                subs_cb=self._receive,
            )
        finally:
            await join_wifi(wifi, settings)  # A door's hours need the clock, which needs this.
        outages.advice = "check the flash"
        self._open_files()
        # Records that wait for the clock get their dates, and a certificate cannot do without it.
        for _ in range(int(CLOCK_WAIT_S / LOOK_S) if settings.time_server else 0):
            if unix_time() < FIRST_SET_TIME:
                await asyncio.sleep(LOOK_S)
        if settings.broker_certificate and unix_time() < FIRST_SET_TIME:
            outages.advice = "TLS waits for the clock; check time_server"
            raise OSError("the clock is not set")
        outages.advice = "check the setting broker, and that the broker is running"
        await self._client.join(await address_of(settings.broker[0], wifi.ifconfig()[3]))
        outages.note_connection()

    async def _serve(self) -> None:
        """Subscribe, since each connection is a clean session, and then take turns."""
        home_assistant, heartbeat = self._home_assistant, Timer(0)
        self._piece_topic = self._refused_topic = ""
        for topic in self.handlers:
            await self._subscribe(topic)
        if home_assistant:
            home_assistant.is_announced = False
        while True:
            await self._let_tap_finish()
            await self._client.wait_msg()
            if not heartbeat.is_running():
                heartbeat.ms, self._shown = HEARTBEAT_MS, None
                heartbeat.start()
                await self.publish(self.base + "online", "online", True)
                if home_assistant:
                    await self.publish(self.base + "alive", "online")
                self._outages.note_heartbeat()
            if home_assistant and not home_assistant.is_announced:
                await home_assistant.announce()
                heartbeat.ms = FIRST_HEARTBEAT_MS
                heartbeat.start()
            await self._send_status()
            if self._sales_from >= 0 and self.terminal.kind != "door":
                await self._send_sales()
            is_fetching = await self._fetch_list()
            if record := self._outbox.peek():
                await self._send_record(record)
            else:
                await asyncio.sleep(0 if is_fetching else LOOK_S)

    async def _subscribe(self, topic: str) -> None:
        try:
            await self._client.subscribe(topic.encode(), 0)
        except OSError as error:
            if "SUBACK reason" not in str(error):
                raise
            self._refused_topic = topic
            fault("the broker refuses %s; let this terminal's user read that topic" % topic)
        await self._let_tap_finish()

    async def _fetch_list(self) -> bool:
        """Subscribe to the piece of a list that is needed next, and say whether that was new."""
        topic = self._lists.wanted_topic() if self._lists else ""
        before, self._piece_topic = self._piece_topic, topic
        if before and before != topic:
            await self._client.unsubscribe(before.encode())
        if topic and before != topic:
            await self._subscribe(topic)
        return topic != before

    async def _send_status(self) -> None:
        terminal, outbox = self.terminal, self._outbox
        status = terminal.status()
        status.update(terminal.shown)
        problem = "its reader does not answer" if terminal.is_reader_lost else ""
        status["problem"] = problem if terminal.is_ready else "it has stopped for a fault"
        status["seq"], status["receipted"] = outbox.highest, outbox.receipted
        if self._lists:
            self._lists.add_to(status)
        if status != self._shown:
            self._shown = status
            rest = {
                "kind": terminal.kind,
                "version": VERSION,
                "time": unix_time(),
                "reader_works": not terminal.is_reader_lost,
                "secrets": terminal.secret_versions,
                "series": outbox.series,
                "run": outbox.run,
                "kept_from": outbox.kept_from(),
                "sales_bytes": max(0, size_of(SALES)),
                "drops": self._outages.drops,
                "refused": self._refused_topic,
            }
            rest.update(status)
            await self.publish(self.base + "status", rest, True)

    # packed with: pile desk
    async def _send_sales(self) -> None:
        start, self._sales_from = self._sales_from, -1
        label = ("%s %d\n" % (self._outbox.run, start)).encode()
        await self.publish(self.base + "sales", label + tail(SALES, SALES_PIECE_BYTES, start))

    async def _send_record(self, record: "Event") -> None:
        is_of_this_run = record.get("run") == self._outbox.run
        if is_of_this_run and record["time"] < FIRST_SET_TIME:
            record["time"] += self._clock_step
        await self.publish(self.base + "events", record)
        self._outbox.acknowledge()
        if self._home_assistant and is_of_this_run and self.terminal.kind == "door":
            await self._home_assistant.show_tap(record)

    def _keep(self, event: "Event") -> None:
        if event["kind"] == "clock":
            self._last_command = event["time"] - 1
            if event["time"] - event["step"] < FIRST_SET_TIME:
                self._clock_step = event["step"]  # This dates what came before the clock was set.
        self._outbox.put(event)

    def _receive(self, topic: bytes, message: "bytes | memoryview", is_retained: bool) -> None:
        name = topic.decode()
        try:
            if len(message) > LONGEST_MESSAGE:
                raise ValueError("it is too long")
            if self._lists and name == self._lists.wanted_topic():
                self._lists.note_piece(memoryview(message))  # A copy would need a large gap.
            elif message and name in self.handlers:  # An empty message only clears a retained one.
                self.handlers[name](bytes(message), is_retained)
        except Exception as error:
            fault("a message on %s was ignored: %s" % (name, error))

    def _note_receipt(self, message: bytes, is_retained: bool) -> None:
        """Take a word from the office, with the run that it is meant for and a number."""
        word, run, digits = message.decode().split()
        outbox, number = self._outbox, int(digits)
        if is_retained or run != outbox.run:
            self._shown = None  # This asks for the status, which tells the run.
        elif word == "have":
            outbox.receipted = max(outbox.receipted, min(number, outbox.highest))
        elif word == "again":
            outbox.rewind(number)
        elif word == "sales":
            self._sales_from = number

    # packed with: door
    def _obey(self, message: bytes, is_retained: bool) -> None:
        """Carry out "UNLOCK 1803884405" or "LOCK 1803884405", if that time is the present."""
        door: "Door" = self.terminal  # type: ignore[assignment]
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
            door.lock()
        elif sent_at <= self._last_command:
            raise ValueError("it is a repeat")
        else:
            self._last_command = sent_at
            door.unlock("a remote command")
