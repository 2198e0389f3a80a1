"""`trace=` shows each frame once, and never a key."""

from cardwire import CardwireError, Classic, Key
from rig import only

KEY_A = b"\xa1\xa2\xa3\xa4\xa5\xa6"
KEY_B = b"\xb4\xb5\xb6\xb7\xb8\xb9"
ACCESS = b"\xff\x07\x80"


def spaced(data):
    return " ".join("%02X" % byte for byte in data)


def traced(rig):
    lines = []
    rig.connect(trace=lambda direction, text: lines.append((direction, text)))
    return lines


def assert_hidden(lines, *secrets):
    for _, text in lines:
        for secret in secrets:
            for at in range(len(secret) - 1):
                assert spaced(secret[at : at + 2]) not in text, text


@only("-handshake", "rp2|soft|circuitpython")
def check_each_frame_is_shown_once(rig):
    lines = traced(rig)
    assert rig.poll() is None
    rig.tap()
    rig.do(rig.reader.info())
    assert lines == [(">" if by == "host" else "<", spaced(frame)) for by, frame in rig.sim.frames]


@only("rp2")
def check_keys_and_their_checksums_are_hidden(rig):
    lines = traced(rig)
    plastic, card = rig.tap()
    plastic.set_block(6, b"sixteen bytes...")
    rig.do(Classic(card).write_trailer(1, KEY_A, KEY_B))
    tag = Classic(card, Key(KEY_A))
    assert rig.do(tag.read(4, 4))[-6:] == KEY_B
    rig.do(tag.set_value(5, 1))
    rig.do(tag.increment(5, 1))
    if rig.name != "zlg600a-dcp":
        rig.do(rig.reader.store_key(1, Key(KEY_B)))
    assert_hidden(lines, KEY_A, KEY_B)
    trailer = "** " * 6 + "FF 07 80 69" + " **" * 7
    for direction in "><":
        assert any(trailer in text for way, text in lines if way == direction)
    assert any(spaced(b"sixteen bytes...") in text for _, text in lines)
    for _, text in lines:
        if "**" in text:
            assert text.endswith("**" if rig.name in ("zsn603", "jmy602a") else "** 03")


@only("rp2", "blocking")
def check_a_damaged_or_late_trailer_is_hidden(rig):
    reads = ("read", "read_blocks")
    for fault, args in (
        ("flip", (-1,)),
        ("drop", (1,)),
        ("insert", (3,)),
        ("truncate", (19,)),
        ("noise", (b"\x55\x55",)),
        ("delay", (1200,)),
        ("delay", (2500,)),
    ):
        rig.rewire()
        lines = traced(rig)
        plastic, card = rig.tap()
        plastic.set_trailer(1, KEY_A, ACCESS, KEY_B)
        getattr(rig.faults, fault)(*args, when=reads)
        try:
            Classic(card, Key(KEY_A)).read(7)
        except CardwireError:
            rig.poll()
        assert rig.faults.injected == 1
        assert_hidden(lines, KEY_A, KEY_B)


@only("rp2", "uart", "-handshake")
def check_noise_gets_a_line_of_its_own(rig):
    lines = traced(rig)
    rig.faults.noise(b"\x55\xaa")
    raw = rig.do(rig.reader.info()).raw
    assert [direction for direction, _ in lines] == [">", "<", "<"]
    assert lines[1][1] == "55 AA"
    assert spaced(raw) in lines[2][1]
