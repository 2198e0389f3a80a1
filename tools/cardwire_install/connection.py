"""A MicroPython board on a serial port, reached through mpremote's library."""

import ast
import contextlib
import io
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click
from mpremote.commands import CommandError, do_connect, do_romfs
from mpremote.main import State
from mpremote.transport import TransportError, TransportExecError

_SCRIPTS = Path(__file__).with_name("on_board")
_PATIENCE_S = 20
_MARK = "cardwire answers:"
_START_TRIES = 3
# The pause lets the reply reach the PC before the USB port goes away.
_RESET = "import machine, time; time.sleep_ms(100); machine.reset()"
_CONNECT_ADVICE = (
    "Check the cable and the port's name, and close any program that holds the port, such as "
    "Thonny. The board must have MicroPython."
)


class BoardLostError(click.ClickException):
    """The board no longer answers."""


class Connection:
    """Stops the board's program, and runs code in its place. `port` is the port that was opened.

    Give "auto" for the first USB serial device, or anything else that `mpremote connect` takes.
    """

    def __init__(self, port: str) -> None:
        self._state = State()
        try:
            do_connect(self._state, SimpleNamespace(device=[port]))
        except (CommandError, OSError, ValueError) as error:
            raise BoardLostError(f"no board was reached: {error}. {_CONNECT_ADVICE}") from None
        if not self._state.transport:  # mpremote has only listed the ports.
            raise BoardLostError("give one of these ports after --port")
        self.transport = self._state.transport
        self.port = str(self.transport.device_name)
        # By itself, mpremote would wait for ever on some ports.
        self.transport.serial.timeout = self.transport.serial.write_timeout = _PATIENCE_S
        try:
            self._take_over()
        except BaseException:
            self.close()
            raise

    def _take_over(self) -> None:
        for _ in range(_START_TRIES):  # A board that is just starting may miss the first try.
            # mpremote prints whatever it did not expect.
            with contextlib.suppress(TransportError, OSError), contextlib.redirect_stdout(None):
                self._state.ensure_raw_repl(soft_reset=True)
                return
        raise BoardLostError(f"the board at {self.port} does not answer. {_CONNECT_ADVICE}")

    @contextlib.contextmanager
    def talking(self) -> Iterator[None]:
        """Turn mpremote's errors into ones that say what happened."""
        try:
            yield
        except TransportExecError as error:
            last_line = str(error.error_output).strip().splitlines()[-1]
            raise click.ClickException(f"the board says: {last_line}") from None
        except (TransportError, CommandError, OSError, struct.error) as error:
            raise BoardLostError(f"the link to the board at {self.port} failed: {error}") from None

    def run(self, source: str) -> None:
        """Run statements on the board."""
        with self.talking():
            self.transport.exec(source)

    def load(self, name: str) -> None:
        """Run one of the scripts in on_board/."""
        self.run((_SCRIPTS / name).read_text("utf-8"))

    def evaluate(self, expression: str) -> Any:
        """Return the value of an expression, which must be made of plain values."""
        with self.talking():
            printed = self.transport.exec(f"print({_MARK!r}, repr({expression}))")
        # A timer, a thread or the firmware may print lines of its own.
        value = printed.decode(errors="replace").partition(_MARK)[2].partition("\n")[0]
        try:
            return ast.literal_eval(value.strip())
        except (SyntaxError, ValueError):
            raise click.ClickException(
                "something on the board, such as its boot.py, prints while the files are copied"
            ) from None

    def deploy_romfs(self, files: dict[str, bytes]) -> None:
        """Replace all that the board's ROMFS holds."""
        with tempfile.TemporaryDirectory() as image:
            for path, content in files.items():
                Path(image, path).parent.mkdir(exist_ok=True)
                Path(image, path).write_bytes(content)
            options = SimpleNamespace(command=["deploy"], path=image, partition=0, mpy=False)
            with self.talking(), contextlib.redirect_stdout(io.StringIO()) as printed:
                try:
                    do_romfs(self._state, options)
                except SystemExit:
                    raise click.ClickException(printed.getvalue().splitlines()[-1]) from None

    def restart(self) -> None:
        """Reset the board, so that it runs its program."""
        with self.talking():
            self.transport.exec_raw_no_follow(_RESET)

    def close(self) -> None:
        """Give the port back. The port may have gone by now."""
        with contextlib.suppress(OSError):
            self.transport.exit_raw_repl()
        with contextlib.suppress(OSError):
            self.transport.close()
        self.transport.serial.close()
