"""Whatever bytes a module sends, the driver ends in time with a result or a documented error."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cardwire
from cardwire import BadFrame, CardwireError
from cardwire_sim import Clock
from manual_frames import FRAMES
from rig import CLASSES, READERS

REPLIES = [bytes.fromhex(frame) for _, sender, frame, _ in FRAMES if sender == "reader"]
REPLIES += [bytes.fromhex("20 00 00 00 FF 03"), bytes.fromhex("02 DF DD")]
pieces = st.one_of(st.binary(max_size=300), st.binary(max_size=6), st.sampled_from(REPLIES))
bursts = st.lists(pieces, max_size=3).map(b"".join)


class Line:
    """A UART that answers each write with the next of `answers`, `step` bytes at a time."""

    def __init__(self, answers, step=1 << 16):
        self.answers, self.step, self.waiting = answers, step, b""

    def write(self, frame):
        self.waiting += self.answers.pop(0) if self.answers else b""
        return len(frame)

    def any(self):
        return min(len(self.waiting), self.step)

    def readinto(self, buffer):
        count = min(len(buffer), self.any())
        buffer[:count], self.waiting = self.waiting[:count], self.waiting[count:]
        return count


def run(reader, line, operation):
    """Return an operation's result or error, and the milliseconds that it took."""
    clock = Clock(jump_ms=4)
    with clock.install(cardwire.clock):
        driver = getattr(cardwire, CLASSES[reader])(line, timeout_ms=30)
        try:
            result = operation(driver)
        except CardwireError as error:
            result = error
    return result, clock.now_us // 1000


@pytest.mark.parametrize("reader", READERS)
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(answers=st.lists(bursts, max_size=6), step=st.sampled_from([1, 7, 1 << 16]))
def test_arbitrary_replies(reader, answers, step):
    for operation in (lambda driver: driver.poll(), lambda driver: driver.info()):
        assert run(reader, Line(list(answers), step), operation)[1] < 3000


@pytest.mark.parametrize("reader", READERS)
@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(noise=pieces.filter(bool))
def test_the_parser_takes_any_bytes(reader, noise):
    exchange = getattr(cardwire, CLASSES[reader])(Line([])).runner.field.exchange
    dialect = exchange.dialect
    exchange.send(dialect.FIND)
    if exchange.parse(noise, len(noise)) >= 0:
        assert dialect.length(noise) == len(noise) >= dialect.HEADER + dialect.TAIL


@pytest.mark.parametrize("step", [1, 5, 1 << 16])
@pytest.mark.parametrize(
    ("reader", "name"), [("mifare522", "RC522"), ("zsn603", "ZSN603")]
)  # fmt: skip
def test_a_manuals_reply_in_pieces(reader, name, step):
    """One byte at a time is also what an `any()` gives that only ever says 1."""
    reply = next(frame for who, sender, frame, _ in FRAMES if (who, sender) == (reader, "reader"))
    line = Line([bytes.fromhex(reply)], step)
    assert run(reader, line, lambda driver: driver.info())[0].name == name


@pytest.mark.parametrize("reader", READERS)
def test_a_line_that_never_stops_talking(reader):
    class Babbling(Line):
        def any(self):
            self.waiting = b"\x55" * 20
            return 20

    result, took_ms = run(reader, Babbling([]), lambda driver: driver.poll())
    assert isinstance(result, BadFrame)
    assert took_ms < 3000
