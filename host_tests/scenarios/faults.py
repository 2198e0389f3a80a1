"""Faults on the line: each ends in the right result or the right error, within a deadline."""

from cardwire import BadFrame, CardError, Classic, Key, NoReply, OutcomeUnknown
from cardwire_sim import ClassicCard
from rig import UID, only
from scenarios.classic import CHANGES, DATA, KEY_A, KEY_B, tap


def spoilers(faults):
    """Ways to lose a reply after the command has run."""
    return (
        faults.lose_reply,
        lambda **aim: faults.flip(-2, 0x10, **aim),
        lambda **aim: faults.flip(0, 0x40, **aim),
        lambda **aim: faults.drop(1, **aim),
        lambda **aim: faults.truncate(2, **aim),
        lambda **aim: faults.slow(1500, **aim),
        lambda **aim: faults.delay(1500, **aim),
    )


def prepared(rig):
    plastic, tag = tap(rig)
    plastic.set_block(4, DATA)
    plastic.set_value(5, 100)
    plastic.set_block(6, DATA.upper())
    return plastic, tag


def check_safe_commands_are_repeated(rig):
    plastic, tag = prepared(rig)
    faults = rig.faults
    for count, spoil in enumerate(spoilers(faults) + (faults.lose_request, faults.damage_request)):
        started = rig.now_ms
        spoil(when="read")
        assert rig.do(tag.read(4)) == DATA
        spoil(when="write")
        rig.do(tag.write(8, bytes([count]) * 16))
        assert plastic.block(8) == bytes([count]) * 16
        assert not faults.pending
        assert rig.now_ms - started < 7000


def check_fault_at_each_step_of_a_first_read(rig):
    for nth in range(1, 8):
        rig.rewire()
        rig.faults.lose_reply(nth=nth)
        tag = prepared(rig)[1]
        assert (tag.card.uid, rig.do(tag.read(4))) == (UID, DATA)


def check_value_change_is_never_repeated(rig):
    plastic, tag = prepared(rig)
    for count, spoil in enumerate(spoilers(rig.faults)):
        spoil(when=CHANGES)
        if (rig.name, rig.bus, count) == ("pn532", "i2c", 3):
            rig.do(tag.decrement(5, 1))  # the frame seems long, so the chip is asked for it again
        else:
            rig.raises(OutcomeUnknown, tag.decrement, 5, 1)
        assert rig.do(tag.get_value(5)) == plastic.value(5) == 99 - count
    rig.faults.lose_request(when=CHANGES)
    rig.raises(OutcomeUnknown, tag.increment, 5, 1)
    assert rig.ran(*CHANGES) == count + 1


def check_trailer_is_written_once(rig):
    plastic, tag = tap(rig)
    rig.faults.lose_reply(when="write")
    rig.raises(OutcomeUnknown, tag.write_trailer, 1, KEY_A, KEY_B)
    assert (plastic.block(7)[:6], rig.ran("write")) == (KEY_A, 1)


def check_dead_line_before_a_change_is_not_an_unknown_outcome(rig):
    tag = prepared(rig)[1]
    rig.do(tag.read(4))
    rig.sim.unplug()
    rig.raises(NoReply, tag.decrement, 5, 1)
    rig.sim.plug()
    assert rig.do(tag.get_value(5)) == 100


@only("uart", "-handshake")
def check_noise_before_a_reply(rig):
    plastic, tag = prepared(rig)
    noises = (
        b"\0",
        b"\xff\xff",
        b"\x15",
        b"\x02\x00\x40",
        b"\x20\0\0\x30",
        b"\xb3\0",
        b"\x12" * 40,
    )
    for noise in noises:
        rig.faults.noise(noise, when="read")
        assert rig.do(tag.read(4)) == DATA
        rig.faults.noise(noise, when=CHANGES)
        rig.do(tag.decrement(5, 1))
    assert plastic.value(5) == 100 - len(noises)
    assert rig.ran("read") == 2 * len(noises)


@only(
    "zlg600a-dcp|mifare522|zlg500b|zlg600|pn532", "uart", "-handshake"
)  # those whose frames have an end marker
def check_stray_byte_around_every_reply(rig):
    send = rig.sim.wires.deliver
    rig.sim.wires.deliver = lambda data, *rest: send(b"\xff" + data + b"\0", *rest)
    plastic, tag = prepared(rig)
    assert rig.do(tag.read(4)) == DATA
    rig.do(tag.decrement(5, 1))
    assert plastic.value(5) == 99


@only("zlg600a-dcp")
def check_nak_allows_a_debit_again_three_times(rig):
    plastic, tag = prepared(rig)
    for nth in (1, 2, 3):
        rig.faults.damage_request(nth=nth, when=CHANGES)
    rig.do(tag.decrement(5, 1))
    assert plastic.value(5) == 99
    for nth in (1, 2, 3, 4):
        rig.faults.damage_request(nth=nth, when=CHANGES)
    rig.raises(BadFrame, tag.decrement, 5, 1)
    assert plastic.value(5) == 99


def check_late_reply_is_not_taken_for_the_next(rig):
    prepared(rig)
    rig.connect(retries=0, timeout_ms=200)
    for late in (rig.faults.delay, rig.faults.slow):
        for ms in (260, 330, 390):
            tag = Classic(rig.poll())
            late(ms, when="read")
            rig.raises(NoReply, tag.read, 4)
            for _ in range(2):
                try:
                    assert rig.do(tag.read(6)) == DATA.upper()
                    break
                except (NoReply, BadFrame):
                    pass  # with no retries, a module that is still deaf costs this call too
            else:
                raise AssertionError("the reader did not come back")


@only("-handshake")  # where a module gives up a reply that is not acknowledged
def check_very_late_reply_does_not_shift_the_replies(rig):
    tag = prepared(rig)[1]
    rig.faults.delay(2400, when="read")
    for _ in range(3):
        assert rig.do(tag.read(4)) + rig.do(tag.read(6)) == DATA + DATA.upper()


@only("uart", "-handshake")
def check_wrong_baud_rate(rig):
    rig.rewire(host_baud=4800)
    assert "baud rate" in str(rig.raises(NoReply, rig.reader.poll))


def check_constant_damage_is_a_bad_frame(rig):
    assert rig.poll() is None
    for nth in range(1, 13):
        rig.faults.flip(-2, 0x10, nth=nth)
    rig.raises(BadFrame, rig.reader.poll)


@only("uart", "-circuitpython", "-rs485")
def check_short_writes(rig):
    rig.rewire(max_write=3)
    plastic, tag = tap(rig)
    rig.do(tag.write(4, DATA))
    assert plastic.block(4) == DATA


@only("i2c")
def check_refused_i2c_writes(rig):
    tag = prepared(rig)[1]
    for nth in (1, 2, 3):
        for acknowledged in (0, 1, 2):
            rig.faults.nack(acknowledged, nth=nth)
            assert rig.do(tag.read(6)) + rig.do(tag.read(4)) == DATA.upper() + DATA


@only("zsn603|zlg600|pn532", "i2c")
def check_dead_interrupt_line_only_slows_it(rig):
    class Stuck:
        def __init__(self, level):
            self.value = level

    rig.field.add(ClassicCard(UID))
    for level in (True, False):
        options = {"long_frames": True} if "long_frames" in rig.words else {}
        reader = type(rig.blocking)(rig.sim.bus, irq=Stuck(level), **options)
        assert reader.poll().uid == UID


@only("rp2", "blocking", "-handshake")
def check_no_single_damaged_byte_gives_wrong_data(rig):
    plastic, tag = tap(rig)
    # Its XOR is 03, and it ends in 03: an inserted 03 leaves a frame that looks right.
    awkward = bytes(range(0x40, 0x4E)) + b"\x01\x03"
    for data in (DATA, awkward, awkward[:-2] + b"\xee\x03"):
        plastic.set_block(4, data)
        rig.do(tag.read(4))
        reply = [frame for sender, frame in rig.sim.frames if sender == "reader" and data in frame][
            -1
        ]
        for index in range(len(reply)):
            for spoil, args in (
                (rig.faults.flip, (index, 0x10)),
                (rig.faults.drop, (index,)),
                (rig.faults.duplicate, (index,)),
                (rig.faults.insert, (index, 0x03)),
                (rig.faults.insert, (index, reply[-1])),
            ):
                if rig.setup.startswith("jmy602a/i2c") and args == (index, reply[-1]):
                    continue  # the limit that check_jmy_on_i2c_cannot_tell shows
                rig.sim.frames.clear()
                rig.sim.commands.clear()
                spoil(*args, when="read")
                assert rig.do(tag.read(4)) == data, (index, args)


@only("jmy602a", "i2c", "rp2", "blocking")
def check_jmy_on_i2c_cannot_tell(rig):
    """With no end marker and no silence to wait for, an inserted copy of the checksum passes."""
    plastic, tag = prepared(rig)
    checksum = 0x12 ^ 0x21
    for byte in DATA:
        checksum ^= byte
    rig.faults.insert(2, checksum, when="read")
    shifted = bytes([checksum]) + DATA[:15]
    assert tag.read(4) == shifted
    # The very same bytes are the true reply for another block.
    damaged = [frame for _, frame in rig.sim.frames if shifted in frame][-1]
    plastic.set_block(4, shifted)
    assert tag.read(4) == shifted
    assert [frame for _, frame in rig.sim.frames if shifted in frame][-1][:19] == damaged[:19]


@only("jmy602a", "uart", "rp2", "blocking")
def check_jmy_module_cannot_tell_either(rig):
    """The same slip in a request makes a valid request for other data."""
    plastic, tag = tap(rig)
    write = rig.sim.bus.write

    def slip(frame):
        frame = bytes(frame)
        write(frame[:10] + frame[-1:] + frame[10:] if frame[1] == 0x22 else frame)
        return len(frame)

    rig.sim.bus.write = slip
    tag.write(4, DATA)
    assert plastic.block(4)[1:] == DATA[:15]


@only("uart", "rp2", "-handshake")
def check_noise_before_every_reply_still_shows_an_empty_field(rig):
    send = rig.sim.wires.deliver
    rig.sim.wires.deliver = lambda data, *rest: send(b"\0" + data, *rest)
    assert rig.tap()[1].uid == UID
    rig.field.clear()
    assert [rig.poll(), rig.poll()] == [None, None]


@only("uart", "rp2", "-handshake")
def check_new_key_with_a_lost_acknowledgement_is_not_a_refusal(rig):
    plastic, tag = tap(rig)
    plastic.set_trailer(1, KEY_A, b"\x78\x77\x88", KEY_B)
    rig.faults.pull_card(16)
    rig.faults.after(lambda: rig.field.add(plastic), when="write")
    arguments = (1, b"newkey", KEY_B, b"\x78\x77\x88")
    rig.raises(OutcomeUnknown, tag.write_trailer, *arguments, key=Key(KEY_B, "B"))
    assert plastic.block(7)[:6] == b"newkey"
    rig.raises(CardError, tag.write_trailer, *arguments, key=Key(b"newkey"))


@only("zlg500b", "rp2", "-handshake")
def check_refused_set_up_is_not_an_empty_field(rig):
    assert rig.poll() is None
    send = rig.sim.wires.deliver
    no_card = b"\x20\x00\x01\x00\xfe\x03"
    rig.sim.wires.deliver = lambda data, *rest: send(no_card, *rest)
    rig.clock.advance(6000000)
    for _ in range(2):
        assert "cannot look for cards" in str(rig.raises(CardError, rig.reader.poll))
        rig.connect()


@only("mifare522", "rp2", "blocking")
def check_statuses_of_an_empty_field(rig):
    empty = [
        status
        for status in (0xFF, 0xFE, 0xD9, 0x9C)
        if rig.blocking.runner.field.dialect.is_empty(status)
    ]
    assert empty == [0xFF, 0xFE]
