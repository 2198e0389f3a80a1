"""A module's end of its bus: where exchanges take time and faults strike."""

from ..faults import NO_FAULTS, edited

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..faults import Faults, Plan
    from ..log import Log
    from ..modules.base import Module


class Link:
    """Runs the frames that reach a module. Subclasses carry the bytes."""

    is_i2c = False

    def __init__(self, module: "Module", faults: "Faults", log: "Log") -> None:
        module.link = self
        self.module = module
        self.faults = faults
        self.log = log
        self.plugged = True
        self._clock = module.clock
        self._running = True
        self._busy_until_us = 0
        self._boots_until_us = 0
        self._life = 0  # goes up when all that was under way is void
        self._owed = NO_FAULTS  # the faults of a reply that the module has put off

    def set_plugged(self, plugged: bool) -> None:
        """Join or part the data lines."""
        self.plugged = plugged

    def stop(self) -> None:
        """Freeze the module, and lose what it was about to send."""
        self._running = False
        self.abort()

    def abort(self) -> None:
        """Call off the command that is running, and its reply."""
        self._life += 1
        self._owed = NO_FAULTS
        self.module.cancel_timer()

    def pause(self, ms: int) -> None:
        """Make the module deaf for a while."""
        self._busy_until_us = self._boots_until_us = self._clock.now_us + 1000 * ms

    def restart(self) -> None:
        """Boot the module afresh."""
        self.stop()
        self.module.replied()  # a setting is saved before it is acknowledged
        self.module.restart()
        self._running = True
        self.pause(self.module.boot_ms)

    def is_free(self) -> bool:
        """Say whether the module may send a frame of its own."""
        return not self._is_busy()

    def push(self, frame: bytes) -> None:
        """Send a frame that answers no request of this moment."""
        if frame:
            plan, self._owed = self._owed, NO_FAULTS
            self._answer(frame, plan)

    def _is_busy(self) -> bool:
        return self._clock.now_us < self._busy_until_us

    def _is_alive(self) -> bool:
        return self.plugged and self._running and self._clock.now_us >= self._boots_until_us

    def _exchange(self, frame: bytes) -> None:
        module = self.module
        if module.intercepts(frame):
            return
        command = module.parse(frame)
        plan = self.faults.plan(command) if command else NO_FAULTS
        for callback in plan.before:
            callback()
        if not self._is_alive():
            return
        if plan.request:
            damaged = edited(frame, plan.request)
            frame = module.split(damaged)[0]
            command = module.parse(frame)
        else:
            damaged = frame
        if command:
            module.accept(command, plan)
            reply = module.execute(command)
            self.log.add_command(command)
            self._owed = NO_FAULTS if reply else plan
            if reply:
                self._answer(reply, plan)
        elif damaged:
            self._reject(frame, plan)
        for callback in plan.after:
            callback()

    def _answer(self, reply: bytes, plan: "Plan") -> None:
        work_us = self.module.radio.spent_us + 1000 * sum(plan.slow)
        self.log.module_us += work_us
        self._send(edited(reply, plan.reply), self._clock.now_us + work_us, 1000 * sum(plan.delay))

    def _later(self, at_us: int, callback: "Callable[[], object]") -> None:
        """Schedule something that a hang or a restart calls off."""
        life = self._life
        self._clock.at_us(at_us, lambda: life == self._life and callback())

    def _send(self, reply: bytes, ready_us: int, delay_us: int) -> None:
        raise NotImplementedError

    def _reject(self, frame: bytes, plan: "Plan") -> None:
        raise NotImplementedError
