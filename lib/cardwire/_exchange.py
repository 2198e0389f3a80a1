"""One request's reply, or the right error.

If no clean reply comes, listen on, since it may stand behind noise. Failing that, settle the line,
so that it cannot come later and pass for another command's. Only then send again, if that is safe.
Nothing here waits: each step returns the microseconds until the next is due, and 0 at the end.
"""

from ._dialect import NO_REPLY, ONCE, OPTIONAL, SECOND, VARIABLE
from ._runtime import clock, const, since
from .errors import BadFrame, CardError, NoReply, OutcomeUnknown, Unsupported

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ._dialect import Dialect
    from ._line import Revival
    from ._link import Link
    from ._types import Bytes, Request, Waits
    from .errors import CardwireError

# These two waits mean "look again soon", and may be cut short.
REST_US = const(1000)
GLANCE_US = const(100)
GAP_MS = const(25)  # a pause this long ends a burst of bytes; USB adapters hold them for 16 ms
MOST_STRAY = const(3)  # bytes behind a reply, as a line driver's switching leaves them

_PATIENCE_MS = const(100)  # how long a quick, repeatable command waits for more after noise
_BUS_RETRY_US = const(10_000)
_MOST_NAKS = const(3)


class Exchange:
    """Owns the request under way, its deadline, and the count of failures.

    `on_trouble(is_lost)` is told whenever the module may have acted unheard.
    """

    def __init__(
        self,
        link: "Link",
        dialect: "Dialect",
        timeout_ms: int,
        retries: int,
        on_trouble: "Callable[[bool], None]",
    ) -> None:
        self.link = link
        self.dialect = dialect
        self.timeout_ms = timeout_ms
        self.retries = retries
        self._on_trouble = on_trouble
        self.request = dialect.VERSION  # the last one sent
        self.status = NO_REPLY  # of its reply
        self.count = 0  # of the bytes heard since
        self.unsure = False  # a reply may still come, so the line must be settled first
        self.timeouts = 0  # requests that met silence, as they do when the module restarts
        self.revival: Revival | None = None  # what brings a lost module back
        # What to raise should a send-once command end in doubt. It is made before the command
        # goes out, because there may be no memory afterwards.
        self.doubt: OutcomeUnknown | None = None
        # The work outlives a caller who is cancelled: the next one carries its recovery on.
        self._work: Waits[None] | None = None
        self._answered: tuple[int, ...] = ()  # of the OPTIONAL commands
        self._stray: bytes | None = b""  # what followed the last reply, as far as seen

    def start(self, request: "Request") -> int:
        """Begin to get a request answered. After the last `step`, `status` is its reply's."""
        if request[0] & ONCE and not self.doubt:
            self.doubt = OutcomeUnknown("no good reply: ask the card whether it took effect")
        self._wanted: Request | None = request
        self._work = self._work or self._serve()
        return self.step()

    def step(self) -> int:
        """Do what can be done now."""
        try:
            return next(self._work)  # type: ignore[arg-type]
        except BaseException:
            self._work = None
            self.unsure = True
            self._on_trouble(False)
            raise

    def unsettle(self, unsure: bool = True) -> None:
        """Note that the module may talk unasked, or that it no longer does."""
        self.unsure = unsure

    def reply(self) -> memoryview:
        """Return the last reply's data. The next exchange overwrites it."""
        return self.link.buffer[self.dialect.HEADER : self.count - self.dialect.TAIL]

    def refusal(self, what: str, kind: "type[CardError]" = CardError) -> "CardwireError":
        """Return the error for the status that the module has just answered with."""
        if self.status in self.dialect.UNKNOWN:
            return self.lacks()
        code = "%02X" % self.status
        meaning = self.dialect.STATUSES.partition("\n%s " % code)[2].split("\n")[0]
        return kind("%s (status %s: %s)" % (what, code, meaning or "no reason given"), self.status)

    def may_lack(self) -> bool:
        """Say whether the last command is one that this firmware has yet to show that it has."""
        return bool(self.request[0] & OPTIONAL) and self.request[0] & 0xFFFF not in self._answered

    def lacks(self) -> Unsupported:
        """Return the error for a command that the firmware turns out not to have."""
        return Unsupported(
            "this firmware lacks command %02X; a ZSN603 or JMY602A can do that"
            % (self.request[0] & 0xFFFF)
        )

    def send(self, request: "Request") -> int:
        """Send a request once, with no recovery. Like `look`, return the wait."""
        buffer, dialect = self.link.buffer, self.dialect
        end = dialect.HEADER
        for index in range(2, len(request)):
            field = request[index]
            if isinstance(field, int):
                buffer[end] = field
                end += 1
            else:
                buffer[end : end + len(field)] = field
                end += len(field)
        dialect.encode(buffer, request[0], end)
        end += dialect.TAIL
        self.request = request
        self.status = NO_REPLY
        self.count = 0
        self.link.error = None
        self._allow(self.timeout_ms + request[0] // SECOND * 1000 + end * self.link.byte_us // 1000)
        return self.look(end)

    def look(self, length: int = 0) -> int:
        """Look once for the reply, after sending that many bytes."""
        link, dialect = self.link, self.dialect
        try:
            if length:
                link.send(length, self.timeout_ms, dialect.HEADER + self.request[1] + dialect.TAIL)
            count = link.receive(self.count)
        except OSError as error:
            link.error = error
            self.status = NO_REPLY
            return 0
        if count != self.count:
            self.count = count
            # An echo that has ended leaves nothing, and the reply still to come.
            self._allow(GAP_MS if count else self.timeout_ms + self.request[0] // SECOND * 1000)
            self.status = self.parse(link.buffer, count)
            if not (length or self.status) and self.request[1]:
                # A byte inserted into data can leave a valid frame, with one byte to follow it.
                return link.byte_us * 5 // 4 + 1
        if self.status != NO_REPLY or since(self._started) > self._allowed:
            return 0
        is_due = count and 0 < (dialect.length(link.buffer) - count) * link.byte_us < REST_US
        return GLANCE_US if is_due else REST_US

    def parse(self, frame: "Bytes", count: int) -> int:
        """Return the status in these bytes, if they are just a reply to the last request."""
        dialect = self.dialect
        command, size = self.request[0], self.request[1]
        end = count - dialect.TAIL
        if end < dialect.HEADER or dialect.length(frame) != count:
            return NO_REPLY
        status = dialect.decode(frame, command, end)
        spare = dialect.HEADER + size - end
        return status if status or not spare or (spare > 0 and command & VARIABLE) else NO_REPLY

    def _allow(self, ms: int) -> None:
        self._started = clock.ticks_ms()
        self._allowed = ms

    def _serve(self) -> "Waits[None]":
        """Get each wanted request answered in turn. A clean exchange allocates nothing here."""
        failures = naks = ignored = heard = 0
        while True:
            if self.unsure:
                yield from self._settle()
                failures += self.unsure
            else:
                request: Request = self._wanted  # type: ignore[assignment]
                self._wanted = None
                wait = self.send(request)
                while wait:
                    yield wait
                    wait = self.look()
                if self.status == NO_REPLY:
                    yield from self._listen()
                elif request[1] and not self.status:  # only behind data does `look` wait for more
                    self._stray = b""
                if self.status != NO_REPLY and not self._wanted:
                    failures = naks = ignored = heard = 0
                    if not self.status and self.may_lack():
                        self._answered += (request[0] & 0xFFFF,)
                    yield 0
                    continue
                self._on_trouble(False)
                self.unsure = self.status == NO_REPLY
                self.timeouts += not self.count
                if self._wanted:  # another caller's: this request was abandoned
                    continue
                self._wanted = request
                if self.count == 1 and self.link.buffer[0] == self.dialect.NAK:
                    naks += 1
                    self.unsure = False
                elif request[0] & ONCE:
                    raise self.doubt  # type: ignore[misc]
                else:
                    failures += 1
                    ignored += not self.count
            heard += self.status == NO_REPLY and self.count
            if failures > self.retries or naks > _MOST_NAKS:
                if ignored == failures > 1 and self.may_lack():
                    raise self.lacks()
                self._on_trouble(True)
                raise self._lost(heard)

    def _lost(self, heard: int) -> "CardwireError":
        link, dialect = self.link, self.dialect
        hint = "its power, that TX and RX are crossed, and the baud rate"
        if heard:
            hint = "the baud rate, the ground wire, the receive buffer, and that it is this module"
            if self._stray is None:
                hint = "the line's bias: stray bytes follow the replies"
        elif not link.byte_us:
            hint = "its power, the pull-ups, the clock rate, and address 0x%02X" % dialect.address
        if link.error or link.echoes:
            hint += " (the bus said: %r)" % link.error if link.error else " (the line echoes)"
        message = "reply from the %s: check %s" % (dialect.NAME, hint)
        return BadFrame("no valid " + message) if heard else NoReply("no " + message)

    def wait(self, wait: int) -> "Waits[None]":
        """Go on looking, after `send` or `look` has asked for this wait."""
        while wait:
            yield wait
            wait = self.look()

    def _settle(self) -> "Waits[None]":
        """Ask for the version. Replies come in order, so behind its reply no old one can follow."""
        link, before = self.link, self.request
        was_reset = self.revival and (yield from self.revival.run())
        started = clock.ticks_ms()
        while True:
            yield from self.wait(self.send(self.dialect.VERSION))
            if not link.error or self.count or since(started) >= self.timeout_ms:
                break
            yield _BUS_RETRY_US  # a busy I2C module refuses the write
        if self.status == NO_REPLY:
            yield from self._listen()
            if self.status == NO_REPLY:
                return
        # A module that was reset holds no old reply, and one on I2C holds only the last.
        if link.byte_us and not (was_reset or self.dialect.is_version(self.reply(), before)):
            # That may have been the late reply, with the version still to come.
            started = clock.ticks_ms()
            while self.count:
                if since(started) > 2 * self.timeout_ms:
                    return
                self.count = 0
                self.status = NO_REPLY
                self._allow(self.timeout_ms)
                yield from self.wait(REST_US)
        self.unsure = False

    def _listen(self) -> "Waits[None]":
        """Look for the reply in the noise that has come, and in what follows it."""
        command = self.request[0]
        allowed = self.timeout_ms + command // SECOND * 1000
        patience = allowed if command & ONCE or command >= SECOND else min(allowed, _PATIENCE_MS)
        started = clock.ticks_ms()
        count = 0
        # On I2C the host asks for each reply, so nothing more will come.
        while self.count != count and not self._salvage() and self.link.byte_us:
            if since(started) > allowed:
                return
            if self.count == len(self.link.buffer):
                self.count = 2  # make room, but leave what is neither silence nor a NAK
            count = self.count
            self._allow(patience)
            yield from self.wait(REST_US)

    def _salvage(self) -> bool:
        """Move the reply to the front of the buffer, if it is there."""
        buffer, request = self.link.buffer, self.request
        for end in range(self.count, max(0, self.count - MOST_STRAY - 1), -1):
            # Bytes behind a reply may be its true end, pushed out by one that slipped into the
            # data. They are surely noise if they lack the end marker, or if the reply before had
            # them too.
            stray = bytes(buffer[end : self.count])
            is_noise = not stray or stray == self._stray or self.dialect.END not in stray
            for start in range(end):
                status = self.parse(buffer[start:], end - start)
                if status == NO_REPLY:
                    continue
                self._stray = stray
                if is_noise or status or not request[1] or request is self.dialect.VERSION:
                    buffer[: end - start] = buffer[start:end]
                    self.status, self.count = status, end - start
                    return True
                self._stray = None  # which names the cause, should this go on
        return False
