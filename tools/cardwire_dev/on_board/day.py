"""A simulated day: a script acts on the reader and the wires while an application runs.

A script is a generator that yields the milliseconds to wait, or to skip if negative. It sees the
application only from outside, as the people at a door or a pile would.
"""

import asyncio
import builtins
import gc
import os
import sys
import time

import cardwire
from cardwire_sim import Clock, Simulator

from .stand_in import Board, Reset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any, TypeAlias

    Script: TypeAlias = Generator[int, None, None]

TERMINALS = {"door": ("door", "Door"), "pile": ("pile", "Pile"), "wallet_desk": ("desk", "Desk")}
SECRET = b"only for simulated days, 32 long"
_MINUTE_MS = 60_000
_OUTAGE_US = 200_000
_WATCHDOG_US = 8_000_000
_MIDNIGHT = 1_803_859_200  # of Monday, 1 March 2027


class PowerCut(BaseException):
    """The controller stops. Not an Exception, so that the application cannot catch it."""


class DayIsOver(BaseException):
    """The script has ended."""


class _BadScript(BaseException):
    """The script itself has failed, which the application must not take for a fault of its own."""


class _SkippingClock(Clock):
    """Can leap over idle time, at a moment when nothing is on the wire. Runs the watchdog."""

    watchdog: "Any"
    leap: "tuple[int, Any] | None" = None  # milliseconds, and what to call after them

    def idle(self, us: "int | None") -> None:
        if self.leap and not self._events:
            (ms, then), self.leap = self.leap, None
            self.now_us += ms * 1000
            if self.watchdog.fed_us is not None:
                self.watchdog.fed_us += ms * 1000
            self.after(0, then)
        super().idle(us)

    def sleep_us(self, us: int) -> None:
        super().sleep_us(us)
        if self.watchdog.fed_us is not None and self.now_us - self.watchdog.fed_us > _WATCHDOG_US:
            self.watchdog.caused_reset = True
            raise Reset


class _Calendar:
    """The application's `time` module. With `midnight` at 0, its clock has not been set."""

    def __init__(self, clock: Clock) -> None:
        self.midnight = _MIDNIGHT
        self.time = lambda: self.midnight + clock.now_us // 1_000_000
        self.gmtime = self.localtime = time.gmtime


class _Flash:
    """The board's files, with a power cut in the middle of a chosen write, or no room left."""

    def __init__(self) -> None:
        self.writes = 0
        self.cut_at = 0
        self.is_full = False
        self.needs_gone = ""  # a file whose removal makes room
        self.real_open: Any = open
        self.before_write: Any = None  # It may raise PowerCut, which tears the write.

    def open(self, path: str, mode: str = "r") -> "Any":
        return _File(self, self.real_open(path, mode))


class _File:
    def __init__(self, flash: _Flash, file: "Any") -> None:
        self._flash, self._file = flash, file

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._file, name)

    def __enter__(self) -> "_File":
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def write(self, data: bytes) -> None:
        flash = self._flash
        if flash.is_full and (not flash.needs_gone or flash.needs_gone in os.listdir()):
            raise OSError(28)
        flash.writes += 1
        try:
            if flash.writes == flash.cut_at:
                raise PowerCut
            if flash.before_write:
                flash.before_write()
        except PowerCut:
            self._file.write(data[: len(data) // 2])
            raise
        self._file.write(data)


def write(path: str, text: str) -> None:
    """Put a file on the board's flash."""
    with open(path, "wb") as file:
        file.write(text.encode())


def read(path: str) -> str:
    """Return the text of a file on the board's flash, or nothing if it is missing."""
    try:
        with open(path, "rb") as file:
            return str(file.read().decode())
    except OSError:
        return ""


class Day:
    """The world around an application. `pulses` has the relay's [on, off] times, in ms."""

    def __init__(self, reader: str, bus: str, tell: "Callable[[str], object]" = print) -> None:
        self._tell = tell
        # The board's tick counter wraps at noon.
        self.clock = _SkippingClock(start_ms=(1 << 30) - 720 * _MINUTE_MS, jump_ms=4)
        options: "dict[str, Any]" = {"rxbuf": 512} if bus == "uart" else {}
        self.sim = Simulator(reader, bus, clock=self.clock, log=False, **options)
        self.board = Board(self.sim, False)
        self.board.relay.listener = self._note_relay
        self.board.signal.listener = self._note_signal
        self.clock.watchdog = self.board.watchdog
        self.calendar = _Calendar(self.clock)
        self.flash = _Flash()
        self.blinks = 0
        self.uses_aes = False  # or else Classic cards
        self.pulses: list[list[int]] = []
        self.metered = 0  # pulses that a script has given on the meter's wire
        self.boots = 0
        self.wrong = 0
        self.stops_when_wrong = False
        self.is_quiet = False  # so that the application's log is not told

    def now(self) -> int:
        """Return the milliseconds since midnight."""
        return self.clock.now_us // 1000

    def say(self, text: str) -> None:
        """Tell the next part of the story."""
        minutes = self.now() // _MINUTE_MS
        self._tell("%02d:%02d  %s" % (minutes // 60, minutes % 60, text))

    def expect(self, what: str, found: object, wanted: object) -> None:
        """Judge something that was observed."""
        if found == wanted:
            self._tell("       ok: %s" % what)
        else:
            self.wrong += 1
            self._tell("       WRONG: %s: found %s, not %s" % (what, found, wanted))
            if self.stops_when_wrong:
                raise DayIsOver

    def skip(self, ms: int) -> "Script":
        """Let time pass without living through it, and the application notice."""
        yield -ms
        yield 60

    def at(self, when: str, text: str) -> "Script":
        """Skip to a time such as "07:30", and tell what happens then."""
        yield from self.skip(max(1, (int(when[:2]) * 60 + int(when[3:])) * _MINUTE_MS - self.now()))
        self.say(text)

    def tap(self, card: "Any", ms: int = 900) -> "Script":
        """Hold a card to the reader, and take it away."""
        self.sim.field.add(card)
        yield ms
        self.sim.field.clear()
        yield 700

    def logged(self, text: str) -> None:
        """Judge that the log's last line has this text."""
        lines = (read("log-older.txt") + read("log.txt")).strip().split("\n")
        self.expect('the log says "%s"' % text, text in lines[-1] or lines[-1], True)

    def break_driver(self, error: Exception) -> None:
        """Make the driver's next use of the bus raise an error that it does not expect."""
        bus = self.sim.bus
        name = "write" if hasattr(bus, "any") else "writeto"
        good = getattr(bus, name)

        def fail(*arguments: object) -> None:
            setattr(bus, name, good)
            raise error

        setattr(bus, name, fail)

    def cut_power(self) -> None:
        """Cut the power of the controller and the reader. It comes back in a moment."""
        raise PowerCut

    def restart(self) -> "Script":
        """Cut the power now, and wait until the application runs again."""
        self.clock.after(1, self.cut_power)
        yield 600

    def follow(self, script: "Script") -> None:
        """Play a script on the clock. Its end raises DayIsOver in whoever is waiting."""
        try:
            ms = next(script)
        except StopIteration:
            raise DayIsOver
        except Exception as error:
            raise _BadScript(repr(error))
        if ms < 0:
            self.clock.leap = -ms, lambda: self.follow(script)
        else:
            self.clock.after(ms, lambda: self.follow(script))

    def play(
        self, application: str, script: "Script", on_event: "Any" = None, **settings: object
    ) -> None:
        """Run the "door", "pile" or "wallet_desk", and again after each power cut.

        The keywords are its settings. One that is None is left out.
        """
        usual: "dict[str, object]" = {"price": 150} if application == "pile" else {}
        if application != "door":
            usual.update(terminal=1, cards="aes" if self.uses_aes else "classic")
        usual.update(settings)
        lines = ("%s = %s\n" % each for each in usual.items() if each[1] is not None)
        write("settings.txt", "".join(lines) or "# The defaults")
        if "classic" in str(usual.get("cards")):
            write("classic.txt", SECRET.hex())
        name, kind = TERMINALS[application]
        terminal = getattr(__import__("cardwire_terminal." + name, None, None, "*"), kind)
        modules = [
            sys.modules[name] for name in sys.modules if name.startswith("cardwire_terminal")
        ]
        self.run(lambda: terminal(self.board).run(on_event=on_event), script, modules)

    def run(self, main: "Callable[[], None]", script: "Script", modules: "list[Any]") -> None:
        """Run a program, whose `modules` are given the day's calendar and console."""
        self.clock.install(cardwire.clock)
        asyncio.run = self.clock.run  # type: ignore[assignment]
        for module in modules:
            module.print, module.time = self._tell_log, self.calendar
        if hasattr(gc, "threshold"):  # With the simulator in the heap, collecting early is slow.
            self.board.watchdog.on_start = lambda: gc.threshold(-1)
        builtins.open = self.flash.open  # type: ignore[assignment]
        try:
            self.follow(script)
            self._keep_booting(main)
        except DayIsOver:
            pass
        finally:
            builtins.open = self.flash.real_open

    def _keep_booting(self, main: "Callable[[], None]") -> None:
        while True:
            self.boots += 1
            try:
                if self.boots > 1:
                    self.clock.advance(_OUTAGE_US)
                main()
                raise RuntimeError("the application ended")
            except PowerCut:
                self.sim.power_cycle()
            except Reset:
                self._tell("       | (the board is reset)")
            self.board.relay.drive(0)
            self.board.watchdog.stop()

    def _tell_log(self, *words: object) -> None:
        if not self.is_quiet:
            self._tell("       | " + " ".join(map(str, words)))

    def _note_signal(self, level: int) -> None:
        self.blinks += level

    def _note_relay(self, level: int) -> None:
        if level:
            self.pulses.append([self.now()])
        else:
            self.pulses[-1].append(self.now())
