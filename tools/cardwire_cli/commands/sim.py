"""`cardwire sim`."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from cardwire_sim.cards.base import Card

from ..errors import Failure, InputError
from ..hexinput import to_hex
from ..link.connection import long_frames_option, reader_choice
from ..link.modules import MODULES
from ..link.ports import make_simulator
from ..sim_cards import KINDS, make_card
from ..terminal import json_option, note, say

if TYPE_CHECKING:
    from cardwire_sim.pty_server import PtyServer

_USUAL_CARDS = ("classic-1k", "ntag215", "cpu", "desfire", "ntag424")
_MOST_CARDS = 9
_TAP_S = 0.6
_KEYS = (
    "Keys: a number puts that card on or takes it off, t taps the last one, r removes all, q quits."
)


@click.command()
@click.argument("reader", type=reader_choice, metavar="READER")
@click.option(
    "--card",
    "names",
    multiple=True,
    metavar="CARD",
    help=f"A dump file, or one of: {', '.join(KINDS)}. You can repeat this option.",
)
@click.option("--empty", is_flag=True, help="Start with no card on the reader.")
@click.option(
    "--baud", type=int, metavar="RATE", help="The module's baud rate, if not the factory's."
)
@click.option(
    "--handshake",
    is_flag=True,
    help="Simulate a ZLG500B with older firmware, which needs a handshake.",
)
@long_frames_option
@json_option
def sim(
    reader: str,
    names: tuple[str, ...],
    empty: bool,
    baud: int | None,
    handshake: bool,
    long_frames: bool,
    as_json: bool,
) -> None:
    """Run a simulated reader on a virtual serial port.

    READER is zlg600a-dcp, mifare522, zlg500b, zsn603, jmy602a, zlg600 or pn532. Any program can
    open the port. You put cards on the reader and take them off with the keyboard. A card's dump
    file is never changed.
    """
    if sys.platform == "win32":
        raise Failure("Windows has no pseudo-terminals; use --port sim:READER")
    import termios

    from cardwire_sim.pty_server import PtyServer

    rates = MODULES[reader].rates
    if baud not in (None, *rates):
        raise InputError(f"the {reader} runs at {', '.join(map(str, sorted(rates)))} baud")
    if baud and not hasattr(termios, f"B{baud}"):
        raise InputError(f"a pseudo-terminal cannot run at {baud} baud; choose another rate")
    if len(names) > _MOST_CARDS:
        raise InputError(f"give at most {_MOST_CARDS} cards, one for each number key")
    cards = [(name, make_card(name)) for name in names or _USUAL_CARDS]
    simulator = make_simulator(reader, handshake=handshake, long_frames=long_frames, baud=baud)
    with PtyServer(simulator) as server, _single_keys():
        desk = _Desk(server, cards, as_json)
        if not empty:
            server.add(cards[0][1])
        desk.introduce(reader, baud or rates[0])
        while (key := sys.stdin.read(1).lower()) not in ("q", "\x04"):
            if key:
                desk.press(key)
            else:  # There is no keyboard, as in a background job.
                time.sleep(1)


class _Desk:
    """The cards beside the reader, and what the keys do with them."""

    def __init__(self, server: "PtyServer", cards: list[tuple[str, Card]], as_json: bool) -> None:
        self._server = server
        self._cards = {str(number): card for number, card in enumerate(cards, 1)}
        self._as_json = as_json
        self._last = "1"

    def introduce(self, reader: str, baud: int) -> None:
        path = self._server.path
        if self._as_json:
            cards = [{"card": name, "uid": to_hex(card.uid)} for name, card in self._cards.values()]
            click.echo(json.dumps({"port": path, "reader": reader, "baud": baud, "cards": cards}))
            return
        say(f"A simulated {reader} is on {path} at {baud} baud. In another terminal, try:")
        say(f"  cardwire watch --port {path}")
        for key, (name, card) in self._cards.items():
            say(f"{key}  {name}  UID {to_hex(card.uid)}" + "  (on the reader)" * bool(card.field))
        say(_KEYS)

    def press(self, key: str) -> None:
        if key in self._cards:
            self._last = key
            self._move(key, not self._cards[key][1].field)
        elif key == "t":
            if self._cards[self._last][1].field:
                self._move(self._last, False)
                time.sleep(_TAP_S)
            self._move(self._last, True)
            time.sleep(_TAP_S)
            self._move(self._last, False)
        elif key == "r":
            for other, (_, card) in self._cards.items():
                if card.field:
                    self._move(other, False)
        elif not key.isspace():
            note(_KEYS)

    def _move(self, key: str, on: bool) -> None:
        name, card = self._cards[key]
        (self._server.add if on else self._server.remove)(card)
        if self._as_json:
            click.echo(json.dumps({"card": name, "uid": to_hex(card.uid), "on": on}))
        else:
            say(f"{key}  {name} is {'on' if on else 'off'} the reader")


@contextmanager
def _single_keys() -> Iterator[None]:
    """Have a terminal hand over each key at once, without echo."""
    import termios
    import tty

    if not sys.stdin.isatty():
        yield
        return
    before = termios.tcgetattr(sys.stdin)
    try:
        tty.setcbreak(sys.stdin)
        yield
    finally:
        termios.tcsetattr(sys.stdin, termios.TCSADRAIN, before)
