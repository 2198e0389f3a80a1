"""What every program needs: the serial link, one exchange, the blocking runner, and the poll.

They share a file because each further module would cost 300 bytes of heap.

An operation is a generator. It yields a request, `(command, reply size, *fields)`, and is sent
the reply's status; or it yields a pause in milliseconds. It never waits and never touches the
bus, so `_run` here and `Job` in _job.py can both drive it. Whatever goes wrong on the line is
left to _recovery.py, which loads at the first fault.
"""

from . import _load, _since, clock, const

_TYPING = const(0)
if _TYPING:
    from typing import Any

    from ._types import Bytes, Request, Steps

# A command is its code (16 bits), flags, and the seconds that it may take beyond the timeout.
# The flags that only recovery looks at are in _command.py.
VARIABLE = const(0x10000)  # the request's reply size is an upper bound
_SECONDS_SHIFT = const(20)

_NO_FRAME = const(-1)
_NAP_US = const(100)
_GAP_MS = const(25)  # a pause this long ends a reply; USB adapters hold bytes for 16 ms
_REFRESH_MS = const(5000)
_SHORT_REPLY = const(10)  # the longest "no card"
_SHORT_REQUEST = const(12)  # the longest of an idle poll
_MOST_STALE_BYTES = const(4096)  # ends the clearing of a line that never stops talking
_CASCADE_TAG = const(0x88)


def xor(buffer: "Bytes", start: int, end: int) -> int:
    """Return the XOR of a run of bytes, without slicing it out."""
    result = 0
    for index in range(start, end):
        result ^= buffer[index]
    return result


class Link:
    """Moves frames between `buffer` and a machine.UART, busio.UART or serial.Serial.

    An I2C link has the same `buffer`, `byte_us`, `send` and `receive`.
    """

    def __init__(self, reader: "Reader", bus: "Any") -> None:
        self.bus = bus
        self.buffer = memoryview(bytearray(reader._MAX_FRAME))
        self.byte_us = 10_000_000 // getattr(bus, "baudrate", reader._BAUDRATE)
        self._any = getattr(bus, "any", None) or (lambda: bus.in_waiting)
        # A slice is an allocation, so those that an idle poll needs are kept.
        self._views: dict[int, memoryview] = {}
        self._byte = bytearray(1)

    def send(self, length: int) -> None:
        """Drop stale input, and send the buffer's first bytes."""
        frame = self._views.get(length)
        if not frame:
            frame = self.buffer[:length]
            if length <= _SHORT_REQUEST:
                self._views[length] = frame
        stale = 0
        while self._any() and stale < _MOST_STALE_BYTES:
            self.bus.readinto(self._byte)
            stale += 1
        # One write if the port allows: the modules drop a frame that has a gap in it.
        sent = self.bus.write(frame)
        if sent != length:
            _load("_serial").write_rest(self, frame[sent:])

    def receive(self, have: int) -> int:
        """Add what has arrived to the `have` bytes in the buffer, and return the new count."""
        buffer = self.buffer
        while have < len(buffer):
            # Asking for more than is waiting would block for the port's own timeout.
            waiting = self._any()
            if waiting > _SHORT_REPLY:
                return have + (self.bus.readinto(buffer[have : have + waiting]) or 0)
            if not (waiting and self.bus.readinto(self._byte)):
                break
            buffer[have] = self._byte[0]
            have += 1
        return have


class Card:
    """A card that a poll found.

    `uid` is whole, in the order sent over the air, without cascade tags. `atqa` and `sak` are
    None where the module does not tell them.
    """

    if _TYPING:
        kind: str
        random_uid: bool
        _owner: Any  # the Reader or AsyncReader that runs this card's operations
        _type: int  # the ZLG600A-DCP's stand-in for a SAK

    def __init__(self, uid: bytes, atqa: "int | None", sak: "int | None") -> None:
        self.uid = uid
        self.atqa = atqa
        self.sak = sak

    def __getattr__(self, name: str) -> "Any":
        """Work out `kind` and `random_uid` for the programs that ask."""
        return _load("_kinds").find(self, name)

    def __repr__(self) -> str:
        return _load("_kinds").find(self, "__repr__")


class Reader:
    """A card-reader module on a bus that the caller owns.

    `timeout_ms` (1000) bounds each wait for a reply, and `retries` (2) says how often a command
    that is safe to repeat is sent again. The other keywords, where the module has a use for them,
    are `address`, `irq`, `reset`, `direction`, `handshake` and `trace`.
    """

    if _TYPING:
        # Each module's class supplies these.
        _PACKAGE: str
        _address: int
        _BAUDRATE: int
        _MAX_FRAME: int
        _HEADER: int  # where a frame's data begins
        _FIND: Request  # wakes the cards in the field
        _set_up: tuple[Request | int, ...]  # field off, pause, field on, any settings, pause

        def _encode(self, command: int, end: int) -> int:
            """Put a frame around the data at buffer[_HEADER:end], and return its length."""

        def _decode(self, length: int) -> int:
            """Set `_end` and return the status, or -1 unless buffer[:length] is just our reply."""

        def _is_empty(self, status: int) -> bool:
            """Say whether this answer to `_FIND` means that there is no card."""

        def _identify(self) -> "Card | Request | None":
            """Given a good reply, return the selected card or the next request, if either."""

        # Classic requests. `_authenticate(key, block, uid)` is None if each command has the key.
        _authenticate: Any
        _shows: Any  # (uid), only where `_authenticate` is None
        _read: Any  # (key, block, count), for as many of those blocks as one frame can hold

        # What is left of the last exchange.
        _request: Request
        _status: int
        _have: int
        _end: int
        _started: int
        _allowed: int

        # What the card layer has opened on the selected card.
        _session: Any
        _sector: int
        _has_read: bool

    _timeout_ms = 1000
    _retries = 2
    _set_up_at = -1  # negative until the module is set up, and again when it is lost
    _idle = False  # no card has been woken since the set-up, so one request settles a poll
    _unsettled = False  # a reply may still be on its way
    _error: "OSError | None" = None  # why the bus failed
    _selected: "bytes | None" = None  # the UID of the card that is listening
    _job: "Any" = None  # the operation that a non-blocking caller has under way

    def __init__(self, bus: "Any", **options: "Any") -> None:
        if options or hasattr(bus, "writeto") or not hasattr(bus, "readinto"):
            self._link = _load("_options").connect(self, bus, **options)
        else:
            self._link = Link(self, bus)
        self._reader = self  # as on an AsyncReader, so that a part can be given either
        self._buffer: memoryview = self._link.buffer

    def __getattr__(self, name: str) -> "Any":
        """Find `wait`, `events` and the controls, which load on first use."""
        if name[0] == "_":
            raise AttributeError(name)
        return _load("_extras").find(self, name)

    def poll(self) -> "Card | None":
        """Return the card in the field, or None if the reader says that there is none."""
        # An idle poll allocates nothing, so it cannot go through a generator.
        answered = False
        if self._idle and not self._job:
            # A module that lost power between two polls may report "no card" for ever.
            if _since(self._set_up_at) > _REFRESH_MS:
                for step in self._set_up:
                    self._exchange(step)
                self._idle &= not self._status
                self._set_up_at = clock.ticks_ms()
            status = self._exchange(self._FIND)
            if status and self._idle and self._is_empty(status):
                return None
            answered = not status
        return self._run(self._poll(self, answered))

    def _poll(self, owner: "Any", answered: bool = False) -> "Steps[Card | None]":
        """Find and select a card. `answered` says that one has just replied to `_FIND`."""
        self._selected = self._session = None
        # A card that is awake ignores one request and answers the next. One in an ISO 14443-4
        # session ignores both, so only a request after the field was off proves it gone.
        for attempt in range(self._retries + 4):
            if not answered:
                if attempt > 1 or self._set_up_at < 0:
                    self._idle = True  # unless a fault on the line takes this back
                    for step in self._set_up:
                        yield step
                    if self._status:
                        self._idle = False
                        break
                    self._set_up_at = clock.ticks_ms()
                if (yield self._FIND):
                    self._idle &= self._is_empty(self._status)
                    if self._idle:
                        return None
                    continue
            answered = self._idle = False
            card: Any = self._identify()
            # A module that leaves anticollision to the host needs further requests.
            while isinstance(card, tuple):
                card = None if (yield card) else self._identify()
            if card and (len(card.uid) > 4 or card.uid[0] != _CASCADE_TAG):
                card._owner = owner
                self._selected = card.uid
                return card
        raise _load("_refusals").unreadable(self)

    def _run(self, steps: "Steps[Any]") -> "Any":
        """Drive an operation to its end, blocking."""
        if self._job:
            self._job.finish()
        try:
            request = next(steps)
            while True:
                try:
                    status = self._exchange(request)
                except Exception as error:
                    request = steps.throw(error)
                else:
                    request = steps.send(status)
        except StopIteration as done:
            return done.value

    def _exchange(self, request: "Request | int") -> int:
        """Send a request and return its reply's status, or sit out a pause."""
        if isinstance(request, int):
            clock.sleep_us(request * 1000)
            return 0
        send = not self._unsettled
        wait = send and self._start(request)
        while wait:
            clock.sleep_us(wait)
            wait = self._look()
        if self._unsettled:
            for wait in _load("_recovery").recover(self, request, send):
                clock.sleep_us(wait)
        return self._status

    def _start(self, request: "Request") -> int:
        """Send a request. Like `_look`, return the microseconds to wait, or 0 at the end."""
        buffer = self._buffer
        end = self._HEADER
        for index in range(2, len(request)):
            field = request[index]
            if isinstance(field, int):
                buffer[end] = field
                end += 1
            else:
                buffer[end : end + len(field)] = field
                end += len(field)
        self._request = request
        self._unsettled = True
        self._status = _NO_FRAME
        self._have = 0
        length = self._encode(request[0], end)
        self._allowed = (
            self._timeout_ms
            + (request[0] >> _SECONDS_SHIFT) * 1000
            + length * self._link.byte_us // 1000
        )
        self._started = clock.ticks_ms()
        return self._look(length)

    def _look(self, send: int = 0) -> int:
        """Look once for the reply, after sending that many bytes. Never waits."""
        try:
            if send:
                self._link.send(send)
            have = self._link.receive(self._have)
        except OSError as error:
            self._error = error
            return 0
        if have != self._have:
            self._have = have
            self._started = clock.ticks_ms()
            self._status = self._parse(have)
            if not (send or self._status) and self._request[1]:
                # A byte inserted into data can leave a valid frame, with one byte to follow it.
                return self._link.byte_us * 5 // 4 + 1
        if self._status != _NO_FRAME:
            self._unsettled = False
        elif _since(self._started) <= (_GAP_MS if have else self._allowed):
            return _NAP_US
        return 0

    def _parse(self, length: int) -> int:
        """Like `_decode`, and a success must also carry as much data as the request asked for."""
        status = self._decode(length)
        spare = self._request[1] + self._HEADER - self._end
        if status or not spare or (spare > 0 and self._request[0] & VARIABLE):
            return status
        return _NO_FRAME

    def _reply(self) -> memoryview:
        """Return the last reply's data. The next exchange overwrites it."""
        return self._buffer[self._HEADER : self._end]
