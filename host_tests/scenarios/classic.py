"""Reading and writing Classic cards."""

from cardwire import AuthError, CardError, CardGone, Classic, Key, OutcomeUnknown
from cardwire_sim import Application, ClassicCard, CpuCard
from rig import OTHER_UID, UID, only

DATA = b"sixteen bytes..."
KEY_A = b"\xa0\xa1\xa2\xa3\xa4\xa5"
KEY_B = b"\xb0\xb1\xb2\xb3\xb4\xb5"
FACTORY = b"\xff" * 6
WRITE_WITH_B = b"\x78\x77\x88"
WRITES = ("write", "write_blocks")
CHANGES = ("value", "increment", "decrement")


def tap(rig, plastic=None):
    plastic, card = rig.tap(plastic)
    return plastic, Classic(card)


def operations(tag):
    """Every method that reaches the card, with block 5 as a value block."""
    return (
        lambda: tag.read(4),
        lambda: tag.read(4, 3),
        lambda: tag.write(4, DATA),
        lambda: tag.write(4, DATA * 3),
        lambda: tag.get_value(5),
        lambda: tag.set_value(5, 1),
        lambda: tag.increment(5, 1),
        lambda: tag.decrement(5, 1),
        lambda: tag.get_access(1),
        lambda: tag.write_trailer(1, KEY_A, KEY_B),
    )


def check_write_and_read(rig):
    plastic, tag = tap(rig)
    assert rig.do(tag.write(4, DATA)) is None
    assert plastic.block(4) == DATA
    plastic.set_block(9, DATA.upper())
    result = rig.do(tag.read(9))
    assert type(result) is bytes
    assert result == DATA.upper()
    assert rig.do(tag.read(7)) == bytes(6) + b"\xff\x07\x80\x69" + FACTORY


def check_many_blocks_and_big_sectors(rig):
    plastic, tag = tap(rig, ClassicCard(UID, 4096))
    data = bytes(range(240))
    rig.do(tag.write(240, data))
    assert bytes(plastic.memory[240 * 16 : 255 * 16]) == data
    rig.do(tag.write(131, DATA))  # a trailer's place in a small sector
    plastic.set_block(126, DATA)
    got = rig.do(tag.read(126, 19))
    assert (got[:16], got[5 * 16 : 6 * 16], len(got)) == (DATA, DATA, 19 * 16)
    buffer = bytearray(256)
    assert rig.do(tag.read(240, 16, into=buffer)) is buffer
    assert buffer[:240] == data
    if rig.name in ("zlg500b", "jmy602a"):
        assert rig.ran("read", "read_blocks") <= 10


@only("-jmy602a")
def check_it_authenticates_no_more_than_it_must(rig):
    tag = tap(rig)[1]
    before = len(rig.sim.commands)
    rig.do(tag.write(4, DATA))
    rig.do(tag.read(5, key=Key(FACTORY)))
    rig.do(Classic(tag.card).read(6))
    rig.do(tag.read(8))
    names = [command.name for command in rig.sim.commands[before:]]
    assert names == ["authenticate", "write", "read", "read", "authenticate", "read"]
    rig.do(tag.write(8, DATA))
    rig.do(tag.write(12, DATA))
    assert [command.ok for command in rig.sim.commands if command.name == "authenticate"] == [
        True
    ] * 3


def check_long_uid_authenticates(rig):
    plastic, tag = tap(rig, ClassicCard(b"\x04\x10\x56\x01\x74\x48\x03"))
    rig.do(tag.write(4, DATA))
    assert plastic.block(4) == DATA


def check_right_key_works_after_a_wrong_one(rig):
    plastic, tag = tap(rig)
    plastic.set_trailer(1, KEY_A, WRITE_WITH_B, KEY_B)
    error = rig.raises(AuthError, tag.read, 4, key=Key(KEY_B))
    assert error.status
    assert "b0b1" not in repr(error).lower().replace(" ", "")
    assert rig.do(tag.read(4, key=Key(KEY_A))) == bytes(16)
    assert "access bits" in str(rig.raises(CardError, tag.write, 4, DATA, key=Key(KEY_A)))
    rig.do(tag.write(4, DATA, key=Key(KEY_B, "B")))
    assert plastic.block(4) == DATA


def check_values(rig):
    plastic, tag = tap(rig)
    rig.do(tag.set_value(5, 100))
    assert plastic.block(5) == bytes.fromhex("640000009BFFFFFF6400000005FA05FA")
    rig.do(tag.increment(5, 20))
    rig.do(tag.decrement(5, 150))
    assert plastic.value(5) == rig.do(tag.get_value(5)) == -30
    for value, change in ((2**31 - 1, tag.increment), (-(2**31), tag.decrement)):
        rig.do(tag.set_value(5, value))
        assert "overflow" in str(rig.raises(CardError, change, 5, 1))
        assert rig.do(tag.get_value(5)) == value
    assert "not a value block" in str(rig.raises(CardError, tag.get_value, 4))
    assert "not a value block" in str(rig.raises(CardError, tag.decrement, 4, 1))


def check_refused_change_is_known_not_to_have_happened(rig):
    plastic, tag = tap(rig)
    plastic.set_value(5, 100)
    plastic.set_trailer(1, FACTORY, WRITE_WITH_B, KEY_B)
    rig.raises(CardError, tag.decrement, 5, 1)
    # A PN532 is refused at its first step, and so never sends the one that stores.
    assert (plastic.value(5), rig.ran("prepare_value", *CHANGES)) == (100, 1)


def check_card_pulled_during_a_change(rig):
    for written in (0, 8, 16):
        plastic, tag = tap(rig)
        plastic.set_value(5, 100)
        rig.faults.pull_card(written)
        rig.raises(OutcomeUnknown, tag.decrement, 5, 1)


def check_trailer(rig):
    plastic, tag = tap(rig)
    assert rig.do(tag.get_access(1)) == (0, 0, 0, 1)
    rig.do(tag.write_trailer(1, KEY_A, KEY_B, (0b100, 0b100, 0b100, 0b011)))
    assert plastic.block(7) == KEY_A + WRITE_WITH_B + b"\x69" + KEY_B
    rig.raises(AuthError, tag.read, 4)
    frozen = b"\x07\x8f\x0f"
    key = Key(KEY_B, "B")
    rig.raises(ValueError, tag.write_trailer, 1, KEY_A, KEY_B, frozen, key=key)
    rig.do(tag.write_trailer(1, KEY_A, KEY_B, frozen, user_byte=0x43, permanent=True, key=key))
    assert plastic.block(7)[6:10] == frozen + b"\x43"


def check_bad_arguments_send_nothing(rig):
    tag = tap(rig, ClassicCard(UID, 4096))[1]
    before = len(rig.sim.frames)
    for function, args in (
        (tag.read, (259,)),
        (tag.read, (-1,)),
        (tag.read, (255, 2)),
        (tag.read, (4, 0)),
        (tag.read, ("4",)),
        (tag.write, (0, DATA)),
        (tag.write, (7, DATA)),
        (tag.write, (143, DATA)),
        (tag.write, (259, DATA)),
        (tag.write, (6, DATA * 2)),
        (tag.write, (4, DATA + b"!")),
        (tag.write, (4, b"")),
        (tag.write, (4, "sixteen letters.")),
        (tag.set_value, (5, 2**31)),
        (tag.set_value, (7, 1)),
        (tag.increment, (5, -1)),
        (tag.decrement, (5, 2**31)),
        (tag.decrement, (5, 1.0)),
        (tag.write_trailer, (40, KEY_A, KEY_B)),
        (tag.write_trailer, (1, KEY_A[:5], KEY_B)),
        (tag.write_trailer, (1, KEY_A, KEY_B, b"\xff\x07\x81")),
        (tag.write_trailer, (1, KEY_A, KEY_B, (0, 0, 8, 1))),
        (Classic, (tag.card, FACTORY)),
        (Key, (FACTORY[:5],)),
        (Key, ("FFFFFF",)),
        (Key, (FACTORY, "C")),
        (Key, ()),
    ):
        rig.raises(ValueError, function, *args)
    rig.raises(ValueError, tag.read, 4, into=bytearray(15))
    rig.raises(ValueError, Key, slot=32)
    assert len(rig.sim.frames) == before


@only("-zlg600a-dcp")
def check_blocks_end_with_the_card(rig):
    for size in (320, 1024):
        rig.field.clear()
        tag = tap(rig, ClassicCard(UID, size))[1]
        assert tag.blocks == size // 16
        rig.do(tag.read(tag.blocks - 1))
        rig.raises(ValueError, tag.read, tag.blocks)
        rig.raises(ValueError, tag.write_trailer, tag.blocks // 4, KEY_A, KEY_B)


def check_other_kind_of_card(rig):
    card = rig.tap(CpuCard(UID, Application()))[1]
    assert "iso14443-4" in str(rig.raises(CardError, Classic, card))


def check_card_that_left_is_gone_for_every_operation(rig):
    for index in range(len(operations(None))):
        plastic, tag = tap(rig)
        plastic.set_value(5, 100)
        if index % 2:
            rig.do(tag.read(4))
        rig.field.clear()
        rig.raises(CardGone, operations(tag)[index])


def check_no_operation_lands_on_another_card(rig):
    if rig.name == "jmy602a":
        rig.rewire(reselects=True)
    other = ClassicCard(OTHER_UID)
    other.set_value(5, 100)
    untouched = bytes(other.memory)
    for index in range(len(operations(None))):
        rig.field.clear()
        tag = tap(rig)[1]
        rig.field.clear()
        rig.field.add(other)
        if index % 2:
            assert rig.poll().uid == OTHER_UID
        rig.raises(CardGone, operations(tag)[index])
    assert bytes(other.memory) == untouched


def check_repeated_write_does_not_land_on_another_card(rig):
    if rig.name == "jmy602a":
        rig.rewire(reselects=True)
    tag = tap(rig)[1]
    other = ClassicCard(OTHER_UID)
    rig.faults.lose_reply(when="write")
    rig.clock.after(500, lambda: (rig.field.clear(), rig.field.add(other)))
    rig.raises(CardGone, tag.write, 4, DATA)
    assert other.block(4) == bytes(16)


def check_card_that_was_lifted_and_put_back(rig):
    plastic, tag = tap(rig)
    plastic.set_value(5, 100)
    for operation in (lambda: tag.read(4), lambda: tag.write(4, DATA), lambda: tag.decrement(5, 1)):
        rig.do(tag.read(4))
        rig.field.clear()
        rig.field.add(plastic)
        rig.do(operation())
    assert (plastic.block(4), plastic.value(5)) == (DATA, 99)


def check_second_card_arriving_does_not_take_over(rig):
    plastic, tag = tap(rig)
    other = ClassicCard(OTHER_UID)  # the higher UID, which wins anticollision
    rig.field.add(other)
    for block in (4, 8, 12):
        rig.do(tag.write(block, DATA))
        assert (plastic.block(block), other.block(block)) == (DATA, bytes(16))


def check_key_hides_its_secret(rig):
    assert repr(Key(KEY_A)) == "<Key A>"
    assert str(Key(bytearray(KEY_B), "B")) == "<Key B>"
