"""A pile's energy meter, and what its pulses say about the relay and about the meter itself."""

from .log import fault
from .timing import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .settings import Settings

STRAY_MS = 600_000
MOST_UNMETERED_MS = 300_000  # of sessions in a row that gave no pulse; then the meter seems dead
DEAD_MS = 3_600_000  # how long to give no power then, before one more try
MOST_STRAY_PULSES = 5  # within STRAY_MS with the relay off. Fewer may be the pile's own use


class Meter:
    """Call `note_pulses` often, also when there are none, and say when the relay is switched."""

    def __init__(self) -> None:
        self._starting, self._drawing = Timer(0), Timer(0)
        self._straying, self._dead = Timer(STRAY_MS), Timer(DEAD_MS)
        self._is_on = self._has_counted = False
        self._unmetered_ms = self._strays = 0

    def configure(self, settings: "Settings") -> None:
        """Take the times to wait for the first pulse, and for each later one."""
        self._starting.ms = 1000 * settings.first_pulse_seconds
        self._drawing.ms = 1000 * settings.idle_seconds

    def switched_on(self) -> None:
        """Begin to expect pulses."""
        self._is_on, self._has_counted, self._strays = True, False, 0
        self._starting.start()
        self._drawing.stop()

    def switched_off(self) -> None:
        """Expect no more, and judge a session that gave none."""
        was_silent, self._is_on = self._is_on and not self._has_counted, False
        if was_silent:
            self._unmetered_ms += self._starting.ms - self._starting.left()
            if self._unmetered_ms >= MOST_UNMETERED_MS:
                # One whole try follows the pause.
                self._unmetered_ms = MOST_UNMETERED_MS - self._starting.ms
                self._dead.start()
                fault("the meter seems dead: session after session gave no pulse")

    def is_drawing(self) -> bool:
        """Say whether the car is taking power, or may be about to."""
        return (self._drawing if self._has_counted else self._starting).is_running()

    def seems_dead(self) -> bool:
        """Say whether power should be refused."""
        return self._dead.is_running()

    def note_pulses(self, count: int) -> None:
        """Note the pulses that have come since the last call."""
        if not self._straying.is_running():  # looking is what lets a timer run out
            self._strays = 0
        self.seems_dead()
        if not count:
            return
        self._unmetered_ms = 0
        self._dead.stop()
        if self._is_on:
            self._has_counted = True
            self._drawing.start()
        else:
            for _ in range(count):
                self._count_stray()

    def _count_stray(self) -> None:
        self._strays += 1
        if self._strays == 1 or self._strays >= MOST_STRAY_PULSES:
            self._straying.start()  # once it is reported, only a quiet spell ends it
        if self._strays == MOST_STRAY_PULSES:
            fault("the meter counts with the relay off: the socket may be live")
