"""The unix MicroPython behind a pty, where mpremote takes it for a board."""

import os
import select
import subprocess
import sys
import threading
import tty

from cardwire_dev import interpreters

ENTER_RAW_REPL = b"\x01"
REBOOT_BANNER = b"OK\r\nMPY: soft reboot\r\n"


class PtyBoard:
    """`root` is the board's flash. It imports from root/lib and from `path`.

    `firmware` is a script that runs at each start, before the prompt.
    """

    def __init__(self, root, path, firmware=None):
        self.root = root
        self._start = ["-i", str(firmware)] if firmware else []
        self._environment = interpreters.unix_environment([root / "lib", *path])
        self._host, self._port = os.openpty()
        tty.setraw(self._port)
        self.port = os.ttyname(self._port)
        self._closing = False
        self._boot()
        self._relay = threading.Thread(target=self._run_relay, daemon=True)
        self._relay.start()

    def mpremote(self, *args, cwd=None):
        done = subprocess.run(
            [sys.executable, "-m", "mpremote", "connect", self.port, *map(str, args)],
            cwd=cwd,
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def close(self):
        self._closing = True
        self._relay.join(5)
        self._halt()
        os.close(self._host)
        os.close(self._port)

    def _boot(self):
        self._console, terminal = os.openpty()
        tty.setraw(terminal)
        self._interpreter = subprocess.Popen(
            [interpreters.unix_port(), "-X", "heapsize=4m", *self._start],
            cwd=self.root,
            env=self._environment,
            stdin=terminal,
            stdout=terminal,
            stderr=terminal,
        )
        os.close(terminal)
        self._read_console_until(b">>> ")

    def _read_console_until(self, ending):
        printed = b""
        while ending not in printed:
            assert select.select([self._console], [], [], 30)[0], f"no {ending} after {printed}"
            printed += os.read(self._console, 4096)

    def _halt(self):
        self._interpreter.kill()
        self._interpreter.wait()
        os.close(self._console)

    def _run_relay(self):
        while not self._closing:
            ready = select.select([self._host, self._console], [], [], 0.05)[0]
            if self._host in ready:
                os.write(self._console, self.on_the_way(os.read(self._host, 4096)))
            if self._console in ready:
                self._forward_output()

    def _forward_output(self):
        try:
            output = os.read(self._console, 4096)
        except OSError:
            output = b""
        if not output:  # A soft reset ends the unix port, where a board would start again.
            self._soft_reset()
            output = REBOOT_BANNER
        os.write(self._host, self.on_the_way(output))

    def on_the_way(self, data):
        """A test may replace this, to damage what passes over the cable."""
        return data

    def _soft_reset(self):
        self._halt()
        self._boot()
        os.write(self._console, ENTER_RAW_REPL)
